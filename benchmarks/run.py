"""The comparisons of docs/performance.md: all, or those named on the command line."""

import json
import os
import sys
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
from timing import TOOLS, lithiax, once, scratch, side_by_side, summary

from lithiax import Result

HERE = Path(__file__).parent
SHARED = Path(os.environ.get("SHARED", HERE.parents[1] / "shared"))
"""Holds baseline/plain_script.py and the reference cases, which are not in the repository."""
SPHEROID, TUBE = (HERE.parent / "problems" / f"{name}.toml" for name in ("spheroid", "nanotube"))
CYCLE = ["Lithiate at 1C until 0.01 V", "Delithiate at 1C until 1 V"]

type Lines = Iterator[str]


def spheroid(out: str, cell: float, steps: list[str] = CYCLE, **more: Any) -> list[object]:
    settings = {"geometry.cell_size": f"{cell} um", "protocol.steps": steps}
    return lithiax(SPHEROID, out, settings | {f"geometry.{key}": v for key, v in more.items()})


def warm_up(dimension: int = 2) -> None:
    once(spheroid("warm", 0.4, ["Lithiate at 1C for 1 s"], dimension=dimension))


def unknowns(out: str) -> str:
    return f"{summary(out)['mesh']['unknowns']:,} unknowns"


def plain() -> Lines:
    """The spheroid against a plain DOLFINx script, on one core."""
    script = [sys.executable, SHARED / "baseline/plain_script.py"]
    if not Path(script[1]).exists():
        yield f"skipped: there is no {script[1]}"
        return
    warm_up()
    once([*script, 0.5, 300])
    theirs, ours = side_by_side([*script, 0.06, 7.5, scratch("plain.csv")], spheroid("ours", 0.06))
    _, soc, voltage, stress = np.loadtxt(scratch("plain.csv"), delimiter=",", skiprows=1).T
    result = Result.load(scratch("ours"))
    yield f"script   {theirs}; {_errors(soc, voltage, 1e9 * stress)}"
    columns = (result[name] for name in ("soc", "voltage_V", "max_mean_stress_Pa"))
    yield f"lithiax  {ours}; {_errors(*columns)}"
    yield f"{theirs.seconds / ours.seconds:.1f} times faster; {summary('ours')['mesh']}"
    yield str(summary("ours")["timing"])


def _errors(soc: np.ndarray, voltage: np.ndarray, stress: np.ndarray) -> str:
    """Against the reference values: the script's, refined in step and cell size."""
    expected = json.loads((SHARED / "cases/spheroid_benchmark.json").read_text())["expected"]
    turn, worst = soc.argmax(), dict.fromkeys(("soc", "voltage_V", "max_mean_stress_Pa"), 0.0)
    for want in expected:
        if "step" in want:
            half = slice(turn + 1) if want["step"] == 1 else slice(None, turn, -1)
            error = np.interp(want["soc"], soc[half], voltage[half]) - want["value"]
        elif "end_of_step" in want:
            error = soc[turn if want["end_of_step"] == 1 else -1] - want["value"]
        else:
            error = stress.max() / want["value"] - 1
        worst[want["column"]] = max(worst[want["column"]], abs(error))
    return "errors: soc {:.5f}, voltage {:.5f} V, peak stress {:.1%}".format(*worst.values())


def pybamm() -> Lines:
    """A sphere with stress-driven diffusion against PyBaMM's single particle model."""
    if not find_spec("pybamm"):
        yield "skipped: PyBaMM is not installed"
        return
    commands = [
        [sys.executable, HERE / "pybamm_particle.py", scratch("pybamm.txt")],
        lithiax(HERE / "particle.toml", "particle"),
    ]
    for command in commands:
        once(command)
    theirs, ours = side_by_side(*commands)
    (times, stress), result = np.loadtxt(scratch("pybamm.txt")).T, Result.load(scratch("particle"))
    gap = np.interp(times, result["time_s"], result["surface_hoop_stress_Pa"]) - stress
    gap = np.abs(gap[times > 60]).max() / np.abs(stress).max()
    yield f"PyBaMM   {theirs}"
    yield f"lithiax  {ours}"
    yield f"{theirs.seconds / ours.seconds:.2f} times faster"
    yield f"after the first minute, surface stress differs by {gap:.2%} of its peak"


def lines() -> Lines:
    """The tube, film and sphere cases with dimension = 1."""
    for case in sorted((SHARED / "cases").glob("*.toml")):
        if case.name.startswith(("tube", "film", "sphere_")):
            once(command := lithiax(case, "line", {"geometry.dimension": 1}))
            yield f"{case.stem:50} {side_by_side(command)[0]}"


def sweep() -> Lines:
    """Twenty yield stresses of the nanotube, on one core and on two."""
    values = ",".join(f"{0.2 + 0.02 * n:.2f} GPa" for n in range(20))
    vary = f"--vary=regions.silicon.yield_stress.saturated={values}"
    os.environ["LITHIAX_CACHE"] = str(cache := scratch("sweep-cache"))
    once(lithiax(TUBE, "tube"))
    compiled = set(cache.iterdir())
    one, two = side_by_side(
        *([*lithiax(TUBE, "sweep", verb="sweep"), vary, f"--workers={n}"] for n in (1, 2))
    )
    del os.environ["LITHIAX_CACHE"]
    yield f"one {one}; two {two}; {one.seconds / two.seconds:.2f} times faster"
    yield f"{len(set(cache.iterdir()) - compiled)} new entries in the form cache"


def cells() -> Lines:
    """Ten times the cells of the spheroid."""
    warm_up()
    few, many = side_by_side(spheroid("few", 0.06), spheroid("many", 0.0178))
    count = summary("many")["mesh"]["cells"] / summary("few")["mesh"]["cells"]
    yield f"{few} against {many}"
    memory, time = many.megabytes / few.megabytes, many.seconds / few.seconds
    yield f"{count:.1f} times the cells, {time:.1f} the time, {memory:.1f} the memory"


def cycles() -> Lines:
    """Ten times the cycles of the nanotube."""
    once(lithiax(TUBE, "tube"))
    few, many = side_by_side(
        *(
            lithiax(TUBE, "tube", {"protocol.steps": n * CYCLE, "protocol.values": {}})
            for n in (5, 50)
        )
    )
    yield f"5: {few}; 50: {many}; {many.seconds / few.seconds:.1f} times the time"


def ranks() -> Lines:
    """Two ranks against one, for the first two minutes of a spheroid."""
    for dimension, cell in ((2, 0.0115), (3, 0.064)):
        warm_up(dimension)
        command = spheroid("ranks", cell, ["Lithiate at 1C for 120 s"], dimension=dimension)
        one, two = side_by_side(command, [TOOLS / "mpirun", "-n", 2, *command])
        ratio = one.seconds / two.seconds
        yield f"{dimension}D, {unknowns('ranks')}: {one} against {two}; {ratio:.2f} times faster"


def multigrid() -> Lines:
    """The first seconds of a three-dimensional spheroid, by the iterative solver."""
    warm_up(3)
    for cell in (0.108, 0.0505):
        command = spheroid("solid", cell, ["Lithiate at 1C for 5 s"], dimension=3)
        timing = once([*command, "--set=solver.linear=iterative"])
        counts = summary("solid")["timing"]
        each = counts["linear_iterations"] / counts["iterations"]
        yield f"{unknowns('solid')}, {counts['time_steps']} steps: {timing}; {each:.1f} iterations"


def first() -> Lines:
    """A first run, with an empty form cache; the same again; and the help."""
    for name, command in {
        "nanotube": lithiax(TUBE, "tube"),
        "2D spheroid": spheroid("first", 0.06),
        "3D spheroid": spheroid("first", 0.25, dimension=3),
    }.items():
        cold, warm = (once(command, {"LITHIAX_CACHE": str(scratch(name))}) for _ in range(2))
        yield f"{name}: first {cold}; again {warm}"
    yield f"--help: {side_by_side([TOOLS / 'lithiax', '--help'])[0]}"


if __name__ == "__main__":
    every = (plain, pybamm, lines, sweep, cells, cycles, ranks, multigrid, first)
    known = {benchmark.__name__: benchmark for benchmark in every}
    if unknown := set(sys.argv[1:]) - known.keys():
        sys.exit(f"There is no benchmark {unknown.pop()!r}, only {', '.join(known)}.")
    for name in sys.argv[1:] or known:
        print(f"{name}: {known[name].__doc__}", flush=True)
        for line in known[name]():
            print(f"    {line}", flush=True)
