"""Bodies that nothing holds, until they touch something.

A pin would resist contact. So each free motion has a weak spring, tied where the body was in
the last state. If contact drags the body away from there, the spring is tied anew and the step is
solved again, so that it ends slack and adds no stress.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from dolfinx import fem

from lithiax.errors import SolverError
from lithiax.physics.contact.faces import Faces
from lithiax.physics.contact.meeting import Meeting
from lithiax.physics.contact.nudging import nudges, overlaps
from lithiax.physics.contact.vectors import dot, length
from lithiax.physics.moduli import moduli
from lithiax.physics.supports import Supports, rigid_motions
from lithiax.solver.links import Coupling, Link

WEAK = 1e-2
"""Of the stiffness of the body: well below that of a contact, yet enough for Newton's method."""
SLACK = 1e-3
"""Of the largest displacement: a spring may stay stretched so far."""
NEGLIGIBLE = 3e-3
"""Or it may bear this share of the contact forces on its body, as if that resisted rolling."""
MOST_TIES, UNLOADED_TIES = 60, 4
"""In one step. Bodies without loads that are still settling go on with that in the next."""
NODES_TO_AN_AXIS = 4


@dataclass(frozen=True)
class Tether:
    facet: int
    """One of the body's."""
    surface: np.ndarray
    """The nodes of all its facets."""
    nodes: np.ndarray
    weights: np.ndarray
    """With these, the mean of the nodes is the body's centroid under any uniform strain."""
    motions: np.ndarray
    """Those that are free, as combinations of the symmetry's."""
    axes: list[int]
    """Along which it is free to move."""
    size: float
    stiffness: float


class Tethers(Link):
    def __init__(self, faces: Faces, supports: Supports, present: Callable[[], np.ndarray]) -> None:
        """`present` gives the positions of the faces' nodes, for a residual."""
        self._faces, self._pieces, self._present = faces, supports.pieces, present
        self.unknowns, modulus = [faces.u], moduli(faces.model).min()
        places, areas = faces.at_points(faces.reference)
        self._tethers = [
            _tether(faces, piece, motions, modulus, places, areas)
            for piece, motions in supports.floating.items()
        ]
        model = faces.model
        self._is_loaded = any(part.region.body_force for part in model.parts) or any(
            boundary.traction or boundary.pressure for boundary in model.body.conditions.values()
        )
        self._is_mine = faces.model.comm.rank == 0
        self.pattern = [faces.coupling(one.nodes[None]) for one in self._tethers if self._is_mine]
        self.tie(faces.reference)

    def tie(self, positions: np.ndarray) -> None:
        """At the start of a step."""
        self._start, self._knots, self._ties = positions, positions.copy(), 0
        self._drags = [np.zeros(len(one.motions)) for one in self._tethers]
        self._leads = np.ones(len(self._tethers))
        self._gauges = [self._gauge(one, positions[one.nodes]) for one in self._tethers]

    def nudge(self, meeting: Meeting, x: np.ndarray, friction: float) -> None:
        """Lead the bodies clear of what they would touch, in the guess x too.

        If some are jammed, those that touched nothing may still be led.
        """
        loose = {self._faces.piece[one.facet]: one for one in self._tethers if one.axes}
        if self._is_loaded or not loose or self._lead(loose, meeting, x, friction):
            return
        meeting.update(self._start)
        held = np.concatenate(overlaps(meeting)[:2])
        rest = {piece: one for piece, one in loose.items() if piece not in held}
        if 0 < len(rest) < len(loose):
            self._lead(rest, meeting, x, friction)

    def slacken(self, positions: np.ndarray, forces: np.ndarray) -> bool:
        """Tie the taut springs anew, and say if there were any. `forces` are those of contact.

        A loaded body that meets no resistance is led twice as far each time.
        """
        self._ties, was_taut = self._ties + 1, False
        if not self._is_loaded and self._ties > UNLOADED_TIES:
            return False
        allowed = self._slack(positions)
        for n, (one, (motions, gauge)) in enumerate(zip(self._tethers, self._gauges, strict=True)):
            drag, before = gauge @ (positions - self._knots)[one.nodes].ravel(), self._drags[n]
            borne = NEGLIGIBLE * length(forces[one.surface]).sum() / one.stiffness
            if np.abs(drag).max() < max(allowed, borne):
                continue
            gone = length((positions - self._start)[one.nodes]).min()
            if self._ties > MOST_TIES or gone > 2 * length(np.ptp(self._start, axis=0)):
                raise SolverError(
                    f"nothing holds the body of {self._faces.where(one.facet)}: it is pushed "
                    "away, or slips. Give it a wall, more friction, or a `fixed` boundary."
                )
            is_free = self._is_loaded and drag @ before > 0.7 * before @ before > 0
            self._leads[n] = 2 * self._leads[n] if is_free else 1
            self._knots[one.nodes] += (self._leads[n] * drag @ motions).reshape(len(one.nodes), -1)
            self._drags[n], was_taut = drag, True
        return was_taut

    def add_residual(self, residual_of: Callable[[fem.Function], np.ndarray]) -> None:
        faces = self._faces
        moved = self._present() - self._knots
        forces = np.zeros_like(moved)
        for one, (_, gauge) in zip(self._tethers, self._gauges, strict=True):
            pull = one.stiffness * (gauge @ moved[one.nodes].ravel()) @ gauge
            forces[one.nodes] -= pull.reshape(len(one.nodes), -1)
        faces.push(residual_of(faces.u), forces)

    def jacobian(self) -> Iterator[Coupling]:
        for one, (_, gauge) in zip(self._tethers, self._gauges, strict=True):
            if self._is_mine:
                yield self._faces.coupling(one.nodes[None], one.stiffness * (gauge.T @ gauge)[None])

    def _lead(
        self, loose: dict[int, Tether], meeting: Meeting, x: np.ndarray, friction: float
    ) -> bool:
        faces, positions = self._faces, self._faces.positions(x)
        drifts = np.zeros((faces.piece.max() + 1, faces.dimension))
        for piece, one in loose.items():
            drifts[piece, one.axes] = (one.weights @ (positions - self._start)[one.nodes])[one.axes]
        axes = {piece: one.axes for piece, one in loose.items()}
        positions -= drifts[faces.node_piece]
        shifts = nudges(meeting, positions, axes, friction, self._slack(positions))
        if shifts is not None:
            self._knots += shifts[faces.node_piece]
            u = x[faces.model.system.slices[faces.u]].reshape(-1, faces.dimension)
            u += (shifts - drifts)[self._pieces[: len(u)]]
        return shifts is not None

    def _slack(self, positions: np.ndarray) -> float:
        return float(SLACK * length(positions - self._faces.reference).max() + 1e-9)

    def _gauge(self, tether: Tether, positions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """(motion, entry): the free motions, and what reads them off a displacement."""
        arms = (positions - tether.weights @ positions) / tether.size
        motions = tether.motions @ rigid_motions(self._faces.model.symmetry, arms)
        weighted = motions * np.repeat(tether.weights, self._faces.dimension)
        return motions, np.linalg.solve(weighted @ motions.T, weighted)


def _tether(
    faces: Faces,
    piece: int,
    motions: np.ndarray,
    modulus: float,
    places: np.ndarray,
    areas: np.ndarray,
) -> Tether:
    """The volume and the centroid follow from the surface, by the divergence theorem."""
    own = faces.piece == piece
    places, areas = (a[own].reshape(-1, faces.dimension) for a in (places, areas))
    surface = nodes = np.unique(faces.nodes[own])
    axes = list(faces.model.symmetry.translations)
    middle = faces.reference[nodes].mean(axis=0)
    arms = (places - middle)[:, axes].T
    volume = float(arms[0] @ areas[:, axes[0]])
    centroid = middle[axes] + dot(arms**2 / 2, areas[:, axes].T) / volume
    nodes = nodes[_spread(faces.reference[nodes], NODES_TO_AN_AXIS * faces.dimension)]
    size = float(length(np.ptp(faces.reference[nodes], axis=0))) / 2
    moments = np.vstack([np.ones(len(nodes)), (faces.reference[nodes][:, axes] - centroid).T])
    weights = np.linalg.pinv(moments)[:, 0]
    free = [axis for n, axis in enumerate(axes) if length(motions[:, n]) > 1 - 1e-9]
    stiffness = WEAK * modulus * volume / size**2
    return Tether(int(own.argmax()), surface, nodes, weights, motions, free, size, stiffness)


def _spread(points: np.ndarray, count: int) -> list[int]:
    """Each is the farthest from those before. Ties fall alike on any number of ranks."""
    lean = 1e-6 * (points - points.min(axis=0)) @ [1, np.e, np.pi][: points.shape[1]]
    chosen = [int(lean.argmin())]
    distance = length(points - points[chosen[0]])
    while len(chosen) < min(count, len(points)):
        chosen.append(int((distance + lean).argmax()))
        distance = np.minimum(distance, length(points - points[chosen[-1]]))
    return chosen
