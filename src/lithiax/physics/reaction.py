"""Where lithium enters: the surface reaction, and the circuit that drives it."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import ufl

from lithiax.constants import HOUR
from lithiax.materials.algebra import Value
from lithiax.materials.properties import evaluate
from lithiax.physics.fields import Fields
from lithiax.physics.momentum import Equations, test
from lithiax.physics.part import Part

type Kind = Literal["current", "voltage", "surface_soc", "soc"]

FAST = 1e5
"""A surface without kinetics conducts this many times better than the body behind it."""


@dataclass(frozen=True)
class Control:
    """What is prescribed: the C-rate, the voltage in volts, or a state of charge.

    "soc", the whole body's, is the control of an equilibrium and of nothing else.
    """

    kind: Kind
    value: float


class Surface:
    """The electrolyte boundaries, the boundaries of prescribed potential, and their control."""

    def __init__(self, fields: Fields, parts: list[Part]) -> None:
        self.fields, conditions = fields, fields.body.conditions
        wet = [name for name, boundary in conditions.items() if boundary.electrolyte]
        self.faces = self._measures(parts, wet)
        self.reservoirs = [
            (part, ds, fields.constant(-boundary.voltage / fields.thermal_voltage))
            for name, boundary in conditions.items()
            if boundary.voltage is not None and fields.cycling
            for part, ds in self._measures(parts, [name]).items()
        ]
        self.kinetic = any(part.region.rate_constant is not None for part in self.faces)
        self.flux_per_c_rate = fields.constant(0.0)
        """The mean flux that fills the body in an hour; set once the body is measured."""
        self.open = fields.constant(1.0)
        """Zero shuts the reservoirs."""
        self.control = Control("current", 0.0)
        self.target = fields.constant(0.0)
        self._uniform = fields.constant(0.0)
        self._gains = fields.constant([0.0, 0.0, 0.0])

    def apply(self, control: Control) -> None:
        """Every control is a linear equation in the voltage, the C-rate and the surface's soc."""
        self.control = control
        self._uniform.value = control.kind == "current" and not self.kinetic
        scale = self.fields.thermal_voltage if control.kind == "voltage" else 1.0
        self.target.value = control.value / scale
        if control.kind == "surface_soc":
            # A slight give in the hold lets the surface reach its value in a short time.
            give = float(self.flux_per_c_rate) / max(map(self._conductance, self.faces))
            self._gains.value = [0.0, give / 100, 1.0]
        else:
            self._gains.value = [control.kind == "voltage", control.kind == "current", 0.0]

    def equations(self) -> Equations:
        """Local current follows local overpotential; the voltage makes the total come right."""
        fields, uniform = self.fields, self._uniform
        voltage, c_rate = fields.circuit[0], fields.circuit[1]
        v = test(fields.mu)
        balance, control = test(fields.circuit)
        mean_flux = self.flux_per_c_rate * c_rate
        for part, ds in self.faces.items():
            flux = self._reaction(part)
            imbalance = flux - mean_flux
            if not self.kinetic:
                flux = ufl.conditional(uniform > 0, mean_flux, flux)
                imbalance = ufl.conditional(uniform > 0, voltage + fields.mu, imbalance)
            prescribed = ufl.dot(self._gains, ufl.as_vector([voltage, c_rate, part.soc]))
            yield fields.mu, -flux * v * fields.weight * ds
            yield fields.circuit, imbalance * balance * fields.weight * ds
            yield fields.circuit, (prescribed - self.target) * control * fields.weight * ds
        for part, ds, potential in self.reservoirs:
            yield fields.mu, -self._supply(part, potential) * v * fields.weight * ds

    def rates(self) -> dict[str, ufl.Form]:
        """Integrals over the surface: both ways of the reaction, its heat, and the reservoirs."""
        fields = self.fields
        rates: dict[str, ufl.Form] = {}
        if self.kinetic:
            for part, ds in self.faces.items():
                inward, outward = self._butler_volmer(part)
                heat = (outward - inward) * (fields.circuit[0] + fields.mu)
                for name, rate in {"inward": inward, "outward": outward, "heat": heat}.items():
                    rates[name] = rates.get(name, 0) + rate * fields.weight * ds
        for part, ds, potential in self.reservoirs:
            supply = self._supply(part, potential) * fields.weight * ds
            rates["supply"] = rates.get("supply", 0) + supply
        return rates

    def _reaction(self, part: Part) -> Value:
        """The flux into the body, per reference area."""
        if self.kinetic:
            inward, outward = self._butler_volmer(part)
            return inward - outward
        overpotential = self.fields.circuit[0] + self.fields.mu
        return -part.algebra.number(self._conductance(part)) * overpotential

    def _butler_volmer(self, part: Part) -> tuple[Value, Value]:
        fields, number = self.fields, part.algebra.number
        (filled, vacant), alpha = part.sites, number(part.region.symmetry_factor)
        if part.region.rate_constant is None:
            exchange = number(self._conductance(part))
        else:
            scale = number(1 / (fields.concentration * fields.body.length))
            exchange = scale * part.value("rate_constant") * filled ** (1 - alpha) * vacant**alpha
        if fields.problem.physics.reaction_area == "deformed":
            area = fields.kinematics().area(fields.symmetry.vector(ufl.FacetNormal(fields.mesh)))
            exchange *= ufl.sqrt(ufl.dot(area, area))
        overpotential = fields.circuit[0] + fields.mu
        inward, outward = ufl.exp(-alpha * overpotential), ufl.exp((1 - alpha) * overpotential)
        return exchange * inward, exchange * outward

    def _supply(self, part: Part, potential: Value) -> Value:
        conductance = part.algebra.number(self._conductance(part))
        return self.open * conductance * (potential - self.fields.mu)

    def _conductance(self, part: Part) -> float:
        diffusivity = float(evaluate(part.region.diffusivity, 0.5, part.region))
        return FAST * part.share * diffusivity / self.fields.body.length**2

    def _measures(self, parts: list[Part], names: list[str]) -> dict[Part, ufl.Measure]:
        """The named boundaries, split by the active region that they bound."""
        body, measures = self.fields.body, {}
        listed = [np.empty((0, 2), np.int32), *(body.boundaries[name] for name in names)]
        facets = np.unique(np.concatenate(listed), axis=0)
        for part in parts:
            own = facets[np.isin(facets[:, 0], part.cells)]
            if part.region.active and body.mesh.comm.allreduce(len(own)):
                measures[part] = self.fields.ds(own)
        return measures

    def calibrate(self, capacity: float, area: float) -> None:
        self.flux_per_c_rate.value = capacity / HOUR / area if area else 0.0
