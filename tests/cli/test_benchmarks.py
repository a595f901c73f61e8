"""The benchmarks' problems stay valid, and their check of the answer can fail."""

import runpy

import numpy as np
import pytest
from support import ROOT

from lithiax.cli import execute

ANSWERS = runpy.run_path(str(ROOT / "benchmarks/answers.py"))


def cycle(rows):
    rising = np.linspace(0.1, 0.5, rows)
    soc, step = np.concatenate([rising, rising[::-1]]), np.repeat([1, 2], rows)
    stresses = {"max_mean_stress_Pa": 1e9 * soc, "mean_plastic_strain": soc / 10}
    return {"step": step, "soc": soc, "voltage_V": 0.5 - soc + step / 4} | stresses


@pytest.mark.slow
@pytest.mark.parametrize(
    "path", sorted(ROOT.glob("benchmarks/problems/*.toml")), ids=lambda p: p.stem
)
def test_a_benchmark_problem_is_valid(path):
    assert execute(["check", str(path)]) == 0


def test_other_time_steps_are_the_same_answer():
    assert max(ANSWERS["differences"](cycle(5), cycle(12)).values()) < 1e-12


@pytest.mark.parametrize("column", cycle(2))
def test_a_change_in_any_column_is_another_answer(column):
    changed = cycle(5) | {column: 1.05 * cycle(5)[column]}
    with pytest.raises(ANSWERS["WrongAnswerError"]):
        ANSWERS["accepted"](ANSWERS["differences"](changed, cycle(12)))
