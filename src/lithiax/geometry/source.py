"""A mesh as a mesher or a file gives it: blocks of elements with the names of their groups."""

from dataclasses import dataclass

import numpy as np

DIMENSIONS = {
    "point": 0,
    "interval": 1,
    "triangle": 2,
    "quadrilateral": 2,
    "polygon": 2,
    "tetrahedron": 3,
    "hexahedron": 3,
    "prism": 3,
    "pyramid": 3,
    "polyhedron": 3,
}


@dataclass(frozen=True, eq=False)
class Block:
    shape: str
    nodes: np.ndarray
    """Rows of the source's points for each element, in VTK's order."""
    groups: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Source:
    """An element may appear in several blocks, once for each of its groups."""

    points: np.ndarray
    blocks: list[Block]

    @property
    def dimension(self) -> int:
        return max((DIMENSIONS[block.shape] for block in self.blocks), default=0)

    def of_dimension(self, dimension: int) -> list[Block]:
        return [block for block in self.blocks if DIMENSIONS[block.shape] == dimension]

    def names(self, dimension: int) -> list[str]:
        return [*dict.fromkeys(name for b in self.of_dimension(dimension) for name in b.groups)]
