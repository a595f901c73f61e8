"""Values at the nodes of a region, from values at its quadrature points."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import basix.ufl
import numpy as np
from dolfinx import la

from lithiax.physics.part import Part


def mean_stress(stress: np.ndarray) -> np.ndarray:
    return np.einsum("...ii", stress) / 3


def von_mises(stress: np.ndarray) -> np.ndarray:
    deviator = stress - mean_stress(stress)[..., None, None] * np.eye(3)
    return np.sqrt(1.5 * np.einsum("...ij,...ij", deviator, deviator))


@dataclass(frozen=True)
class Nodal:
    stress: np.ndarray
    von_mises: np.ndarray
    plastic_strain: np.ndarray


class Recovery:
    """A linear fit in each cell, averaged over the cells at a node: sharp between regions."""

    def __init__(self, part: Part) -> None:
        self.part, self.nodes = part, part.space.dofmap.list
        self.element = basix.ufl.element("Lagrange", part.fields.cell, 1)
        root = np.sqrt(part.points.weights)
        basis = self.element.tabulate(0, part.points.reference)[0]
        self._fit = np.linalg.pinv(root[:, None] * basis) * root
        self._sums: dict[int, la.Vector] = {}
        self._count = self._summed(np.ones((*self.nodes.shape, 1)))

    @cached_property
    def coordinates(self) -> np.ndarray:
        """Of the nodes in the reference body, scaled."""
        return self.part.space.tabulate_dof_coordinates()

    def at_corners(self, values: np.ndarray) -> np.ndarray:
        """(cell, point, entry) -> (cell, corner, entry)."""
        return self._fit @ values

    def at_nodes(self, values: np.ndarray) -> np.ndarray:
        """(cell, point, entry) -> (node, entry)."""
        return self._summed(self.at_corners(values)) / self._count

    def tensors(self, entries: np.ndarray, *, symmetric: bool = True) -> np.ndarray:
        """(..., entry) -> (..., 3, 3)."""
        symmetry = self.part.fields.symmetry
        rows, columns = zip(
            *(symmetry.symmetric_components if symmetric else symmetry.components), strict=True
        )
        result = np.zeros((*entries.shape[:-1], 3, 3))
        if symmetric:
            result[..., columns, rows] = entries
        result[..., rows, columns] = entries
        return result

    def nodal(self, points: Mapping[str, np.ndarray]) -> Nodal:
        """The fit can overshoot at a plastic front, so the stress is held to the flow stress.

        The von Mises stress has a fit of its own, since a tensor that turns within a cell, as
        around a sphere, is fitted too large at the cell's edge.
        """
        finite = self.part.fields.problem.physics.strain == "finite"
        ceiling = points["flow_stress"] / (points["volume_ratio"] if finite else 1.0)
        size = von_mises(self.tensors(points["stress"]))[..., None]
        joined = np.concatenate(
            [points["stress"], size, ceiling, points["plastic_strain"]], axis=-1
        )
        values = self.at_nodes(joined)
        stress, (size, ceiling, flow) = (
            self.tensors(values[:, :-3]),
            np.maximum(values[:, -3:].T, 0),
        )
        if self.part.region.yields:
            size = np.minimum(size, ceiling)
        share = np.minimum(size / np.maximum(von_mises(stress), 1e-30), 1)
        sphere = mean_stress(stress)[:, None, None] * np.eye(3)
        return Nodal(sphere + share[:, None, None] * (stress - sphere), size, flow)

    def _summed(self, corners: np.ndarray) -> np.ndarray:
        size = corners.shape[-1]
        if size not in self._sums:
            self._sums[size] = la.vector(self.part.space.dofmap.index_map, size)
        sums = self._sums[size]
        entries = (size * self.nodes[..., None] + np.arange(size)).ravel()
        sums.array[:] = np.bincount(entries, corners.ravel(), len(sums.array))
        sums.scatter_reverse(la.InsertMode.add)
        sums.scatter_forward()
        return sums.array.reshape(-1, size).copy()
