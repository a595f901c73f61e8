"""The process that opens a file in Gmsh. It leaves a pickled `Source`, or a message."""

import pickle
import sys
from contextlib import suppress
from pathlib import Path

import gmsh

from lithiax.errors import InputError
from lithiax.geometry import mesher
from lithiax.geometry.limits import check_size
from lithiax.geometry.source import Source


def load(file: str, cell_size: float, refinement: float) -> Source:
    """A script that makes its own mesh keeps it."""
    with mesher.model({}):
        gmsh.merge(file)
        dimension = gmsh.model.getDimension()
        if file.endswith(".geo") and dimension > 0 and not _cells(dimension):
            if cell_size:
                largest = gmsh.option.getNumber("Mesh.MeshSizeMax")
                gmsh.option.setNumber("Mesh.MeshSizeMax", min(largest, cell_size))
            factor = gmsh.option.getNumber("Mesh.MeshSizeFactor")
            _forecast(dimension, factor / refinement)
            gmsh.option.setNumber("Mesh.MeshSizeFactor", factor / refinement)
            gmsh.option.setNumber("Mesh.FlexibleTransfinite", refinement != 1 and factor == 1)
            gmsh.option.setNumber("General.NumThreads", 1)
            gmsh.model.mesh.generate(dimension)
        return mesher.extract()


def _cells(dimension: int) -> int:
    return sum(map(len, gmsh.model.mesh.getElements(dimension)[1]))


def _forecast(dimension: int, factor: float) -> None:
    """Refuse a mesh that would be too large, by how the count grows over much coarser ones."""
    order, before = gmsh.option.getNumber("Mesh.ElementOrder"), 0
    gmsh.option.setNumber("Mesh.ElementOrder", 1)
    gmsh.option.setNumber("Mesh.FlexibleTransfinite", 1)
    for coarser in (4.0**n for n in range(12, 0, -1)):
        gmsh.option.setNumber("Mesh.MeshSizeFactor", factor * coarser)
        with suppress(Exception):  # cells this large need not fit the shape
            gmsh.model.mesh.generate(dimension)
        count = _cells(dimension)
        gmsh.model.mesh.clear()
        if count > 2000:
            if before and count > 2**dimension * before:
                check_size(("triangle", "tetrahedron")[dimension == 3], count * coarser**dimension)
            if before:
                break
        before = count
    gmsh.option.setNumber("Mesh.ElementOrder", order)


if __name__ == "__main__":
    file, answer, *sizes = sys.argv[1:]
    result: Source | str
    try:
        result = load(file, *map(float, sizes))
    except InputError as error:
        result = str(error)
    except Exception as error:  # Gmsh raises nothing more specific
        result = f"Gmsh cannot read it: {str(error).rstrip('.')}."
    Path(answer).write_bytes(pickle.dumps(result))
