"""Models that are done with hold memory and MPI communicators, of which a process has 2,048.

Python's collector sees neither, and would leave them for too long. On several ranks PETSc also
keeps what Python has let go, until all ranks of the mesh's own communicator clean up together.
"""

import gc
import weakref
from collections import Counter
from dataclasses import dataclass
from typing import Any

from mpi4py import MPI
from petsc4py import PETSc

from lithiax.parallel import everywhere

MOST_REGIONS = 12
MOST_UNKNOWNS = 20_000
DEPTH = 3
"""A PETSc object holds Python's, which hold PETSc's again. Each round frees one such layer."""


@dataclass(eq=False)
class _Shared:
    """A model on several ranks. Holding its mesh keeps that communicator valid."""

    owner: weakref.ref[Any]
    comm: MPI.Comm
    mesh: Any


_made: Counter[str] = Counter()
_shared: list[_Shared] = []


def note(owner: object, comm: MPI.Comm, mesh: Any, regions: int, unknowns: int) -> None:
    """Count a new model, which is done with once its `owner` is."""
    _made.update(regions=regions, unknowns=unknowns)
    if comm.size > 1:
        _shared.append(_Shared(weakref.ref(owner), comm, mesh))


def make_room(comm: MPI.Comm) -> None:
    """Before a new model. A collection takes as long as a small run, so one rank may skip it."""
    if comm.size == 1 and _made["regions"] < MOST_REGIONS and _made["unknowns"] <= MOST_UNKNOWNS:
        return
    _made.clear()
    gc.collect()
    done = [one for one in _shared if one.comm == comm and everywhere(comm, one.owner() is None)]
    for _ in range(DEPTH if done else 0):
        for one in done:
            PETSc.garbage_cleanup(one.mesh.comm)
        gc.collect()
    _shared[:] = [one for one in _shared if one not in done]
