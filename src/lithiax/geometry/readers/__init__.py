"""Readers of mesh files. Each gives a `Source`, or an `InputError` that says what is wrong."""

from pathlib import Path

from lithiax.errors import InputError
from lithiax.geometry.limits import MOST_BYTES
from lithiax.geometry.readers import abaqus, gmsh_files, other
from lithiax.geometry.source import Source


def read(path: Path, unit: float, cell_size: float | None, refinement: float) -> Source:
    """Only a .geo file, which is meshed here, can follow a `cell_size` and a `refinement`."""
    if not path.is_file():
        raise InputError(f"there is no such file in {path.parent}.")
    if not 0 < (size := path.stat().st_size) <= MOST_BYTES:
        raise InputError(f"it is larger than {MOST_BYTES >> 30} GB." if size else "it is empty.")
    suffix = path.suffix.lower()
    try:
        if suffix == ".geo":
            return gmsh_files.read_geo(path, cell_size and cell_size / unit, refinement)
        if suffix == ".msh" and not other.is_fluent(path):
            return gmsh_files.read_msh(path)
        return abaqus.read(path) if suffix == ".inp" else other.read(path)
    except PermissionError as error:
        raise InputError(f"{error.filename} may not be read.") from error
