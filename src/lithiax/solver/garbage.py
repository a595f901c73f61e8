"""Models that are done with hold memory and MPI communicators, of which a process has 2,048.

Python's collector sees neither, and would leave them for too long.
"""

import gc
from collections import Counter

from mpi4py import MPI
from petsc4py import PETSc

MOST_REGIONS = 12
MOST_UNKNOWNS = 20_000

_made: Counter[str] = Counter()


def note(regions: int, unknowns: int) -> None:
    """Count a new model."""
    _made.update(regions=regions, unknowns=unknowns)


def make_room(comm: MPI.Comm) -> None:
    """Before a new model. A collection takes as long as a small run, so it is not always made."""
    if _made["regions"] >= MOST_REGIONS or _made["unknowns"] > MOST_UNKNOWNS:
        _made.clear()
        gc.collect()
    if comm.size > 1:
        PETSc.garbage_cleanup(comm)
