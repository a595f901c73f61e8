"""A front that turns a crystal, for good, into material that holds lithium.

    soc = a filling        a = ramp((advance - depth) / width)
    d advance / dt = v(n) |grad (advance - depth)|        v = velocity(n) (exp(drive) - 1) >= 0
    drive = F (voltage - V) / RT   [ + Omega p / RT ]

The front is the zero of a level set: how far it has advanced, less the depth of the point. It is
spread over two cells, in which the amorphous share a rises from nothing to one. It has one drive
across that width, the mean that is weighted by the rate of turning, and so it keeps its shape.
"""

from collections.abc import Mapping, Sequence
from math import inf, pi
from typing import Any

import numpy as np
import ufl
from dolfinx import fem

from lithiax.materials.algebra import Value
from lithiax.materials.tensors import variable
from lithiax.parallel import largest, summed
from lithiax.physics import STRESS
from lithiax.physics.domain import Domain
from lithiax.physics.lithium import NEARLY_AT_BOUND, Lithium
from lithiax.physics.mechanics import Mechanics
from lithiax.physics.module import Equations, Makers, Module, Row, Trace, test
from lithiax.physics.nodal import by_cell, by_node
from lithiax.physics.part import Part
from lithiax.physics.state import State
from lithiax.problem import Problem
from lithiax.problem.fronts import COLUMNS, Crystal, Speeds, crystalline

TRACE, TRICKLE = 1e-6, 1e-4
"""Of the capacity and of the mobility, in the crystal. They give the potential a meaning there."""
FILLING_ERROR = 1e-2
"""Where it matters, the error allowed in soc bounds it."""
TILT = 0.3
"""In RT: added to the potential's slope in the crystal, whose filling a flat curve leaves open."""
HARDER = 10.0
"""The crystal's yield stress and strength over those of empty amorphous material."""
FLAT = 0.03
"""A slope of the level set, which is 1 but at its kinks, below which it has no direction."""
ROUNDED, ROUNDED_BY_FACETS = 0.02, 0.15
"""Viscosity, in widths, that rounds the level set's kinks: times the speed, and times its
largest change with the angle. With less, a corner between facets could grow the wrong way."""
AWAY = (1e-8, 1e-2)
"""Far from any front, the weight of the local drive, and that of its smoothness."""
MOST_TURNED = 0.6
"""The share of a node that may turn in a time step. The front then passes 2/3 of a cell."""
DRIVE_STEP = 2.0
"""In RT: about as far as the exponential can be taken for its tangent."""
MOST_FILLED = 0.8
"""Of a node's vacant sites, in one of Newton's steps."""
UNRESOLVED = 1e3
"""The factor on the error allowed in time where a front is. `MOST_TURNED` bounds the step there."""
WAKE = 3.0
"""In widths: how far behind a front that holds."""
RIPPLE = 0.1
"""Of the largest stress: by so much its peak may swing as a front passes from node to node."""


def makers(problem: Problem) -> Makers:
    return {"fronts": Fronts} if crystalline(problem) else {}


class Fronts(Module):
    """Lengths are scaled, and potentials in RT."""

    columns = COLUMNS
    field_units = {"crystalline_fraction": ""}

    def __init__(self, model: Domain) -> None:
        super().__init__(model)
        self.mechanics, self.lithium = model[Mechanics], model[Lithium]
        self.crystals = {p: crystal for p in model.active if (crystal := p.region.crystal)}
        self._turned = {part: fem.Function(part.space) for part in self.crystals}
        for part, crystal in self.crystals.items():
            part.filling, part.turned = self._filling(part, crystal), self._turned[part]
        space = model.space(("Lagrange", 1), [*self.crystals])
        field: dict[str, Any] = {"bounds": (-inf, inf), "block": "diffusive"}
        self._onset = -max(c.voltage for c in self.crystals.values()) / model.thermal_voltage
        """The potential above which a front moves."""
        self.advance = self.unknown(
            "front_advance", space, first=0.0, error=(1e-5, 1e-4), step_error=(1e-2, 0.1), **field
        )
        self.potential_at_front = self.unknown(
            "front_potential", space, first=self._onset, error=(5e-3, 0.0), step_error=None, **field
        )
        """Lithium's, with the work of stress if that slows the front."""
        self._nodes = {part: model.node_entries(self.advance, part) for part in self.crystals}
        self.depth, self.width = fem.Function(space), fem.Function(space)
        for part, nodes in self._nodes.items():
            for function, name in ((self.depth, "front_depth"), (self.width, "front_width")):
                corners = model.body.cell_data[name][part.cells, :, None]
                function.x.array[nodes] = by_node(part, corners)
        self._spent = {part: np.zeros(part.nodes.size) for part in self.crystals}
        """Before this time step: the drive times the state of charge that turning has brought."""
        self._moving = model.constant(1.0)
        """Zero once no crystal is left."""
        self.traces = {
            name: Trace(trace.scale, self._rippling(trace))
            for name, trace in self.mechanics.traces.items()
        }

    def equations(self) -> Equations:
        model, level, q = self.model, self.advance - self.depth, test(self.advance)
        for part, crystal in self.crystals.items():
            amorphous = self._amorphous(part)
            trace = TRACE * self._gain(part)
            held = amorphous * part.filling + (1 - amorphous) * trace
            yield part.soc, (part.soc - held) * test(part.soc) * part.dV_lumped
            # A crystal holds no lithium for its stress to act on.
            own = TILT * self._gain(part) - self.lithium.stress_potential(part)
            yield part.filling, (1 - amorphous) * own * test(part.soc) * part.dV_lumped

            law = part.store(self._motion(part, crystal))
            heading, normal, (rounded, levelled) = (
                ufl.as_vector(law.outputs[name].entries) for name in ("heading", "normal", "eased")
            )
            slope = ufl.grad(level)
            moved = model.ddt(self.advance) - law["speed"] * ufl.dot(heading, slope)
            viscous = law["speed"] * (
                rounded * ufl.grad(self.advance) + levelled * (slope - normal)
            )
            yield self.advance, (moved * q + ufl.dot(viscous, ufl.grad(q))) * part.dx

            mean, weight = self.potential_at_front, self._turning()
            spread = (weight + AWAY[1]) * self.width**2 * ufl.dot(ufl.grad(mean), ufl.grad(q))
            gap = mean - self._potential(part, crystal)
            yield mean, ((weight + AWAY[0]) * gap * q + spread) * part.dV

    def conducted(self, part: Part, flux: Value) -> Value:
        """Lithium reaches a little ahead of the front, so that it is there when a node turns."""
        if part not in self.crystals:
            return flux
        return (TRICKLE + (1 - TRICKLE) * self._passed(part, 1.25)) * flux

    def hardening(self, part: Part) -> Value | None:
        return HARDER - (HARDER - 1) * self._passed(part, 2.0) if part in self.crystals else None

    def strengthening(self, part: Part) -> np.ndarray | float:
        if part not in self.crystals:
            return 1.0
        return HARDER - (HARDER - 1) * self._turned[part].x.array[part.recovery.nodes].mean(axis=1)

    def begin_step(self, past: Sequence[State]) -> None:
        for part, turned in self._turned.items():
            turned.x.array[:] = by_node(part, past[-1].points[part]["amorphous"])
            self._spent[part] = by_node(part, past[-1].points[part]["front_heat"])
        self._moving.value = self._crystalline(past[-1]) > 0

    def cell_variables(self, part: Part) -> Mapping[str, np.ndarray]:
        if part not in self.crystals:
            return {}
        before = self._turned[part].x.array
        now = np.maximum(self._amorphous_at(part, self.advance.x.array), before)
        drive = self.potential_at_front.x.array[self._nodes[part]]
        drive = np.maximum(drive + self.crystals[part].voltage / self.model.thermal_voltage, 0)
        spent = self._spent[part] + drive * part.filling.x.array * (now - before)
        return {"amorphous": by_cell(part, now), "front_heat": by_cell(part, spent)}

    def limit(self, x: np.ndarray, step: np.ndarray, limited: bool) -> bool:
        """Keep the drive within reach of its exponential, and a front's nodes off the wall at full.

        Their stress swings widely between iterates, and Newton's method is slow to leave that wall.
        """
        for part in self.crystals if self._moving.value else ():
            at = self.model.system.slices[part.filling]
            step[at] = np.minimum(step[at], MOST_FILLED * np.abs(1 - x[at]) + TRACE)
        at = self.model.system.slices[self.potential_at_front]
        room = np.maximum(self._onset - x[at], 0) + DRIVE_STEP
        excess = largest(self.model.comm, (step[at] / room).max(initial=0))
        if is_far := bool(self._moving.value and excess > 1):
            step /= excess
        return is_far

    def leeway(self, x: np.ndarray) -> Mapping[fem.Function, np.ndarray]:
        self.model.load(x)
        level = (self.advance.x.array - self.depth.x.array) / self.width.x.array
        found = {self.advance: np.full(len(level), UNRESOLVED)}
        for part, nodes in self._nodes.items():
            factors = 1 + UNRESOLVED * self._moving.value * (level[nodes] < WAKE)
            found |= {part.soc: factors, self.mechanics.p[part]: factors}
        slices = self.model.system.slices
        return {f: own[: slices[f].stop - slices[f].start] for f, own in found.items()}

    def overstep(self, before: State, after: State) -> float:
        turned = (
            after.points[p]["amorphous"] - before.points[p]["amorphous"] for p in self.crystals
        )
        return largest(self.model.comm, max(one.max(initial=0) for one in turned)) / MOST_TURNED

    def blame(self, unknown: fem.Function, node: int) -> str:
        return "the crystal's front cannot take this current, or its cells are too uneven"

    def read(self, state: State) -> Row:
        own = sum(
            self.lithium.shares[p] * p.node_volumes @ by_node(p, state.points[p]["front_heat"])
            for p in self.crystals
        )
        heat = self.lithium.power(summed(self.model.comm, own))
        return dict(zip(COLUMNS, (self._crystalline(state), heat), strict=True))

    def fields(self, part: Part, state: State) -> Mapping[str, Any]:
        if part not in self.crystals:
            return {}
        return {"crystalline_fraction": 1 - by_node(part, state.points[part]["amorphous"])}

    def _filling(self, part: Part, crystal: Crystal) -> fem.Function:
        """It takes the place of soc in the potential. A crystal rests at its front's voltage."""
        at_rest = self.lithium.isotherms.soc_at(part, crystal.voltage)
        self.lithium.first_fillings[part] = float(np.clip(at_rest, 0, 1 - NEARLY_AT_BOUND))
        return self.unknown(
            "filling",
            part.space,
            part=part,
            first=self.lithium.first_fillings[part],
            bounds=(0.0, 1.0),
            block="mixed",
            error=(FILLING_ERROR, 0.0),
            step_error=None,
        )

    def _crystalline(self, state: State) -> float:
        own = sum(
            part.node_volumes @ (1 - by_node(part, state.points[part]["amorphous"]))
            for part in self.crystals
        )
        return float(summed(self.model.comm, own)) / sum(p.volume for p in self.model.active)

    def _gain(self, part: Part) -> Value:
        """Of the filling, since the start."""
        return part.filling - part.number(self.lithium.first_fillings[part])

    def _places(self, advance: Any, depth: Any, width: Any) -> tuple[Any, Any]:
        """Within the front, from 0 to 1, and within its mirror image outside the body.

        The image takes away what has not yet entered, so a front turns as much as it advances
        from its very start.
        """
        return 0.5 + (advance - depth) / width, 0.5 - (advance + depth) / width

    def _amorphous(self, part: Part) -> Value:
        own, image = map(_clipped, self._places(self.advance, self.depth, self.width))
        return ufl.max_value(_ramp(own, ufl) - _ramp(image, ufl), self._turned[part] - 1e-12)

    def _amorphous_at(self, part: Part, advance: np.ndarray) -> np.ndarray:
        places = self._places(advance, self.depth.x.array, self.width.x.array)
        own, image = np.clip(places, 0, 1)[:, self._nodes[part]]
        return np.where(own == 1, 1.0, _ramp(own, np)) - _ramp(image, np)

    def _turning(self) -> Value:
        """How fast a node turns as the front advances, up to 1."""
        own, image = map(_clipped, self._places(self.advance, self.depth, self.width))
        return ufl.sin(pi * own) ** 2 + ufl.sin(pi * image) ** 2

    def _passed(self, part: Part, ahead: float) -> Value:
        """From 0, so many widths ahead of where the front last was, to 1 a width nearer."""
        return _clipped(ahead + (self.model.history(self.advance) - self.depth) / self.width)

    def _potential(self, part: Part, crystal: Crystal) -> Value:
        growth = part.numbers.swelling_ratio(1.0) - part.numbers.swelling_ratio(0.0)
        omega = growth / (part.region.max_concentration or 1) * crystal.slowed_by_stress
        return (
            self.lithium.mu + part.number(omega * STRESS / self.model.RT) * self.mechanics.p[part]
        )

    def _motion(self, part: Part, crystal: Crystal) -> dict[str, Sequence[Value]]:
        """The speed, and what depends on the front's direction, which is the last step's.

        The level set moves along its `heading`. Of its two viscosities one rounds kinks, and the
        other acts along the normal alone, where it keeps the slope at 1 and moves no front.
        """
        model, axes = self.model, self.model.symmetry.dimension
        drive = self.potential_at_front + part.number(crystal.voltage / model.thermal_voltage)
        slope = ufl.grad(model.history(self.advance) - self.depth)
        normal = slope / ufl.sqrt(ufl.dot(slope, slope) + FLAT**2)
        speeds, heading, turning = crystal.velocity, normal, 0.0
        if isinstance(speeds, Speeds) and part.material.orientation:
            quickest, turning = max(speeds), speeds.steepest / max(speeds)
            varied = variable(model.symmetry.vector(slope), 4)
            size = ufl.sqrt(ufl.dot(varied, varied) + FLAT**2)
            own = (
                part.material.orientation.axes.T
                * varied
                / ufl.sqrt(ufl.dot(varied, varied) + 1e-12)
            )
            logs = (part.number(np.log(one / quickest)) for one in speeds)
            relative = ufl.exp(sum(a * b for a, b in zip(speeds.shares(own), logs, strict=True)))
            heading = ufl.diff(relative * size, varied)
        else:
            quickest = speeds.mean if isinstance(speeds, Speeds) else speeds
        rate = ufl.max_value(ufl.exp(ufl.min_value(drive, 100.0)) - 1, 0)
        rounded = part.number(ROUNDED + ROUNDED_BY_FACETS * turning)
        return {
            "speed": [self._moving * part.number(quickest / model.length) * rate],
            "heading": [heading[n] for n in range(axes)],
            "normal": [normal[n] for n in range(axes)],
            "eased": [rounded * self.width, self.width / 2],
        }

    def _rippling(self, trace: Trace) -> Any:
        return lambda peak, now: max(trace.allowed(peak, now), RIPPLE * peak * float(self._moving))


def _clipped(x: Value) -> Value:
    return ufl.min_value(ufl.max_value(x, 0), 1)


def _ramp(x: Any, maths: Any) -> Any:
    """From 0 to 1. Its slopes at any evenly spaced points, two or more, have the same sum."""
    return x - maths.sin(2 * pi * x) / (2 * pi)
