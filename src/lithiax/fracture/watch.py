"""The crack of a problem file, followed through a run."""

from mpi4py import MPI

import numpy as np

from lithiax.fracture.crack import Crack, Profile, Release, crack_profile
from lithiax.fracture.flaw import Flaw
from lithiax.fracture.validity import doubts
from lithiax.parallel import from_root, on_root
from lithiax.problem import Problem

RATE = "energy_release_rate_J_per_m2"
SPREAD = "energy_release_rate_spread"
MOVED = (
    "The crack tip lies on or next to an interface, where G is zero or infinite: it was placed a "
    "hundredth of a layer's thickness from it, and G depends on that distance."
)
GROWS = "G reaches fracture.toughness: the crack would grow, but is held at its given size."


class Monitor:
    """Rank 0 solves, so that all ranks choose their time steps from the very same numbers."""

    def __init__(self, problem: Problem, comm: MPI.Comm) -> None:
        assert problem.fracture
        self._problem, self._comm = problem, comm
        self._toughness = problem.fracture.toughness or np.inf
        given = Flaw.of(problem)
        self._flaw = given.off_interfaces()
        self._crack = on_root(comm, lambda: Crack(self._flaw, problem.solver.refinement))
        self.warnings = [MOVED] if self._flaw != given else []

    def columns(self, profile: Profile) -> dict[str, float]:
        profile = crack_profile(self._problem, profile)

        def solve() -> Release:
            assert self._crack
            return self._crack.release(profile)

        release: Release = from_root(self._comm, solve)
        found = doubts(self._problem, self._flaw, profile, release.rate)
        found += [GROWS] if release.rate >= self._toughness else []
        self.warnings += [text for text in found if text not in self.warnings]
        return {RATE: release.rate, SPREAD: release.spread}
