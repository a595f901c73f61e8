"""Arithmetic on tables of nodes."""

import numpy as np

from lithiax.geometry.grid import topology

FROM_VTK = {
    "interval": [0, 1, 2],
    "triangle": [0, 1, 2, 4, 5, 3],
    "quadrilateral": [0, 1, 3, 2, 4, 7, 5, 6, 8],
    "tetrahedron": [0, 1, 2, 3, 9, 8, 5, 7, 6, 4],
    "hexahedron": [
        *[0, 1, 3, 2, 4, 5, 7, 6],
        *[8, 11, 16, 9, 17, 10, 19, 18, 12, 15, 13, 14],
        *[24, 22, 20, 21, 23, 25, 26],
    ],
}
"""VTK's number for each node of a quadratic cell of Basix. Cells with fewer nodes use the start."""


def identify(rows: np.ndarray) -> np.ndarray:
    """Numbers from 0, equal for rows that list the same nodes in any order."""
    rows = np.sort(rows, axis=1)
    order, numbers = np.lexsort(rows.T), np.zeros(len(rows), dtype=np.int64)
    numbers[order[1:]] = np.cumsum(np.diff(rows[order], axis=0).any(axis=1))
    return numbers


def parts(shape: str, cells: np.ndarray, dimension: int) -> np.ndarray:
    """The corners of each cell's edges or faces, as (cell, part, corner)."""
    return cells[:, np.array(topology(shape)[dimension])]
