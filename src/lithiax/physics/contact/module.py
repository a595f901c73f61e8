"""Contact, as the model sees it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import astuple
from typing import Any

import numpy as np

from lithiax.parallel import gathered
from lithiax.physics.contact.faces import Faces
from lithiax.physics.contact.meeting import Closest, Meeting
from lithiax.physics.contact.penalty import Penalty
from lithiax.physics.contact.pressure import nodal_pressures, stack_pressure
from lithiax.physics.contact.tethers import Tethers
from lithiax.physics.contact.touch import Rubbing
from lithiax.physics.domain import Domain
from lithiax.physics.mechanics import Mechanics
from lithiax.physics.module import Module, Row, Stop
from lithiax.physics.part import Part
from lithiax.physics.state import State
from lithiax.problem import contact
from lithiax.solver.links import Link

CLEARANCE = "contact clearance"
"""A reading that is no column: see `Closest`."""
MOST_OVERLAP = 0.02
MET = 1e-3
"""Of a cell: the overlap that is remarked on, and that at which faces count as having met."""
FORCE_ERROR, LEAST_STRAIN = 0.005, 1e-6
"""A force may be out of balance by this share of the largest, or by that of this strain."""


class Contact(Module):
    """It has no unknown. With `contact = false` it has no force either, and only watches."""

    field_units = {"contact_pressure": "Pa"}

    def __init__(self, model: Domain) -> None:
        super().__init__(model)
        mechanics, settings = model[Mechanics], contact.settings(model.problem)
        self.columns = contact.columns(model.problem)
        self.is_on, self._friction = model.problem.contact is not False, settings.friction
        self._wall_count = len(settings.walls)
        self.faces = Faces(model, mechanics.u)
        self.meeting = Meeting(self.faces)
        self.penalty = Penalty(self.meeting, mechanics)
        self.tethers = None
        if mechanics.supports.floating:
            self.tethers = Tethers(self.faces, mechanics.supports, self._positions)
        self._closest, self._has_warned = Closest(), False

    def links(self) -> Sequence[Link]:
        return [*[self.penalty] * self.is_on, *filter(None, [self.tethers])]

    def begin_step(self, past: Sequence[State]) -> None:
        origin = self.faces.positions(past[-1].x)
        self.meeting.start_from(origin)
        if self.tethers:
            self.tethers.tie(origin)
        if self._friction:  # but not on a mirror: nothing slides on its own image
            tractions = self._tractions()
            for part in self.model.parts:
                facets, rows = self.faces.rows(part)
                stored = past[-1].points[part]["friction"]
                tractions[facets] = stored[rows].reshape(-1, *tractions.shape[1:])
            slots = enumerate(np.moveaxis(tractions, 1, 0))
            self.meeting.rubbing = {n: Rubbing(self._friction, origin, own) for n, own in slots}

    def amend_guess(self, x: np.ndarray) -> None:
        if self.tethers and self.is_on:
            self.tethers.nudge(self.meeting, x, self._friction)

    def accepts(self) -> bool:
        """A step too small to count may still close a gap, or be small only by an old contact."""
        penalty, positions = self.penalty, self.faces.positions()
        self.meeting.update(positions)
        if not self.is_on or not (penalty.was_touching or self.meeting.is_touching):
            return not penalty.forces.any()
        return penalty.is_foreseen(positions, FORCE_ERROR, LEAST_STRAIN)

    def revise(self, x: np.ndarray) -> bool:
        if self.tethers is None:
            return False
        return self.tethers.slacken(self.faces.positions(x), self.penalty.present_forces())

    def cell_variables(self, part: Part) -> Mapping[str, np.ndarray]:
        if not self._friction:
            return {}
        tractions, (facets, rows) = self._tractions(), self.faces.rows(part)
        for slot, touch in self.meeting.touches.items():
            if touch.rubbing:
                tractions[touch.points.facet, slot, touch.points.point] = touch.pull.tangential
        stored = np.zeros((len(part.cells), len(self.faces.sheet.in_cell), tractions[0].size))
        stored[rows] = tractions[facets].reshape(len(facets), stored.shape[2])
        return {"friction": stored}

    def read(self, state: State) -> Row:
        pressures = self._pressures()
        nearest = gathered(self.model.comm, self.meeting.closest)
        self._closest = min(nearest, key=lambda one: one.clearance)
        row = {"max_contact_pressure_Pa": pressures.max(), CLEARANCE: self._closest.clearance}
        if "stack_pressure_Pa" in self.columns:
            row["stack_pressure_Pa"] = stack_pressure(self.penalty) if self.is_on else 0.0
        return row

    def fields(self, part: Part, state: State) -> Mapping[str, Any]:
        return {"contact_pressure": self.faces.on_region(self._pressures(), part)}

    def warnings(self, row: Row) -> Iterator[str]:
        remarkable = MOST_OVERLAP if self.is_on else MET / 2
        if self._has_warned or max(row[CLEARANCE], self._closest.clearance) > -remarkable:
            return
        self._has_warned, (_, facet, other) = True, astuple(self._closest)
        other = other if isinstance(other, str) else self.faces.where(other)
        who = f"The face of {self.faces.where(facet)} and {other}"
        if self.is_on:
            yield (
                f"{who} overlap by more than {MOST_OVERLAP:.0%} of a cell. The cells are too "
                "coarse for their shape there, or the pressure is near Young's modulus."
            )
        elif self.model.problem.equilibrium:
            yield f"{who} have crossed, as contact is off. Do not trust the rows from there on."
        else:
            yield f"{who} have met."

    def stops(self, opening: Row) -> Iterator[Stop]:
        if not self.is_on:
            end = min(opening[CLEARANCE], 0.0) - MET
            yield Stop(
                "faces have met, and contact is off",
                lambda row: 10 * (row[CLEARANCE] - end) / MET,
                planned=False,
            )

    def _positions(self) -> np.ndarray:
        """Within a residual. The penalty is the first of the links, and has gathered them."""
        return self.penalty.positions if self.is_on else self.faces.positions()

    def _pressures(self) -> np.ndarray:
        """In the state that the unknowns hold, in which it leaves the faces."""
        positions = self.faces.positions()
        self.meeting.update(positions)
        return nodal_pressures(self.penalty, positions) if self.is_on else np.zeros(len(positions))

    def _tractions(self) -> np.ndarray:
        """Zeros, as (facet, slot, point, axis)."""
        faces = self.faces
        shape = len(faces.nodes), 1 + self._wall_count, len(faces.sheet.points), faces.dimension
        return np.zeros(shape)
