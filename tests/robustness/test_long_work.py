"""Nothing drifts or piles up over many cycles or runs."""

from pathlib import Path

import pytest
from support import LINE, shipped

import lithiax


def test_one_process_makes_more_models_than_mpi_has_communicators_for():
    problem = shipped("nanotube", LINE | {"protocol": {"steps": ["Lithiate at 1C until 2 V"]}})
    voltages = {lithiax.run(problem)["voltage_V"][-1] for _ in range(70)}
    assert len(voltages) == 1


@pytest.mark.thorough
def test_a_hundred_cycles_keep_their_lithium_and_their_memory(tmp_path):
    cycle = ["Lithiate at 1C until 0.01 V", "Delithiate at 1C until 1 V"]
    problem = shipped("nanotube", {"protocol": {"steps": [{"repeat": 100, "steps": cycle}]}})
    pages = {}

    def note(step, *_):
        pages[step] = int(Path("/proc/self/statm").read_text().split()[1])

    result = lithiax.run(problem, tmp_path / "out", progress=note)
    assert len(result.summary["cycles"]) == 100
    assert result.summary["lithium_balance"] < 1e-6
    assert pages[200] < 1.05 * pages[20]
