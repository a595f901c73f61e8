"""HDF5 files that rank 0 fills with the arrays of one rank at a time."""

from __future__ import annotations

import io
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from lithiax.parallel import on_root
from lithiax.results.files import replacing, sync

if TYPE_CHECKING:
    from mpi4py.MPI import Comm

    import h5py


def write_stacked(
    path: Path,
    comm: Comm,
    arrays: Mapping[str, np.ndarray],
    *,
    annotate: Callable[[h5py.File], None],
    durable: bool = False,
) -> dict[str, tuple[int, ...]]:
    """Write each array as the rows of all ranks, in rank order, and return the whole shapes.

    `annotate` adds to the file what rank 0 alone knows. A `durable` file is on the disk before
    it replaces an older one.
    """
    local = comm.allgather({name: array.shape for name, array in arrays.items()})
    shapes = {}
    for name in arrays:
        parts = [shape[name] for shape in local]
        shapes[name] = (sum(part[0] for part in parts), *max(parts)[1:])

    def write() -> None:
        pieces = (comm.recv(source=rank) if rank else arrays for rank in range(comm.size))
        try:
            with replacing(path) as partial:
                with _created(partial) as file:
                    annotate(file)
                    _stack(file, shapes, pieces)
                if durable:
                    sync(partial)
        finally:
            deque(pieces, maxlen=0)  # After a failure, release the ranks that wait to send.

    if comm.rank:
        comm.ssend(dict(arrays), dest=0)
    on_root(comm, write)
    return shapes


def opened(path: Path) -> h5py.File:
    """Open a file to read, also on a file system without locks."""
    import h5py

    return h5py.File(path, "r", locking=False)


def _stack(
    file: h5py.File, shapes: dict[str, tuple[int, ...]], pieces: Iterator[Mapping[str, np.ndarray]]
) -> None:
    starts = dict.fromkeys(shapes, 0)
    for piece in pieces:
        for name, array in piece.items():
            if array.shape == shapes[name] and name not in file:
                file[name] = array
            elif array.size:
                dataset = file.require_dataset(name, shapes[name], array.dtype)
                dataset[starts[name] : starts[name] + len(array)] = array
                starts[name] += len(array)


@contextmanager
def _created(path: Path) -> Iterator[h5py.File]:
    import h5py

    with _PatientFile(path, "w+") as raw:
        with h5py.File(raw, "w", libver="earliest") as file:
            yield file
        if raw.failure:
            raise raw.failure


class _PatientFile(io.FileIO):
    """Keeps a failure to write for later: HDF5 cannot close a file after one, and may crash."""

    failure: OSError | None = None

    def write(self, data: Any) -> int:
        rest = whole = memoryview(data).cast("B")
        try:
            while rest and not self.failure:
                rest = rest[super().write(rest) :]
        except OSError as error:
            self.failure = error
        return len(whole)

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.failure = error
            return size or 0
