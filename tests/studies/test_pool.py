import os
import subprocess

import pytest
from support import on_ranks

from lithiax.errors import InputError, SolverError
from lithiax.studies.pool import Failure, Pool


def test_the_same_workers_serve_every_call_and_results_keep_their_order():
    with Pool(2) as pool:
        first = pool.map(lambda n: (n * n, os.getpid()), range(6))
        second = pool.map(lambda _: os.getpid(), range(4))
    assert [square for square, _ in first] == [0, 1, 4, 9, 16, 25]
    assert {pid for _, pid in first} == set(second)
    assert len(set(second)) == 2 and os.getpid() not in second
    with pytest.raises(ProcessLookupError):
        os.kill(second[0], 0)


@pytest.mark.parametrize("workers", [1, 2])
def test_a_failed_case_is_recorded_and_the_rest_go_on(workers):
    def solve(n):
        if n == 1:
            raise SolverError("no convergence")
        return 6 // (n - 2)

    seen = {}
    with Pool(workers) as pool:
        outcomes = pool.map(solve, range(4), done=seen.__setitem__)
    assert outcomes[::3] == [-3, 6]
    assert outcomes[1] == Failure("no convergence")
    assert "ZeroDivisionError" in outcomes[2].message
    assert seen == dict(enumerate(outcomes))


def test_a_case_that_kills_its_process_harms_no_other():
    with Pool(2) as pool:
        outcomes = pool.map(lambda n: os._exit(7) if n < 2 else n, range(5))
    assert outcomes == [Failure("its process died with status 7")] * 2 + [2, 3, 4]


def test_no_workers_is_refused():
    with pytest.raises(InputError, match="at least 1"):
        Pool(0)


@pytest.mark.slow
def test_ranks_share_the_cases_and_all_get_every_outcome():
    script = (
        "from lithiax.studies.pool import Pool\n"
        "with Pool() as pool:\n"
        "    got = pool.map(lambda n: (n, pool.comm.rank), range(3))\n"
        "assert got == [(0, 0), (1, 1), (2, 0)], got"
    )
    subprocess.run(on_ranks(2, "-c", script), check=True, timeout=120)
