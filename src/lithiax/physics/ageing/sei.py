"""The solid-electrolyte interphase: a film of thickness L on the wet surface, of deformed area A.

    j_sei = permeability / L exp(-sensitivity F V / RT)
    dL/dt = molar_volume j_sei - L max(0, d ln A / dt)
    eta = V + mu / F + F j resistivity L

The film lives at the nodes, where a time step of L has a closed form: its past is thinned exactly,
and it grows by the time formula. So the unknowns are only the stretch of the area, and the drop in
potential if the film resists.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import ufl
from dolfinx import fem

from lithiax.constants import FARADAY, HOUR
from lithiax.materials.algebra import Value
from lithiax.materials.kinetics import overpotential_under
from lithiax.physics.domain import Domain
from lithiax.physics.module import Equations, Module, Row, Stop, test
from lithiax.physics.nodal import by_cell, by_node, recall
from lithiax.physics.part import Part
from lithiax.physics.reaction import Control, Reaction
from lithiax.physics.state import State
from lithiax.physics.stored import Stored
from lithiax.physics.wetting import free_stretch
from lithiax.solver.stepping import Formula
from lithiax.solver.unknowns import Tolerance

THINNEST = 1e-6
"""Of the first thickness."""
STRETCH_ERROR = 1e-4
"""In Newton's method. It must be small, since noise in the area can only thin the film."""
STEP_ERROR = 1e-4
"""In a time step: of the first thickness, and of what a step of the protocol has added or lost."""
INVENTORY_LANDING = 1e-7
USED_UP = "the inventory of lithium is used up"


def thickness_after(thinned: Value, growth: Value, sqrt: Callable) -> Value:
    """The positive root of L = thinned + growth / L."""
    return (thinned + sqrt(thinned**2 + 4 * growth)) / 2


class Sei(Module):
    """Thicknesses are over the first, which is also that of a crack's new faces."""

    columns = ("side_reaction_loss", "sei_thickness_m")
    field_units = {"sei_thickness": "m"}

    def __init__(self, model: Domain) -> None:
        super().__init__(model)
        assert model.problem.sei
        self.law, self.reaction = model.problem.sei, model[Reaction]
        self.reaction.film, self._circuit = self, self.reaction.circuit
        first, temperature = self.law.thickness, model.problem.temperature
        permeability, resistivity = self.law.at(temperature)
        unit_flux = self.reaction.lithium.concentration * model.length
        self._growth = model.constant(self.law.molar_volume * permeability / first**2)
        self._flux = model.constant(permeability / first / unit_flux)
        self._sensitivity = model.constant(self.law.sensitivity)
        resistance = FARADAY * unit_flux * resistivity * first / model.thermal_voltage
        self._resistance = model.constant(resistance)
        self._flux_per_c_rate = model.constant(0.0)
        """Per volume."""
        self._stretches = self._nodal("sei_stretch", 1.0, 0.0, STRETCH_ERROR)
        self.drops = self._nodal("sei_drop", 0.0, -math.inf, 1e-3) if resistivity else {}
        self._before = {part: fem.Function(part.space) for part in model.active}
        """What the time formula makes of the past thickness."""
        self._last_stretch = {part: fem.Function(part.space) for part in model.active}
        self._exchanges: dict[Part, Stored] = {}
        self._past: Sequence[State] = ()
        self.solved_rate = 0.0
        """The C-rate that it took in the last solve, before any switch of the control."""

    @cached_property
    def totals(self) -> Mapping[str, Tolerance]:  # type: ignore[override]
        """New cracks make the mean thickness jump, which no time step could resolve."""
        totals = {"side_reaction_loss": Tolerance(1e-7, STEP_ERROR)}
        if not self.reaction.wetting.cracks:
            totals["sei_thickness_m"] = Tolerance(STEP_ERROR * self.law.thickness, STEP_ERROR)
        return totals

    def equations(self) -> Equations:
        model, reaction, wetting = self.model, self.reaction, self.reaction.wetting
        for face in wetting.faces:
            stretch = self._stretches[face.part]
            yield stretch, -face.stretch * test(stretch) * face.dA
        for part, stretch in self._stretches.items():
            density = wetting.densities[part] if part in wetting.parts else model.constant(0.0)
            wet, dV = ufl.conditional(density > 0, 1.0, 0.0), part.dV_lumped
            unmet = density * stretch + (1 - wet) * (stretch - free_stretch(part))
            yield stretch, unmet * test(stretch) * dV

            pace = reaction.open * ufl.exp(-self._sensitivity * self._circuit[0])
            share = 1 - reaction.open * ufl.max_value(0, 1 - self._last_stretch[part] / stretch)
            growth = model.dt * self._growth * pace
            thickness = thickness_after(share * self._before[part], growth, ufl.sqrt)
            taken = density * stretch * self._flux * pace / thickness
            unmet = self._flux_per_c_rate * self._circuit[2] - taken
            yield self._circuit, unmet * test(self._circuit)[2] * dV

            if self.drops:
                drop = self.drops[part]
                law = part.store({"exchange": [reaction.exchange(part)]}, at_nodes=True)
                self._exchanges[part] = law
                flux = reaction.flux(part, law["exchange"] * (stretch if reaction.stretches else 1))
                ohmic = ufl.conditional(
                    density > 0, self._resistance * thickness * flux / stretch, 0
                )
                yield drop, (drop - ohmic) * test(drop) * dV

    def compiled(self) -> None:
        volume = sum(part.volume for part in self.model.active)
        self._flux_per_c_rate.value = self.reaction.lithium.capacity / HOUR / volume

    def begin_step(self, past: Sequence[State]) -> None:
        self._past = past
        for part, last in self._last_stretch.items():
            recall(last, past[-1].x[self.model.system.slices[self._stretches[part]]])

    def prepare(self) -> None:
        """Cover the faces that are new since the past states with film of the first thickness."""
        formula = Formula(float(self.model.dt), float(self.model.momentum))
        for part, before in self._before.items():
            covered = [self._covered(part, state) for state in self._past]
            before.x.array[:] = np.maximum(formula.history(covered), THINNEST)

    def accepts(self) -> bool:
        self.solved_rate = float(self._circuit.x.array[2])
        return True

    def cell_variables(self, part: Part) -> Mapping[str, np.ndarray]:
        """The thickness less one, the area that has it, and its thinning, as a logarithm."""
        if not part.region.active:
            return {}
        thickness, thinned = np.ones(part.nodes.size), np.zeros(part.nodes.size)
        density = self._density(part)
        if self._past:
            active, stretch = float(self.reaction.open), self._stretches[part].x.array
            share = 1 - active * np.maximum(0, 1 - self._last_stretch[part].x.array / stretch)
            growth = active * float(self.model.dt) * float(self._growth) * self._pace()
            grown = thickness_after(share * self._before[part].x.array, growth, np.sqrt)
            thickness = np.where(density > 0, grown, 1)
            thinned = by_node(part, self._past[-1].points[part]["sei_thinning"]) - np.log(share)
        nodal = {"sei_excess": thickness - 1, "sei_density": density, "sei_thinning": thinned}
        return {name: by_cell(part, values) for name, values in nodal.items()}

    def thickness(self, part: Part, state: State) -> np.ndarray:
        """At the nodes."""
        return np.maximum(1 + by_node(part, state.points[part]["sei_excess"]), THINNEST)

    def switched(self, state: State, control: Control) -> np.ndarray:
        """The film's current and drop follow the voltage at once, and the voltage follows them."""
        self.model.load(state.x)
        circuit, reaction = self._circuit.x.array, self.reaction
        answer = self._answer(state, control)
        if control.kind == "current":
            circuit[0] = _root(answer, circuit[0])
        answer(circuit[0])
        if control.kind == "voltage" and reaction.kinetic:
            circuit[1] = reaction.insertion_rate()
        return self.model.system.gather()

    def stops(self, opening: Row) -> Iterator[Stop]:
        """The lithium that the electrode holds and has lost is all that the cell can give."""
        if (inventory := self.law.inventory) is not None:

            def gap(row: Row) -> float:
                left = (inventory - row["charge"]) / INVENTORY_LANDING
                return left if row["c_rate"] > 1e-10 else math.inf

            yield Stop(USED_UP, gap, needs_current=True)

    def read(self, state: State) -> Row:
        """The ledger adds up the loss."""
        wetting, stretches = self.reaction.wetting, self._stretches
        volume = wetting.total(lambda part: stretches[part].x.array * self.thickness(part, state))
        area = wetting.total(lambda part: stretches[part].x.array)
        mean = self.law.thickness * volume / area
        thinned = wetting.mean(lambda part: by_node(part, state.points[part]["sei_thinning"]))
        return {
            "sei_thickness_m": mean,
            "sei_thinning": thinned,
            "sei_rate": self._circuit.x.array[2],
        }

    def fields(self, part: Part, state: State) -> Mapping[str, Any]:
        if not part.region.active:
            return {}
        wet = by_node(part, state.points[part]["sei_density"]) > 0
        return {"sei_thickness": wet * self.law.thickness * self.thickness(part, state)}

    def _nodal(
        self, name: str, first: float, least: float, error: float
    ) -> dict[Part, fem.Function]:
        return {
            part: self.unknown(
                name,
                part.space,
                part=part,
                first=first,
                bounds=(least, math.inf),
                block="nodal",
                error=(error, 0.0),
                step_error=None,
            )
            for part in self.model.active
        }

    def _density(self, part: Part) -> np.ndarray:
        densities = self.reaction.wetting.densities
        return densities[part].x.array if part in densities else np.zeros(part.nodes.size)

    def _covered(self, part: Part, state: State) -> np.ndarray:
        """The thickness of a past state, thinned up to the last, on the faces that are wet now."""
        own, last = state.points[part], self._past[-1].points[part]
        thinned = (1 + own["sei_excess"]) * np.exp(own["sei_thinning"] - last["sei_thinning"])
        excess = by_node(part, thinned) - 1
        if self.reaction.wetting.cracks:
            old, now = by_node(part, own["sei_density"]), self._density(part)
            excess *= np.divide(old, now, out=np.ones_like(old), where=now > old)
        return 1 + excess

    def _pace(self) -> float:
        return float(np.exp(-float(self._sensitivity) * self._circuit.x.array[0]))

    def _answer(self, state: State, control: Control) -> Callable[[float], float]:
        """A function that gives the unknowns a voltage, and the film's answer to it.

        Under a prescribed current, what it returns rises through zero at the right voltage.
        """
        reaction, wetting, circuit = self.reaction, self.reaction.wetting, self._circuit.x.array
        thickness = {part: self.thickness(part, state) for part in wetting.parts}
        per_c_rate = reaction.lithium.capacity / HOUR
        open_area = wetting.total(lambda part: self._stretches[part].x.array / thickness[part])
        rate = float(reaction.open) * float(self._flux) * open_area / per_c_rate
        for law in self._exchanges.values():
            law.update()

        def answer(voltage: float) -> float:
            circuit[0] = voltage
            circuit[2] = rate * self._pace()
            if control.kind == "current":
                circuit[1] = control.value - circuit[2]
            for part, nodes in wetting.nodes.items() if self.drops else ():
                drop, stretch = self.drops[part].x.array, self._stretches[part].x.array[nodes]
                resistance = float(self._resistance) * thickness[part][nodes] / stretch
                if reaction.kinetic:
                    bare = voltage + reaction.lithium.nodal_potential(part)[nodes]
                    resistance *= self._exchanges[part]["exchange"].x.array[nodes]
                    resistance *= stretch if reaction.stretches else 1
                    alpha = part.region.symmetry_factor
                    drop[nodes] = overpotential_under(bare, resistance, alpha) - bare
                elif control.kind == "current":
                    drop[nodes] = resistance * circuit[1] * per_c_rate / wetting.area
            if reaction.kinetic:
                return float(circuit[1] - reaction.insertion_rate())
            return voltage - reaction.resting_voltage()

        return answer


def _root(rising: Callable[[float], float], near: float) -> float:
    """`near` itself if there is none within a thousand RT, which a time step will then report."""
    from scipy.optimize import brentq

    here = rising(near)
    for reach in 0.25 * 4.0 ** np.arange(7):
        far = near - math.copysign(reach, here)
        if here * rising(far) <= 0:
            return float(brentq(rising, near, far, xtol=1e-10))
    return near
