"""What the physics can tell Newton's method: the accuracy needed, and how far to trust a step."""

import math

from mpi4py import MPI

import numpy as np
from dolfinx import fem

from lithiax.constants import HOUR
from lithiax.materials.potentials import Isotherm
from lithiax.physics.model import Model
from lithiax.solver.newton import Goal

SOC_ERROR = 1e-5
STRESS_ERROR = 1e-3
"""Of the largest mean stress; likewise for displacement and current."""
POTENTIAL_ERROR = 2e-2
VOLTAGE_ERROR = 1e-3
"""Both in RT."""
LITHIUM_ERROR = 1e-11
"""Of the capacity, in a step."""
OVERPOTENTIAL_STEP = 4.0
"""In RT: about as far as an exponential can be taken for its tangent."""


class Steering:
    """Works on vectors of all the unknowns. Every rank calls every method."""

    def __init__(self, model: Model) -> None:
        self.model, self.fields, self.comm = model, model.fields, model.system.comm
        self.blocks = model.system.blocks
        temperature = model.fields.problem.temperature
        self._isotherms = {p: Isotherm(p.region.potential, temperature) for p in model.active}
        self._work = {part: fem.Function(part.space) for part in model.active}
        self._wet = np.zeros(len(self.fields.mu.x.array), dtype=bool)
        for part, areas in model.node_areas.items():
            self._wet[part.node_potentials[areas > 0]] = True

    def goal(self, guess: np.ndarray, sharpness: float) -> Goal:
        """`sharpness` divides every error allowed."""
        fields, blocks, model = self.fields, self.blocks, self.model
        sizes = [np.abs(guess[blocks[f]]).max(initial=0) for f in (fields.u, *self._stresses)]
        displacement, *stresses = np.max(self.comm.allgather(sizes), axis=0)
        weights = np.zeros_like(guess)
        weights[blocks[fields.u]] = 1 / (STRESS_ERROR * (displacement + 1e-4))
        for stress in self._stresses:
            weights[blocks[stress]] = 1 / (STRESS_ERROR * (max(stresses) + 1e-3))
        for part in model.active:
            weights[blocks[part.soc]] = 1 / SOC_ERROR
        weights[blocks[fields.mu]] = 1 / (POTENTIAL_ERROR if fields.cycling else VOLTAGE_ERROR)
        if fields.cycling and (circuit := guess[blocks[fields.circuit]]).size:
            floor = LITHIUM_ERROR * HOUR / float(fields.span) + 1e-9
            errors = [VOLTAGE_ERROR, STRESS_ERROR * abs(circuit[1]) + 1e3 * floor]
            weights[blocks[fields.circuit]] = np.reciprocal(errors)
        return Goal(sharpness * weights, self.restrain, self.conserves)

    def confine(self, last: np.ndarray, guess: np.ndarray) -> None:
        """Keep an extrapolated guess from going most of the way to a bound, or past it."""
        for part in self.model.active:
            soc, before = guess[self.blocks[part.soc]], last[self.blocks[part.soc]]
            np.maximum(soc, np.minimum(before, before / 4), out=soc)
            if part.bounded:
                np.minimum(soc, np.maximum(before, (3 + before) / 4), out=soc)

    def restrain(self, x: np.ndarray, step: np.ndarray) -> bool:
        """Keep the step near the open-circuit curves, and within reach of the kinetics."""
        amendments, strays = {}, False
        for part, isotherm in self._isotherms.items():
            at = self.blocks[part.soc]
            shorter, amendments[part] = isotherm.restrain(x[at], step[at])
            step[at] += shorter
            strays = strays or bool(shorter.any() or amendments[part].any())
        strays = self.comm.allreduce(strays, MPI.LOR)
        if not self.fields.cycling:
            return strays
        if strays:
            self._amend_potential(step, amendments)
        surface = self.model.surface
        leap = self._overpotential_leap(step) if surface.kinetic else 0.0
        if leap <= OVERPOTENTIAL_STEP and not strays:
            return False
        if surface.control.kind != "voltage" and surface.kinetic:
            step[:] = self.balanced(x + step) - x
            leap = self._overpotential_leap(step, spread=True)
        step *= OVERPOTENTIAL_STEP / max(leap, OVERPOTENTIAL_STEP)
        return True

    def conserves(self, x: np.ndarray) -> bool:
        """Whether the lithium gained is what the current brought."""
        model, fields = self.model, self.fields
        if not fields.cycling:
            return True
        model.show(x)
        gained = sum(
            part.share * model.node_volumes[part] @ (part.soc.x.array - part.soc_history.x.array)
            for part in model.active
        )
        span, allowed = float(fields.span), LITHIUM_ERROR
        brought = span * (fields.circuit.x.array[1] * model.capacity / HOUR + model.rate("supply"))
        if model.surface.reservoirs:  # their conductance magnifies the rounding of the potential
            allowed += 1e-8 * span / min(model.diffusion_times)
        return abs(self.comm.allreduce(gained) - brought) < allowed * model.capacity

    def balanced(self, x: np.ndarray) -> np.ndarray:
        """x with the voltage that drives its current: Butler-Volmer, inverted."""
        model, surface = self.model, self.model.surface
        model.show(x)
        circuit = self.fields.circuit.x.array
        circuit[0] = -model.surface_mean(model.potential)
        current = circuit[1] * model.capacity / HOUR
        factors = [part.region.symmetry_factor for part in surface.faces]
        for _ in range(surface.kinetic * (1 if len(set(factors)) == 1 else 12)):
            inward, outward = model.rate("inward"), model.rate("outward")
            if 0 < inward < math.inf and 0 < outward < math.inf:
                circuit[0] += _overpotential(inward, outward, current, float(np.mean(factors)))
        return model.system.gather()

    @property
    def _stresses(self) -> list[fem.Function]:
        return [part.p for part in self.model.parts]

    def _amend_potential(self, step: np.ndarray, amendments: dict) -> None:
        total, at = np.zeros_like(self.fields.mu.x.array), self.blocks[self.fields.mu]
        for part, own in amendments.items():
            work = self._work[part].x
            work.array[: len(own)] = own
            work.scatter_forward()
            nodes = np.flatnonzero(work.array)
            total[part.node_potentials[nodes]] = work.array[nodes]
        step[at] += total[: at.stop - at.start]

    def _overpotential_leap(self, step: np.ndarray, spread: bool = False) -> float:
        """The largest change of overpotential, or half the range of the changes."""
        mu = step[self.blocks[self.fields.mu]]
        wet = mu[self._wet[: len(mu)]]
        own = wet.max(initial=-np.inf), (-wet).max(initial=-np.inf)
        voltage = step[self.blocks[self.fields.circuit]].tolist()[:1] or [-np.inf]
        up, down, shift = np.max(self.comm.allgather([*own, *voltage]), axis=0)
        return float((up + down) / 2 if spread else max(up + shift, down - shift))


def _overpotential(inward: float, outward: float, current: float, alpha: float) -> float:
    """Solve inward exp(-alpha e) - outward exp((1 - alpha) e) = current, in logarithms."""
    if current < 0:
        return -_overpotential(outward, inward, -current, 1 - alpha)
    e, drawn = 0.0, math.log(current) if current else -math.inf
    for _ in range(50):
        back = math.log(outward) + (1 - alpha) * e
        total = float(np.logaddexp(back, drawn))
        gap = math.log(inward) - alpha * e - total
        e += gap / (alpha + (1 - alpha) * math.exp(back - total))
        if abs(gap) < 1e-12:
            break
    return e
