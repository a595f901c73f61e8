"""Points that have passed behind a face or a wall, and the forces on them.

    pressure = k overlap        friction = min(k_t slip, coefficient pressure)

Each of two faces feels the other at its own points, and the force acts on both. So neither is the
master, a face may meet itself, and momentum is conserved exactly.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lithiax.geometry.walls import Wall
from lithiax.physics.contact.faces import Faces
from lithiax.physics.contact.search import Pairs, Points
from lithiax.physics.contact.vectors import combined, dot, length, ramp, unit
from lithiax.solver.links import slopes

STICKING = 0.02
"""The stiffness against sliding, over that against overlap."""
OPPOSED = (0.5, 0.2)
"""The products of two normals between which a face begins to feel another."""
SQUARELY = (0.3, 0.7)
"""The same for the cosine between the normal and the way out, which is less beyond a rim."""
ONSET = 2e-4
"""Of a cell. Over this overlap the stiffness sets in, so that Newton's method meets no kink."""
DEEPEST = 5e-3
"""Of a cell. The Jacobian takes a deeper overlap for this, as its pressure is not there to stay."""
TURNED = 0.5
"""A slip whose direction has a smaller cosine with the last Jacobian's may be about to stick. Its
Jacobian gets the secant, since the tangent would throw it from one side to the other for ever."""
CHUNK = 400
"""Points whose derivatives are taken together."""


@dataclass(frozen=True)
class Rubbing:
    """What friction needs of the last state."""

    coefficient: float
    positions: np.ndarray
    tractions: np.ndarray
    """(facet, point, axis), over the stiffness."""

    @cached_property
    def directions(self) -> np.ndarray:
        """Of friction, when each point was last in a Jacobian."""
        return unit(self.tractions)


@dataclass(frozen=True)
class Pull:
    """For each point. Tractions are over its stiffness, and so are lengths."""

    shares: np.ndarray
    """Of its force, for each node."""
    normal: np.ndarray
    tangential: np.ndarray
    way_out: np.ndarray

    @property
    def pressure(self) -> np.ndarray:
        return np.linalg.norm(self.normal, axis=-1)

    @property
    def on_nodes(self) -> np.ndarray:
        return self.shares[..., None] * (self.normal + self.tangential)[..., None, :]


@dataclass(frozen=True)
class Touch(ABC):
    faces: Faces
    positions: np.ndarray
    rubbing: Rubbing | None
    points: Points

    @property
    def nodes(self) -> np.ndarray:
        """(point, node): all that its force depends on, and acts on."""
        return self.faces.nodes[self.points.facet]

    @cached_property
    def pull(self) -> Pull:
        return self._pull(self.positions[self.nodes], 0.0, False)

    def slopes(self) -> np.ndarray:
        """Of the pull on the nodes by their positions."""
        if len(self.points) > CHUNK:
            halves = np.array_split(np.arange(len(self.points)), 2)
            return np.concatenate([self._some(half).slopes() for half in halves])
        way_out, deepest = self.pull.way_out, DEEPEST * self.faces.cell_size[self.points.facet]
        shift = way_out * np.maximum(1 - deepest / length(way_out), 0)[:, None]
        turned = np.zeros(len(shift), dtype=bool)
        if rubbing := self.rubbing:
            at, now = (self.points.facet, self.points.point), unit(self.pull.tangential)
            turned, rubbing.directions[at] = dot(rubbing.directions[at], now) < TURNED, now
        return slopes(lambda x: self._pull(x, shift, turned).on_nodes, self.positions[self.nodes])

    def _pull(
        self, x: np.ndarray, shift: np.ndarray | float, has_turned: np.ndarray | bool
    ) -> Pull:
        """From the positions of the `nodes`, with each point moved by `shift`."""
        faces, points = self.faces, self.points
        at, own = faces.sheet.points[points.point], x[..., : faces.nodes.shape[1], :]
        shares = faces.sheet.basis(at)
        way_out, normal, shares = self._way_out(x, combined(shares, own) + shift, shares)
        overlap = length(way_out)
        felt = ramp(dot(faces.normals(points.facet, own, at), normal), *OPPOSED)
        felt = felt * ramp(dot(way_out, normal) / overlap, *SQUARELY)
        # Too soft a slope would throw a deep point clear of the face, and the next step back in.
        onset = ONSET * faces.cell_size[points.facet] * ~np.any(np.atleast_2d(shift), axis=-1)
        felt = felt * overlap / (overlap + onset)
        friction = 0 * way_out
        if rubbing := self.rubbing:
            slip = combined(shares, x - rubbing.positions[self.nodes])
            trial = rubbing.tractions[points.facet, points.point] - STICKING * slip
            trial = trial - dot(trial, normal)[..., None] * normal
            size = np.where(has_turned, length(trial).real, length(trial))
            borne = rubbing.coefficient * felt * overlap / size
            friction = np.where(borne.real < 1, borne, 1)[..., None] * trial
        return Pull(shares, felt[..., None] * way_out, friction, way_out)

    @abstractmethod
    def _way_out(
        self, x: np.ndarray, point: np.ndarray, shares: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """From each point to what it is behind, the normal there, and the `shares` completed."""

    def _some(self, chosen: np.ndarray) -> "Touch":
        return replace(self, points=self.points[chosen])


@dataclass(frozen=True)
class OnWall(Touch):
    wall: Wall

    def _way_out(
        self, x: np.ndarray, point: np.ndarray, shares: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        normal = self.wall.normal(point)
        return -self.wall.height(point)[..., None] * normal, normal, shares


@dataclass(frozen=True)
class OnFace(Touch):
    pairs: Pairs

    @property
    def nodes(self) -> np.ndarray:
        return np.hstack([super().nodes, self.faces.nodes[self.pairs.other]])

    def _way_out(
        self, x: np.ndarray, point: np.ndarray, shares: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        sheet, nodes = self.faces.sheet, x[..., shares.shape[-1] :, :]
        at = sheet.nearer(nodes, point, self.pairs.at)
        theirs = sheet.basis(at)
        way_out = combined(theirs, nodes) - point
        shares = np.concatenate(np.broadcast_arrays(shares, -theirs), axis=-1)
        return way_out, self.faces.normals(self.pairs.other, nodes, at), shares

    def _some(self, chosen: np.ndarray) -> Touch:
        return replace(self, points=self.points[chosen], pairs=self.pairs[chosen])
