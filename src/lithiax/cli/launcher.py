"""The MPI job that this process is part of, seen without starting MPI."""

import os
import sys
from pathlib import Path
from typing import Any

from lithiax.errors import InputError

_RANKS = ("OMPI_COMM_WORLD_RANK", "PMI_RANK", "PMIX_RANK", "SLURM_PROCID")
_SIZES = ("OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "MV2_COMM_WORLD_SIZE", "SLURM_STEP_NUM_TASKS")


def is_first() -> bool:
    """Whether this is the one process that prints."""
    if (comm := _started()) and comm.size > 1:
        return bool(comm.rank == 0)
    return _number(_RANKS) in (None, 0)


def world() -> Any:
    """All ranks. A launcher from another MPI starts unrelated copies, which are refused."""
    from mpi4py import MPI

    launched = _number(_SIZES) or 1
    if launched > 1 and MPI.COMM_WORLD.size == 1:
        own = Path(sys.executable).with_name("mpirun")
        remedy = f"Use {own}" if own.exists() else "Use the launcher that came with that library"
        raise InputError(
            f"the launcher started {launched} copies, but each is alone: it belongs to another MPI "
            f"than the {MPI.get_vendor()[0]} that Lithiax is linked to. {remedy}, or under Slurm "
            "`srun --mpi=pmi2`."
        )
    return MPI.COMM_WORLD


def abort(status: int) -> None:
    """After an error that the other ranks may not have had, do not leave them waiting."""
    if (comm := _started()) and comm.size > 1:
        sys.stderr.flush()
        comm.Abort(status)


def _started() -> Any:
    return getattr(sys.modules.get("mpi4py.MPI"), "COMM_WORLD", None)


def _number(names: tuple[str, ...]) -> int | None:
    values = (os.environ.get(name, "") for name in names)
    return next((int(value) for value in values if value.isdigit()), None)
