"""XDMF, and every other format that meshio reads."""

import io
import re
from collections.abc import Callable, Iterator
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from lithiax.errors import InputError
from lithiax.geometry.source import DIMENSIONS, Block, Source

SHAPES = {
    "vertex": "point",
    "polyvertex": "point",
    "line": "interval",
    "edge": "interval",
    "polyline": "interval",
    "quad": "quadrilateral",
    "tetra": "tetrahedron",
    "wedge": "prism",
}
TAGS = ("gmsh:physical", "region", "name_to_read", "cell_tags", "medit:ref", "CellEntityIds")
"""The cell data that numbers the groups, if there are several of whole numbers."""


def is_fluent(path: Path) -> bool:
    """Its files end in .msh too."""
    with path.open("rb") as file:
        return file.read(1) == b"("


def read(path: Path) -> Source:
    said = io.StringIO()
    try:
        with redirect_stdout(said), redirect_stderr(said):
            if path.suffix.lower() in (".xdmf", ".xmf"):
                grids = ElementTree.parse(path).findall("Domain/Grid[Topology]")
                if len(grids) > 1:
                    return _from_dolfinx(path, grids)
            return _from_meshio(path)
    except InputError:
        raise
    except (Exception, SystemExit) as error:  # meshio's readers fail in every way, and exit
        cause = " ".join((said.getvalue() if isinstance(error, SystemExit) else str(error)).split())
        raise InputError(
            f"the file is truncated, damaged or of an unknown format ({cause or repr(error)})."
        ) from error


def _shape(kind: str) -> str:
    name = re.sub(r"[_\d]+$", "", kind.lower()).removeprefix("vtk_lagrange_")
    if (shape := SHAPES.get(name, name)) not in DIMENSIONS:
        raise InputError(f"it has cells of the unknown kind {kind!r}.")
    return shape


def _from_meshio(path: Path) -> Source:
    import meshio

    mesh = meshio.read(path, "ansys" if path.suffix.lower() == ".msh" else None)
    tags, blocks = _tags(mesh), []
    for n, cells in enumerate(mesh.cells):
        block = Block(_shape(cells.type), np.asarray(cells.data, dtype=np.int64))
        blocks += [block, *(_tagged(block, tags[n], _namer(mesh, block)) if tags else ())]
        for name, members in mesh.cell_sets.items():
            if not name.startswith("gmsh:") and members[n] is not None:
                blocks.append(Block(block.shape, block.nodes[members[n].astype(int)], (name,)))
    for name, members in mesh.point_sets.items():
        blocks.append(Block("point", np.reshape(members, (-1, 1)), (name,)))
    return Source(np.asarray(mesh.points, dtype=float), [b for b in blocks if len(b.nodes)])


def _tags(mesh: Any) -> list[np.ndarray]:
    whole = [
        name
        for name, arrays in mesh.cell_data.items()
        if all(np.size(a) == len(a) and np.all(np.mod(a, 1) == 0) for a in arrays)
    ]
    chosen = [name for name in TAGS if name in whole][:1] or whole
    if len(chosen) > 1 and not mesh.cell_sets:
        raise InputError(
            f"any of the cell data {', '.join(map(repr, whole))} could number the groups. "
            "Call the one that does 'region'."
        )
    return mesh.cell_data[chosen[0]] if len(chosen) == 1 else []


def _namer(mesh: Any, block: Block) -> Callable[[int], tuple[str, ...]]:
    """Names come from Gmsh's table of (number, dimension) or MED's families, where kept."""

    def names(tag: int) -> tuple[str, ...]:
        key = [tag, DIMENSIONS[block.shape]]
        known = [name for name, value in mesh.field_data.items() if np.array_equal(value, key)]
        return tuple(known or getattr(mesh, "cell_tags", {}).get(tag) or [str(tag)])

    return names


def _tagged(
    block: Block, tags: np.ndarray, names: Callable[[int], tuple[str, ...]]
) -> Iterator[Block]:
    for tag in np.unique(tags):
        yield Block(block.shape, block.nodes[np.ravel(tags) == tag], names(int(tag)))


def _from_dolfinx(path: Path, grids: list[Any]) -> Source:
    """A mesh and its mesh tags, which are further grids on the same nodes: meshio reads one."""
    import h5py

    def array(item: Any) -> np.ndarray:
        if item.get("Format") != "HDF":
            sizes = [int(size) for size in item.get("Dimensions").split()]
            return np.array(item.text.split(), dtype=float).reshape(sizes)
        name, _, dataset = item.text.strip().rpartition(":")
        with h5py.File(path.parent / name, "r") as file:
            return file[dataset][()]

    blocks = []
    for grid in grids:
        shape = _shape(grid.find("Topology").get("TopologyType"))
        blocks.append(block := Block(shape, array(grid.find("Topology/DataItem")).astype(int)))
        for item in grid.findall("Attribute[@Center='Cell']/DataItem")[:1]:
            blocks += _tagged(block, array(item), lambda tag: (str(tag),))
    return Source(array(grids[0].find("Geometry/DataItem")).astype(float), blocks)
