"""Nothing drifts or piles up over many cycles or runs."""

import subprocess
from pathlib import Path

import pytest
from support import LINE, SPHERE, on_ranks, shipped

import lithiax


@pytest.mark.slow
def test_one_process_makes_more_models_than_mpi_has_communicators_for():
    problem = shipped("nanotube", LINE | {"protocol": {"steps": ["Lithiate at 1C until 2 V"]}})
    voltages = {lithiax.run(problem)["voltage_V"][-1] for _ in range(70)}
    assert len(voltages) == 1


@pytest.mark.slow
@pytest.mark.parametrize("linear", ["auto", "direct"])
def test_two_ranks_get_their_communicators_back_after_each_run(linear):
    script = f"""
import contextlib, lithiax
from mpi4py import MPI
problem = lithiax.load({SPHERE!r}).replace(
    {{"solver.linear": {linear!r}, "protocol.steps": ["Lithiate at {{rate}} for 1 s"]}}
)
for _ in range(4):
    lithiax.run(problem)
    free = []
    with contextlib.suppress(MPI.Exception):
        while len(free) < 5000:
            free.append(MPI.COMM_SELF.Dup())
    if MPI.COMM_WORLD.rank == 0:
        print(len(free))
    for comm in free:
        comm.Free()
"""
    done = subprocess.run(on_ranks(2, "-c", script), stdout=subprocess.PIPE, text=True, check=True)
    _, second, *later = map(int, done.stdout.split())
    assert later == [second, second]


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
