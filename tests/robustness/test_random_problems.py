"""Any physical problem finishes, or stops for a physical reason."""

import pytest
from random_problems import random_problem

import lithiax

ALWAYS = (0, 1, 2, 102, 199)
"""102 has an unstable corner that could stall it, and 199 a full skin that could seal it."""
SEEDS = [pytest.param(n, marks=[pytest.mark.thorough] * (n not in ALWAYS)) for n in range(200)]


@pytest.mark.parametrize("seed", SEEDS)
def test_a_random_problem_ends_every_step_and_loses_no_lithium(seed):
    problem = random_problem(seed)
    summary = lithiax.run(problem).summary
    assert len(summary["steps"]) == len(problem.steps)
    assert all(step["reason"] for step in summary["steps"])
    assert summary["lithium_balance"] < 1e-6
