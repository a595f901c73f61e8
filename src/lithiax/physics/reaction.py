"""Where lithium enters: the surface reaction, and the circuit that drives it.

Local current follows local overpotential, and the voltage makes the total come right.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, Protocol

import numpy as np
import ufl
from dolfinx import fem

from lithiax.constants import HOUR
from lithiax.materials.algebra import Value
from lithiax.materials.kinetics import butler_volmer, overpotential_for
from lithiax.parallel import largest, summed
from lithiax.physics.domain import Domain
from lithiax.physics.lithium import VOLTAGE_ERROR, Lithium
from lithiax.physics.module import Equations, Module, Row, Trace, test
from lithiax.physics.part import Part
from lithiax.physics.state import State
from lithiax.physics.wetting import Face, Wetting, boundary_measures
from lithiax.solver.integrals import Integral

type Kind = Literal["current", "voltage", "surface_soc", "soc"]
type Points = Mapping[Part, Mapping[str, np.ndarray]]

FAST = 1e5
"""A surface without kinetics conducts this many times better than the body behind it."""
HOLD_GIVE = 1e-2
"""Of the soc that drives a current through that surface. It lets a hold start in a short time."""
CURRENT_ERROR, DIVERTED_ERROR = 1e-3, 2e-4
LITHIUM_ERROR = 1e-11
"""Of the capacity, in a time step."""
MOST_SURPLUS = 2e-9
"""Once those errors add up to this, a time step may add only a hundredth as much."""
OVERPOTENTIAL_STEP = 4.0
"""In RT: about as far as an exponential can be taken for its tangent."""
VOLTAGE_CHORD = 4e-4
"""Volts between the history's straight lines and its curve. Above 1 V it grows as the square."""


@dataclass(frozen=True)
class Control:
    """What is prescribed: the C-rate, the voltage in volts, or a state of charge.

    "soc", the whole body's, is the control of an equilibrium and of nothing else.
    """

    kind: Kind
    value: float


class Film(Protocol):
    """What covers the wet surface. It gives the equation of the current that it diverts."""

    @property
    def drops(self) -> Mapping[Part, fem.Function]:
        """What its resistance adds to the overpotential."""

    def prepare(self) -> None:
        """Called before each solve, once the wet surface is known."""

    def switched(self, state: State, control: Control) -> np.ndarray:
        """The unknowns of a state, with the film's answer to the control."""


class Reaction(Module):
    """The wet surface, the boundaries of prescribed potential, and their control."""

    columns = (
        "c_rate",
        "surface_soc",
        "voltage_V",
        "equilibrium_voltage_V",
        "reaction_dissipation_J_per_m3",
        "charge",
    )
    traces = {
        "voltage_V": Trace("voltage", lambda _, now: VOLTAGE_CHORD * max(1.0, now**2)),
        "c_rate": Trace("current", lambda _, now: 5e-3 * max(now, 1e-4)),
    }

    def __init__(self, model: Domain) -> None:
        super().__init__(model)
        self.lithium, conditions = model[Lithium], model.body.conditions
        self.circuit = self.unknown(
            "circuit",
            model.reals(3 if model.problem.sei else 2),
            first=0.0,
            bounds=(-math.inf, math.inf),
            block="global",
            error=self._circuit_errors,
            step_error=None,
        )
        """The voltage, in RT/F, the C-rate of insertion, and under a `film` that which it takes."""
        self.film: Film | None = None
        self.reservoirs = [
            (part, ds, model.constant(-boundary.voltage / model.thermal_voltage))
            for name, boundary in conditions.items()
            if boundary.voltage is not None
            for part, ds in boundary_measures(model, [name]).items()
        ]
        self.open = model.constant(1.0)
        """Zero shuts the reservoirs, and stills the film."""
        self.surplus = 0.0
        """The lithium held beyond that which was brought, where a ledger tells it."""
        self.control = Control("current", 0.0)
        self._flux_per_c_rate, self._target, self._uniform = map(model.constant, (0, 0, 0))
        self._gains = model.constant([0.0, 0.0, 0.0])

    @cached_property
    def wetting(self) -> Wetting:
        """Known once every module is made."""
        return Wetting(self.model, self.lithium.mechanics.motion.F)

    @cached_property
    def kinetic(self) -> bool:
        return any(part.region.rate_constant is not None for part in self.wetting.parts)

    def equations(self) -> Equations:
        mu, weight, circuit = self.lithium.mu, self.model.weight, self.circuit
        applied = circuit[1] + circuit[2] if self.film else circuit[1]
        balance, control, *_ = test(circuit)
        for face in self.wetting.faces:
            part = face.part
            flux = self.flux(part, self._exchange_on(face))
            imbalance = flux - self._flux_per_c_rate * circuit[1]
            if not self.kinetic:
                imbalance = ufl.conditional(self._uniform > 0, self.overpotential(part), imbalance)
            prescribed = ufl.dot(self._gains, ufl.as_vector([circuit[0], applied, part.filling]))
            yield mu, -flux * test(mu) * face.dA
            yield circuit, imbalance * balance * face.dA
            yield circuit, (prescribed - self._target) * control * face.dA
        self._rates = self._rate_integrals()
        for part, ds, potential in self.reservoirs:
            yield mu, -self._supply(part, potential) * test(mu) * weight * ds

    def overpotential(self, part: Part) -> Value:
        bare = self.circuit[0] + self.lithium.mu
        return bare + self._drops[part] if part in self._drops else bare

    def exchange(self, part: Part) -> Value:
        """The flux either way at rest, per reacting area. Without kinetics it is `FAST`."""
        if part.region.rate_constant is None:
            return part.number(self._conductance(part))
        model, lithium, alpha = self.model, self.lithium, part.number(part.region.symmetry_factor)
        filled, vacant = lithium.transport[part].reacting
        scale = part.number(1 / (lithium.concentration * model.length))
        return scale * part.value("rate_constant") * (filled ** (1 - alpha) * vacant**alpha)

    @cached_property
    def stretches(self) -> bool:
        """Whether the reacting area is the deformed one."""
        deformed = self.model.problem.physics.reaction_area == "deformed"
        return self.kinetic and deformed and self.model.kinematics.finite

    def flux(self, part: Part, exchange: Value) -> Value:
        """Into the body, per reference area, which the `exchange` is per too."""
        if self.kinetic:
            inward, outward = self._both_ways(part, exchange)
            return inward - outward
        uniform = self._flux_per_c_rate * self.circuit[1]
        return ufl.conditional(self._uniform > 0, uniform, -exchange * self.overpotential(part))

    def compiled(self) -> None:
        self.wetting.compiled()
        self.area = self.wetting.outer_area
        self._at = self.model.system.slices[self.circuit]
        self._follow_surface()

    def apply(self, control: Control) -> None:
        """Every control is a linear equation in the voltage, the C-rate and the surface's soc."""
        self.control = control
        self._follow_cracks()
        if self.film:
            self.film.prepare()
        self._uniform.value = control.kind == "current" and not self.kinetic
        scale = self.model.thermal_voltage if control.kind == "voltage" else 1.0
        self._target.value = control.value / scale
        if control.kind == "surface_soc":
            drive = float(self._flux_per_c_rate) / max(map(self._conductance, self.wetting.parts))
            self._gains.value = [0.0, HOLD_GIVE * drive, 1.0]
        else:
            self._gains.value = [control.kind == "voltage", control.kind == "current", 0.0]

    def obeying(self, x: np.ndarray, control: Control) -> np.ndarray:
        """A copy of x with the prescribed voltage or current."""
        x = x.copy()
        circuit = x[self._at]  # empty on all ranks but one
        if control.kind == "voltage":
            circuit[:1] = control.value / self.model.thermal_voltage
        elif control.kind == "current":
            circuit[1:2] = control.value - circuit[2:].sum()
        return x

    def switched(self, x: np.ndarray, control: Control, points: Points | None = None) -> np.ndarray:
        """The unknowns an instant after the control has changed: only the circuit answers.

        So does a film, if the state has `points`, which hold its thickness.
        """
        self._follow_cracks()
        x = self.obeying(x, control)
        if control.kind == "current":
            x = self._balanced(x)
        elif control.kind == "voltage" and self.kinetic:
            self.model.load(x)
            x[self._at][1:2] = self.insertion_rate()
        return self.film.switched(State(x, points), control) if self.film and points else x

    def insertion_rate(self) -> float:
        """The C-rate that the kinetics give, with the unknowns as they stand."""
        return (self._rate("inward") - self._rate("outward")) * HOUR / self.lithium.capacity

    def resting_voltage(self) -> float:
        """In RT/F: that at which the mean overpotential is zero."""
        drops, potential = self._drops, self.lithium.nodal_potential
        return -self.wetting.mean(lambda p: potential(p) + (drops[p].x.array if drops else 0.0))

    def limit(self, x: np.ndarray, step: np.ndarray, limited: bool) -> bool:
        """Keep the step within reach of the kinetics."""
        if not self.kinetic:
            return False
        leap = self._overpotential_leap(step)
        if leap <= OVERPOTENTIAL_STEP and not limited:
            return False
        if self.control.kind != "voltage":
            step[:] = self._balanced(x + step) - x
            leap = self._overpotential_leap(step, spread=True)
        step *= OVERPOTENTIAL_STEP / max(leap, OVERPOTENTIAL_STEP)
        return True

    def accepts(self) -> bool:
        """Whether the lithium gained is what the current brought."""
        lithium, dt, allowed = self.lithium, float(self.model.dt), LITHIUM_ERROR
        brought = dt * (self.circuit.x.array[1] * lithium.capacity / HOUR + self._rate("supply"))
        if self.reservoirs:  # their conductance magnifies the rounding of the potential
            allowed += 1e-8 * dt / min(lithium.diffusion_times)
        gap = (summed(self.model.comm, lithium.gained()) - brought) / lithium.capacity
        piles_up = abs(self.surplus) > MOST_SURPLUS and gap * self.surplus > 0
        return bool(abs(gap) < allowed / (100 if piles_up else 1))

    def read(self, state: State) -> Row:
        """The ledger adds the columns that are totals."""
        lithium, volts = self.lithium, self.model.thermal_voltage
        voltage, c_rate, *_ = self.circuit.x.array.tolist()
        wet = np.concatenate(
            [part.soc.x.array[nodes] for part, nodes in self.wetting.nodes.items()]
        )
        ends = np.array([wet.max(initial=-np.inf), 1 - wet.min(initial=np.inf)])
        fullest, emptiest = largest(self.model.comm, ends).tolist()
        return {
            "voltage_V": volts * voltage,
            "equilibrium_voltage_V": -volts * self.wetting.mean(lithium.nodal_potential),
            "surface_soc": self.wetting.mean(lambda part: part.soc.x.array),
            "fullest_surface": fullest,
            "emptiest_surface": emptiest,
            "insertion_rate": c_rate,
            "supply_rate": self._rate("supply") * HOUR / lithium.capacity,
            "reaction_power": lithium.power(self._rate("heat")),
        }

    def _circuit_errors(self, circuit: np.ndarray) -> np.ndarray:
        """A current that brings a thousand times `LITHIUM_ERROR` in the step counts as none."""
        least = 1e3 * LITHIUM_ERROR * HOUR / float(self.model.dt) + 1e-6
        if not len(circuit):
            return circuit
        diverted = DIVERTED_ERROR * np.abs(circuit[2:]) + 1e-12
        return np.array([VOLTAGE_ERROR, CURRENT_ERROR * abs(circuit[1]) + least, *diverted])

    @property
    def _drops(self) -> Mapping[Part, fem.Function]:
        return self.film.drops if self.film else {}

    def _follow_cracks(self) -> None:
        if self.wetting.cracks:
            self.wetting.measure()
            self._follow_surface()

    def _follow_surface(self) -> None:
        """Find the owned entries of the potential, and of any drop, that are wet."""
        lithium, slices = self.lithium, self.model.system.slices
        self._flux_per_c_rate.value = lithium.capacity / HOUR / self.wetting.area
        self._wet: list[list[np.ndarray]] = []
        for part, nodes in self.wetting.nodes.items():
            terms = [(slices[lithium.mu], lithium.nodes[part][nodes])]
            terms += [(slices[self._drops[part]], nodes)] if self._drops else []
            owned = np.all([entries < at.stop - at.start for at, entries in terms], axis=0)
            self._wet.append([at.start + entries[owned] for at, entries in terms])

    def _rate(self, name: str) -> float:
        """One of the surface's integrals, or zero if it has no such."""
        return (
            summed(self.model.comm, self._rates[name].own_value()) if name in self._rates else 0.0
        )

    def _balanced(self, x: np.ndarray) -> np.ndarray:
        """x with the voltage that drives its current: Butler-Volmer, inverted."""
        self.model.load(x)
        circuit = self.circuit.x.array
        circuit[0] = self.resting_voltage()
        current = circuit[1] * self.lithium.capacity / HOUR
        factors = [part.region.symmetry_factor for part in self.wetting.parts]
        for _ in range(self.kinetic * (1 if len(set(factors)) == 1 else 12)):
            inward, outward = self._rate("inward"), self._rate("outward")
            if 0 < inward < math.inf and 0 < outward < math.inf:
                circuit[0] += overpotential_for(current, inward, outward, float(np.mean(factors)))
        return self.model.system.gather()

    def _overpotential_leap(self, step: np.ndarray, spread: bool = False) -> float:
        """The largest change of overpotential, or half the range of the changes."""
        wet = np.concatenate([sum(step[at] for at in terms) for terms in self._wet])
        voltage = step[self._at][:1]
        own = [wet.max(initial=-np.inf), -wet.min(initial=np.inf), voltage.max(initial=-np.inf)]
        up, down, shift = largest(self.model.comm, own)
        return float((up + down) / 2 if spread else max(up + shift, down - shift))

    def _rate_integrals(self) -> dict[str, Integral]:
        """Both ways of the reaction, its heat, and what the reservoirs supply."""
        model, terms = self.model, []
        for face in self.wetting.faces if self.kinetic else ():
            inward, outward = self._both_ways(face.part, self._exchange_on(face))
            heat = (outward - inward) * (self.circuit[0] + self.lithium.mu)
            rates = {"inward": inward, "outward": outward, "heat": heat}
            terms += [(name, rate * face.dA) for name, rate in rates.items()]
        for face in self.wetting.faces if self._drops and not self.kinetic else ():
            flux = self.flux(face.part, self._exchange_on(face))
            terms.append(("heat", flux * self._drops[face.part] * face.dA))
        terms += [
            ("supply", self._supply(p, mu) * model.weight * ds) for p, ds, mu in self.reservoirs
        ]
        return {name: model.integral(sum(f for n, f in terms if n == name)) for name in dict(terms)}

    def _exchange_on(self, face: Face) -> Value:
        exchange = self.exchange(face.part)
        return exchange * face.stretch if self.stretches else exchange

    def _both_ways(self, part: Part, exchange: Value) -> tuple[Value, Value]:
        """The fluxes into the body and out of it."""
        alpha = part.number(part.region.symmetry_factor)
        return butler_volmer(exchange, alpha, self.overpotential(part))

    def _supply(self, part: Part, potential: Value) -> Value:
        return self.open * part.number(self._conductance(part)) * (potential - self.lithium.mu)

    def _conductance(self, part: Part) -> float:
        return FAST * self.lithium.shares[part] * self.lithium.diffusion_rate(part)
