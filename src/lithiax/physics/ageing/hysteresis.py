"""An open-circuit voltage between two branches, by the way that lithium has lately moved.

    U = (1 + h) / 2 U_lithiation + (1 - h) / 2 U_delithiation
    dh = (sign(ds) - h) |ds| / soc_scale

Lithium's own potential is the mean of the branches, and this module adds the rest. Within a time
step s moves one way, so that h has a closed form and is no unknown.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import ufl
from dolfinx import fem

from lithiax.constants import FARADAY
from lithiax.materials.algebra import NUMPY, Algebra, Value
from lithiax.materials.potentials import Isotherm, open_circuit_voltage
from lithiax.parallel import summed
from lithiax.physics.domain import Domain
from lithiax.physics.module import Module, Row
from lithiax.physics.nodal import by_cell, by_node, recall
from lithiax.physics.part import Part
from lithiax.physics.state import State
from lithiax.problem.laws import Hysteresis


class Branches(Module):
    """Of the regions whose potential is a `Hysteresis`."""

    columns = ("hysteresis_dissipation_J_per_m3",)
    field_units = {"hysteresis_state": ""}

    def __init__(self, model: Domain) -> None:
        super().__init__(model)
        laws = {part: part.region.potential for part in model.active}
        self._laws = {part: law for part, law in laws.items() if isinstance(law, Hysteresis)}
        self._last_soc = {part: fem.Function(part.space) for part in self._laws}
        self._last_h = {part: fem.Function(part.space) for part in self._laws}
        self._last_work = {part: np.zeros(part.nodes.size) for part in self._laws}
        self._isotherms = {
            part: Isotherm(law, model.problem.temperature) for part, law in self._laws.items()
        }
        self._half_gaps = {
            part: self._half_gap(part, curve.soc) for part, curve in self._isotherms.items()
        }
        """On the points of the isotherm."""

    def potential(self, part: Part) -> Value | None:
        if part not in self._laws:
            return None
        moved = part.filling - self._last_soc[part]
        way = ufl.conditional(moved > 0, 1.0, -1.0)
        left = ufl.exp(-way * moved / part.number(self._laws[part].soc_scale))
        h = way + (self._last_h[part] - way) * left
        half_gap = self._half_gap(part, part.filling, part.material.algebra)
        return h * half_gap / part.number(self.model.thermal_voltage)

    def begin_step(self, past: Sequence[State]) -> None:
        for part, soc in self._last_soc.items():
            recall(soc, past[-1].x[self.model.system.slices[part.filling]])
            points = past[-1].points[part]
            self._last_h[part].x.array[:] = by_node(part, points["hysteresis_state"])
            self._last_work[part] = by_node(part, points["hysteresis_work"])

    def stiffness(self, x: np.ndarray) -> Sequence[np.ndarray]:
        """A node that turns back meets a far steeper potential than one that goes on."""
        slopes = []
        for part, curve in self._isotherms.items():
            soc = x[self.model.system.slices[part.filling]]
            way, h = self._followed(part, soc)
            gap = np.abs(np.interp(soc, curve.soc, self._half_gaps[part]))
            turning = (1 - way * h) * gap / self._laws[part].soc_scale / self.model.thermal_voltage
            slopes.append(curve.slope_at(soc) + turning)
        return slopes

    def cell_variables(self, part: Part) -> Mapping[str, np.ndarray]:
        """h, and the integral of h (U_delithiation - U_lithiation) / 2 ds, in volts."""
        if part not in self._laws:
            return {}
        soc, last = part.filling.x.array, self._last_soc[part].x.array
        way, h = self._followed(part, soc)
        swept = way * (soc - last - self._laws[part].soc_scale * (h - self._last_h[part].x.array))
        gap = np.interp((soc + last) / 2, self._isotherms[part].soc, self._half_gaps[part])
        amorphous = 1.0 if part.turned is None else part.turned.x.array
        work = self._last_work[part] + amorphous * gap * swept
        return {"hysteresis_state": by_cell(part, h), "hysteresis_work": by_cell(part, work)}

    def read(self, state: State) -> Row:
        own = sum(
            (part.region.max_concentration or 0.0)
            * (part.node_volumes @ by_node(part, state.points[part]["hysteresis_work"]))
            for part in self._laws
        )
        volume = sum(part.volume for part in self.model.active)
        return {self.columns[0]: FARADAY * summed(self.model.comm, own) / volume}

    def fields(self, part: Part, state: State) -> Mapping[str, Any]:
        if part not in self._laws:
            return {}
        return {"hysteresis_state": by_node(part, state.points[part]["hysteresis_state"])}

    def _followed(self, part: Part, soc: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """sign(ds) and h, at the first so many nodes."""
        moved = soc - self._last_soc[part].x.array[: len(soc)]
        way, last = np.where(moved > 0, 1.0, -1.0), self._last_h[part].x.array[: len(soc)]
        return way, way + (last - way) * np.exp(-np.abs(moved) / self._laws[part].soc_scale)

    def _half_gap(self, part: Part, soc: Value, algebra: Algebra = NUMPY) -> Value:
        law, temperature = self._laws[part], self.model.problem.temperature
        low, high = (open_circuit_voltage(one, soc, temperature, algebra) for one in law.branches)
        return (high - low) / 2
