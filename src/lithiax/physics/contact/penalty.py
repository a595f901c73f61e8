"""The forces of contact, as terms of the balance of forces."""

from collections.abc import Callable, Iterator

import numpy as np
from dolfinx import fem

from lithiax.parallel import everywhere
from lithiax.physics.contact.meeting import Meeting
from lithiax.physics.contact.touch import OnFace, Touch
from lithiax.physics.contact.vectors import length
from lithiax.physics.mechanics import Mechanics
from lithiax.physics.moduli import moduli
from lithiax.solver.links import Coupling, Link

PENALTY = 20.0
"""Pressure per overlap, over Young's modulus per cell. A strain of 10% overlaps 0.5% of a cell."""


class Penalty(Link):
    def __init__(self, meeting: Meeting, mechanics: Mechanics) -> None:
        self.meeting, self._mechanics = meeting, mechanics
        self._faces = faces = meeting.faces
        self.unknowns = [faces.u]
        areas = length(faces.at_points(faces.reference)[1])
        stiffness = PENALTY * moduli(faces.model)[faces.region] / faces.cell_size
        self._springs = stiffness[:, None] * areas
        straining = self._springs.sum(axis=1) * faces.cell_size / PENALTY
        self._cell_forces = np.full(len(faces.reference), 1e-20)
        """At each node, about the force that would strain its cells by one."""
        np.maximum.at(self._cell_forces, faces.nodes, straining[:, None])
        self._coupled = np.zeros(0, dtype=np.int64)
        self.forces = np.zeros_like(faces.reference)
        """On each node, at the last residual."""
        self.was_touching = False
        """When the Jacobian was made."""
        self.positions = self._slopes_at = faces.reference
        """Of the nodes, at the last residual."""
        self._slopes: list[tuple[np.ndarray, np.ndarray]] = []

    def add_residual(self, residual_of: Callable[[fem.Function], np.ndarray]) -> None:
        faces, meeting = self._faces, self.meeting
        self.positions = faces.positions()
        meeting.update(self.positions)
        self.forces, self.is_stiff = self.present_forces(), meeting.is_touching
        if meeting.search.is_astray:
            residual_of(faces.u)[:] = np.nan
        if meeting.is_touching:
            faces.push(residual_of(faces.u), self.forces * self._widths()[:, None])
            self._make_room()

    def jacobian(self) -> Iterator[Coupling]:
        if self._slopes_at is not self.positions:
            self._slopes_at, self.was_touching = self.positions, self.meeting.is_touching
            touches = self.meeting.touches.values()
            self._slopes = [(t.nodes, self.springs(t)[:, None, None] * t.slopes()) for t in touches]
        for nodes, slopes in self._slopes:
            widths = np.repeat(self._widths()[nodes], self._faces.dimension, axis=1)
            yield self._faces.coupling(nodes, -widths[..., None] * slopes)

    def present_forces(self) -> np.ndarray:
        """(node, axis), where the faces last met."""
        forces = np.zeros_like(self._faces.reference)
        for touch in self.meeting.touches.values():
            np.add.at(forces, touch.nodes, self.springs(touch)[:, None, None] * touch.pull.on_nodes)
        return self._faces.summed(forces) if self.meeting.is_touching else forces

    def is_foreseen(self, positions: np.ndarray, share: float, strain: float) -> bool:
        """Whether the forces have changed since the last residual as the Jacobian expects.

        What it has not foreseen is out of balance. That may be a share of the largest force, or the
        force of a strain.
        """
        faces, expected = self._faces, np.zeros_like(self.forces)
        for nodes, slopes in self._slopes:
            moved = (positions - self.positions)[nodes]
            change = slopes @ moved.reshape(len(nodes), -1, 1)
            np.add.at(expected, nodes, change.reshape(moved.shape))
        now = self.present_forces()
        surprise = length(now - self.forces - faces.summed(expected)) / self._cell_forces
        return bool(surprise.max() < share * (length(now) / self._cell_forces).max() + strain)

    def springs(self, touch: Touch) -> np.ndarray:
        """Force per overlap, at each of its points."""
        return self._springs[touch.points.facet, touch.points.point]

    def _widths(self) -> np.ndarray:
        """For each node, how far its body has stretched in the directions that are not meshed.

        Pressure is the same on both faces, and so the force per reference width is not.
        """
        count = self._faces.model.symmetry.stretches
        if not (count and self._faces.model.kinematics.finite):
            return np.ones(len(self._faces.node_piece))
        return (1 + self._mechanics.stretches.x.array[::count][self._faces.node_piece]) ** count

    def _make_room(self) -> None:
        """Once two facets touch that the Jacobian does not couple, couple all that are near."""
        faces, touch, count = self._faces, self.meeting.touches.get(0), len(self._springs)
        fits = not isinstance(touch, OnFace) or (
            np.isin(count * touch.points.facet + touch.pairs.other, self._coupled).all()
        )
        if not everywhere(faces.model.comm, fits):
            near = self.meeting.search.facet_pairs
            self._coupled = near @ [count, 1]
            self.pattern = [faces.coupling(np.hstack(faces.nodes[near.T]))]
