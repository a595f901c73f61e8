"""Problems and commands that many tests share."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import tomli_w

from lithiax import Problem, load

ROOT = Path(__file__).parents[1]
MPIRUN = shutil.which("mpirun", path=f"{Path(sys.executable).parent}:{os.environ['PATH']}")
LINE = {"geometry.dimension": 1}
FARADAY, GAS_CONSTANT = 96485.33212, 8.314462618

SILICON = {"material": "silicon-dileo2015", "initial_soc": 0.01, "stress_free_soc": 0.01}
LINEAR = {
    "max_concentration": "3e4 mol/m^3",
    "swelling": 0.09,
    "youngs_modulus": "10 GPa",
    "poissons_ratio": 0.3,
    "diffusivity": "1e-15 m^2/s",
}
SPHERE = str(ROOT / "problems/sphere.toml")
BRIEFLY = ["--set", "geometry.dimension=1", "--set", 'protocol={steps=["Lithiate at 1C for 1 s"]}']
"""Options that make a run as short as it can be."""
UNCOUPLED = {"strain": "small", "stress_coupling": False}


def slow(*values):
    """A case of a test, which `make test` leaves to `make test-all`."""
    return pytest.param(*values, marks=pytest.mark.slow)


def shipped(name, changes=None):
    return load(ROOT / "problems" / f"{name}.toml").replace(changes or {})


def solid(material, steps, size="100 nm", shape="sphere", dimension=1, **tables):
    """A body of one region, named host."""
    layers = [{"region": "host", "thickness": size}]
    data = {
        "geometry": {"shape": shape, "layers": layers, "dimension": dimension},
        "regions": {"host": material},
        **({"protocol": {"steps": steps}} if steps else {}),
    }
    return Problem.from_dict(data | tables)


def written(problem, path):
    """The path of a file that holds the problem."""
    Path(path).write_text(tomli_w.dumps(problem.resolved()))
    return path


def on_ranks(ranks, *arguments):
    """A Python command line."""
    launcher = [MPIRUN, "-n", str(ranks)] if ranks > 1 else []
    return [*launcher, sys.executable, *map(str, arguments)]


def command(*arguments, ranks=1, status=0, **options):
    """Run `lithiax` in a process of its own, and require this exit status."""
    line = on_ranks(ranks, "-m", "lithiax", *arguments)
    done = subprocess.run(line, capture_output=True, text=True, timeout=900, **options)
    assert done.returncode == status, done.stdout + done.stderr
    assert "Traceback" not in done.stderr
    return done


def ends(result, column):
    """The value on the last row of each step."""
    return result[column][np.flatnonzero(np.diff(result["step"], append=np.inf))]


def reasons(result):
    return [step["reason"] for step in result.summary["steps"]]
