"""Which points may touch which facets, until the faces have moved by more than a margin."""

from dataclasses import dataclass

import numpy as np

from lithiax.parallel import everywhere
from lithiax.physics.contact.faces import FLAT, Faces
from lithiax.physics.contact.vectors import combined, dot, length

LEAST_MARGIN = 0.1
"""Of a facet's size."""
LASTING = 0.3
"""Of its size. A facet that has moved further may have turned to face another."""
PARALLEL = np.pi / 3
"""Facets whose normals are all within this angle look the same way, and cannot meet."""
BEHIND = 0.03
"""Of a cell. In a sound state, a point this far behind a facet has its back to it."""
OVERSHOOT = 1.3
"""Between its nodes, a quadratic facet may move this much further than they do."""
MOST_PAIRS = 2_000_000
"""Only an iterate that has gone astray has more."""


@dataclass(frozen=True)
class Points:
    """Points of the sheet on this rank's facets."""

    facet: np.ndarray
    point: np.ndarray

    def __getitem__(self, chosen: np.ndarray) -> "Points":
        return Points(self.facet[chosen], self.point[chosen])

    def __len__(self) -> int:
        return len(self.facet)


@dataclass(frozen=True)
class Pairs:
    """Points, each with another facet and a place on it."""

    points: Points
    other: np.ndarray
    at: np.ndarray

    def __getitem__(self, chosen: np.ndarray) -> "Pairs":
        return Pairs(self.points[chosen], self.other[chosen], self.at[chosen])


class Search:
    """Made from a sound state, the `origin`, for the `positions` that follow it."""

    def __init__(
        self, faces: Faces, is_free: np.ndarray, origin: np.ndarray, positions: np.ndarray
    ) -> None:
        self._faces, self._origin = faces, origin
        self._feeling = faces.feeling(origin) | faces.feeling(positions)
        moved = length(positions - origin)[faces.nodes].max(axis=1)
        self._margin = LEAST_MARGIN * faces.size + 2 * moved
        self._nodes = np.unique(faces.nodes[is_free])
        self._allowed, self._lasting = (
            self._at_nodes(margin, is_free)
            for margin in (self._margin, np.minimum(self._margin, LASTING * faces.size))
        )
        self._places = faces.sheet.at_points @ origin[faces.nodes]
        self.facet_pairs = self._facing(*self._neighbours(is_free))
        """(this rank's facet, any other)."""
        self.is_astray = len(self.facet_pairs) * len(faces.sheet.points) > MOST_PAIRS
        self._pairs, self._distances = self._within_reach(
            self.facet_pairs[: 0 if self.is_astray else None]
        )
        self.is_empty = everywhere(faces.model.comm, not (self.is_astray or len(self._distances)))
        self._design = np.column_stack([origin[self._nodes], np.ones(len(self._nodes))])
        self._fit = np.linalg.pinv(self._design) if self.is_empty else None

    def covers(self, positions: np.ndarray) -> bool:
        return self._is_within(positions, self._allowed)

    def lasts_from(self, origin: np.ndarray) -> bool:
        """Whether it can serve the step from a later state."""
        has_all = not (self._faces.feeling(origin) & ~self._feeling).any()
        return has_all and self._is_within(origin, self._lasting)

    def pairs(self, positions: np.ndarray) -> Pairs:
        """Those whose point has moved far enough, as seen from the facet, to be on it or behind."""
        faces, pairs = self._faces, self._pairs
        moved = positions - self._origin
        seen = places(faces, moved, pairs.points)[:, None] - moved[faces.nodes[pairs.other]]
        reach = 2 * OVERSHOOT * np.sqrt(dot(seen, seen).max(axis=1))
        return pairs[self._distances < reach + BEHIND * faces.cell_size[pairs.points.facet]]

    def _at_nodes(self, margins: np.ndarray, is_free: np.ndarray) -> np.ndarray:
        """The square of how far each may move."""
        least = np.full(len(self._origin), np.inf)
        np.minimum.at(least, self._faces.nodes[is_free], margins[is_free, None] / OVERSHOOT)
        return least[self._nodes] ** 2

    def _is_within(self, positions: np.ndarray, allowed: np.ndarray) -> bool:
        """Faces that are apart stay so under a uniform strain, so that is not counted as motion."""
        moved = (positions - self._origin)[self._nodes]
        if (dot(moved, moved) <= allowed).all():
            return True
        if self._fit is None:
            return False
        uniform = self._fit @ moved
        stretch = np.eye(self._faces.dimension) + uniform[:-1]
        if not np.linalg.det(stretch) > 0:
            return False
        moved = (moved - self._design @ uniform) @ np.linalg.inv(stretch)
        return bool((dot(moved, moved) <= allowed).all())

    def _neighbours(self, is_free: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The facets whose balls meet, by a sweep along the longest axis."""
        faces, free = self._faces, np.flatnonzero(is_free)
        self._centres = centres = faces.centres(self._origin)
        self._radii = radii = length(self._places - centres[:, None]).max(axis=1) + self._margin
        along = centres[:, np.ptp(centres, axis=0).argmax()]
        order = free[np.argsort((along - radii)[free])]
        first = np.arange(len(order))
        counts = (along - radii)[order].searchsorted((along + radii)[order]) - first - 1
        found = [np.empty((2, 0), np.intp)]
        for some in np.array_split(first, 1 + counts.sum() // MOST_PAIRS):
            one = np.repeat(some, counts[some])
            one, other = order[one], order[one + 1 + np.arange(len(one)) - one.searchsorted(one)]
            meet = length(centres[one] - centres[other]) < radii[one] + radii[other]
            found.append(np.array([one[meet], other[meet]]))
        both = np.hstack([*found, *(pairs[::-1] for pairs in found)])
        return tuple(both[:, np.isin(both[0], faces.own) & self._feeling[both[0]]])

    def _facing(self, one: np.ndarray, other: np.ndarray) -> np.ndarray:
        """Two facets of a body that have their backs to each other are its two sides."""
        faces, sheet, every = self._faces, self._faces.sheet, np.arange(len(self._centres))

        def relation(positions: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
            """The angle between them, how far each lies before the other, and all normals."""
            centres = faces.centres(positions)
            normals = faces.normals(every, positions[faces.nodes], sheet.middle)
            ahead = dot(centres[other] - centres[one], normals[one] - normals[other]) / 2
            return _angle(normals[one], normals[other]), ahead, normals

        angle, ahead, normals = relation(self._origin)
        at_corners = faces.normals(
            every, self._origin[faces.nodes], sheet.nodes[: sheet.corner_count, None]
        )
        bends = _angle(at_corners, normals).max(axis=0)
        leeway = BEHIND * faces.cell_size + bends * (self._radii - self._margin)
        is_same = faces.piece[one] == faces.piece[other]
        kept = angle + bends[one] + bends[other] > PARALLEL
        kept &= ~is_same | (ahead > -leeway[one] - leeway[other])
        if kept.any():
            angle, ahead, _ = relation(faces.reference)
            kept &= ~(is_same & (angle > np.pi / 2 + 1e-6) & (ahead < -FLAT))
        return np.column_stack([one[kept], other[kept]])

    def _within_reach(self, facet_pairs: np.ndarray) -> tuple[Pairs, np.ndarray]:
        """Pairs, and their distances."""
        faces, (one, other) = self._faces, facet_pairs.T
        reach = self._radii[other] + self._margin[one]
        rows, point = np.nonzero(
            length(self._places[one] - self._centres[other, None]) < reach[:, None]
        )
        apart = self._places[one[rows], point, None] - self._places[other[rows]]
        start = faces.sheet.points[dot(apart, apart).argmin(axis=1)]
        pairs = Pairs(Points(one[rows], point), other[rows], start)
        if not len(rows):
            return pairs, np.zeros(0)
        pairs = pairs[~_is_on_both(faces, pairs)]
        pairs, towards, normals = projected(faces, self._origin, pairs, 2)
        one, other = pairs.points.facet, pairs.other
        is_near = length(towards) < self._margin[one] + self._margin[other]
        depth = BEHIND * np.maximum(faces.cell_size[one], faces.cell_size[other])
        kept = is_near & (dot(towards, normals) < depth)
        return pairs[kept], length(towards)[kept]


def places(faces: Faces, positions: np.ndarray, points: Points) -> np.ndarray:
    weights = faces.sheet.at_points[points.point]
    return combined(weights, positions[faces.nodes[points.facet]])


def projected(
    faces: Faces, positions: np.ndarray, pairs: Pairs, steps: int
) -> tuple[Pairs, np.ndarray, np.ndarray]:
    """The pairs with nearer places, the way from each point to its place, and the normal there."""
    sheet, at = faces.sheet, pairs.at
    nodes, point = positions[faces.nodes[pairs.other]], places(faces, positions, pairs.points)
    for _ in range(steps):
        at = sheet.nearer(nodes, point, at)
    towards = combined(sheet.basis(at), nodes) - point
    return Pairs(pairs.points, pairs.other, at), towards, faces.normals(pairs.other, nodes, at)


def _is_on_both(faces: Faces, pairs: Pairs) -> np.ndarray:
    """Whether a point lies on the corner or edge that its facet shares with the other."""
    sheet, points = faces.sheet, pairs.points
    own, other = (faces.nodes[f, : sheet.corner_count] for f in (points.facet, pairs.other))
    is_shared = (own[:, :, None] == other[:, None]).any(axis=2)
    return dot(sheet.linear(sheet.points)[points.point], 1.0 * is_shared) > 1 - 1e-9


def _angle(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.arccos(np.clip(dot(a, b), -1, 1))
