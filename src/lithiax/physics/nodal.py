"""Values at the nodes of a region, kept in a state by cell so that any ranks can resume it."""

import numpy as np
from dolfinx import fem

from lithiax.physics.part import Part


def by_cell(part: Part, nodal: np.ndarray) -> np.ndarray:
    """(node) -> (cell, corner, 1)."""
    return nodal[part.recovery.nodes, None]


def by_node(part: Part, corners: np.ndarray) -> np.ndarray:
    """The inverse of `by_cell`. With no ghost cells, every node is the corner of an own cell."""
    nodal = np.empty(part.nodes.size)
    nodal[part.recovery.nodes] = corners[..., 0]
    return nodal


def recall(function: fem.Function, owned: np.ndarray) -> None:
    """Make a function hold an unknown's entries of a past state."""
    function.x.array[: len(owned)] = owned
    function.x.scatter_forward()
