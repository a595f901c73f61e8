"""What open-circuit curves tell the solver: how far to trust a step, and what an error is worth."""

from collections.abc import Callable

import numpy as np
from dolfinx import fem

from lithiax.materials.potentials import Isotherm, open_circuit_voltage, thermodynamic_factor
from lithiax.parallel import everywhere
from lithiax.physics.domain import Domain
from lithiax.physics.part import Part
from lithiax.problem.laws import Hysteresis

SOC_ERRORS, SOC_WORTH = (1e-5, 5e-4), 3e-3
"""Newton's method may leave an error in soc, between these two, that is worth so many RT.

It is least in silicon, where 1e-5 is half a megapascal, and most on a plateau of graphite.
"""
MOST_LEEWAY = 10.0
"""Where a curve is flatter than an ideal solution's, an error in soc is worth as much less, so a
time step may make up to this many times more."""
NEAR_PLATEAU = 0.08
"""A node this near a plateau, in soc, may have made its error on it."""


class Isotherms:
    """Those of the active regions. Vectors are of all the unknowns."""

    def __init__(self, model: Domain) -> None:
        self._model, self._curves, self._leeways = model, {}, {}
        for part in model.active:
            law, temperature = part.region.potential, model.problem.temperature
            self._curves[part] = Isotherm(law, temperature)
            soc, factor = thermodynamic_factor(law, temperature)
            grid = np.linspace(0, 1, 51)
            nearby = [factor[np.abs(soc - at) <= NEAR_PLATEAU].min(initial=1) for at in grid]
            self._leeways[part] = grid, 1 / np.maximum(nearby, 1 / MOST_LEEWAY)
        self._shared = {part: fem.create_vector(part.space) for part in model.active}

    def soc_errors(self, part: Part) -> Callable[[np.ndarray], np.ndarray]:
        """From the slope of the potential in a confined spot."""
        soc, curve = np.linspace(0, 1, 101), self._curves[part]
        slope = np.gradient(np.interp(soc, curve.soc, curve.potential), soc)
        least, most = SOC_ERRORS
        worth = np.clip(slope + self._squeeze(part, soc), SOC_WORTH / most, SOC_WORTH / least)
        worth = np.maximum(worth, self._turning(part, soc))  # noise would walk it off its branch
        return lambda now: SOC_WORTH / np.interp(now, soc, worth)

    def soc_at(self, part: Part, voltage: float) -> float:
        """Without stress."""
        curve = self._curves[part]
        potential = -voltage / self._model.thermal_voltage
        return float(np.interp(potential, curve.potential - curve.soc, curve.soc))

    def slopes(self, x: np.ndarray) -> list[np.ndarray]:
        slices = self._model.system.slices
        return [curve.slope_at(x[slices[part.filling]]) for part, curve in self._curves.items()]

    def leeways(self, x: np.ndarray) -> dict[fem.Function, np.ndarray]:
        slices = self._model.system.slices
        return {p.soc: np.interp(x[slices[p.soc]], *table) for p, table in self._leeways.items()}

    def limit(self, x: np.ndarray, step: np.ndarray) -> dict[Part, np.ndarray]:
        """Shorten the step in soc where it strays from a curve.

        If it did anywhere, the result is what to add to the potential at each region's nodes.
        """
        amendments = {}
        for part, curve in self._curves.items():
            at = self._model.system.slices[part.filling]
            if found := curve.limit(x[at], step[at]):
                step[at] += found[0]
                amendments[part] = found[1]
        if everywhere(self._model.comm, not amendments):
            return {}
        for part, vector in self._shared.items():
            vector.array[: len(part.own_node_volumes)] = amendments.get(part, 0.0)
            vector.scatter_forward()
        return {part: vector.array for part, vector in self._shared.items()}

    def _turning(self, part: Part, soc: np.ndarray) -> np.ndarray | float:
        """What hysteresis adds to the slope, where lithium turns back."""
        law, temperature = part.region.potential, self._model.problem.temperature
        if not isinstance(law, Hysteresis):
            return 0.0
        low, high = (open_circuit_voltage(one, soc, temperature) for one in law.branches)
        return np.abs(high - low) / law.soc_scale / self._model.thermal_voltage

    def _squeeze(self, part: Part, soc: np.ndarray) -> np.ndarray:
        """What stress adds to the slope, in a spot that elastic material surrounds."""
        shear, compressibility = part.numbers.moduli(soc)
        growth = part.numbers.growth(soc) ** 2 / np.abs(part.numbers.swelling_ratio(soc))
        energy = growth / (3 / (4 * shear) + compressibility)
        return energy / (part.region.max_concentration or 1) / self._model.RT
