"""Cahn and Hilliard's equation: a gradient energy, which lets a potential fall with lithium.

    mu = ... - gradient_energy / max_concentration Div Grad soc        Grad soc . N = 0

The gradient is that of the reference body. Coherency stress and the surface reaction need nothing
here, since they act on the same potential. `cycling.nucleation` keeps the time steps short enough.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import ufl
from dolfinx import fem

from lithiax.materials.algebra import Value
from lithiax.parallel import everywhere, summed
from lithiax.physics.domain import Domain
from lithiax.physics.lithium import Lithium
from lithiax.physics.module import Equations, Module, Row, test
from lithiax.physics.part import Part
from lithiax.physics.phases.disorder import disorder
from lithiax.physics.phases.energy import FreeEnergy
from lithiax.physics.state import State
from lithiax.physics.stored import Entries
from lithiax.problem import phases

DISTURBANCE = 1e-4
"""In RT, the root mean square of a fixed roughness of the potential, from which phases grow."""


class Phases(Module):
    """Of the regions that have a `gradient_energy`."""

    field_units = {"phase": ""}

    def __init__(self, model: Domain) -> None:
        super().__init__(model)
        problem, names = model.problem, phases.with_gradients(model.problem)
        self.columns, self.lithium = phases.columns(problem), model[Lithium]
        self.parts = [part for part in model.active if part.name in names]
        self.gradients = {
            p: phases.gradient_of(problem, p.name) / model.length**2 for p in self.parts
        }
        self.spinodals = {p: phases.miscibility(problem, p.name).spinodals for p in self.parts}
        self._disturbances = {part: fem.Function(part.space) for part in self.parts}
        for part, field in self._disturbances.items():
            field.x.array[:] = DISTURBANCE * self.disorder(part, 0) * self.lithium.in_time
        self._energy = FreeEnergy(model, self.gradients, self._disturbances)

    def disorder(self, part: Part, number: int) -> np.ndarray:
        """At the nodes, one of any number of random fields that `geometry.seed` settles."""
        seed = self.model.problem.geometry.seed or 0, number
        finest = self.gradients.get(part, 1.0) ** 0.5
        return disorder(part.space.tabulate_dof_coordinates(), finest, seed)

    def equations(self) -> Equations:
        for part, gradient in self.gradients.items():
            soc, grad = part.soc, ufl.grad
            yield soc, part.number(gradient) * ufl.dot(grad(soc), grad(test(soc))) * part.dV

    def potential(self, part: Part) -> Value | None:
        return self._disturbances.get(part)

    def point_variables(self, part: Part) -> Mapping[str, Entries]:
        return self._energy.point_variables(part)

    def unstable(self, part: Part, x: np.ndarray) -> np.ndarray:
        """Which of a region's own nodes are within a spinodal."""
        soc = x[self.model.system.slices[part.soc]]
        within = [(low < soc) & (soc < high) for low, high in self.spinodals.get(part, ())]
        return np.any([np.zeros(len(soc), dtype=bool), *within], axis=0)

    def amend_guess(self, x: np.ndarray) -> None:
        """An old Jacobian does not know that a disturbance too small to be judged now grows."""
        within = any(self.unstable(part, x).any() for part in self.parts)
        self.model.needs_transport_jacobian = not everywhere(self.model.comm, not within)

    def read(self, state: State) -> Row:
        own = np.zeros(2)
        for part, spinodals in self.spinodals.items():
            if spinodals:
                passed = self._passed(part)
                rich, mixed = passed[-1], 4 * np.sum(passed * (1 - passed), axis=0)
                own += np.array([rich, mixed]) @ part.node_volumes
        shares = summed(self.model.comm, own) / sum(part.volume for part in self.parts)
        row = dict(zip(phases.FRACTIONS, shares.tolist(), strict=True))
        return row | {phases.FREE_ENERGY: self._energy.of(state)}

    def fields(self, part: Part, state: State) -> Mapping[str, Any]:
        """`phase` counts from 0 in the poorest."""
        return {"phase": self._passed(part).sum(axis=0)} if part in self.parts else {}

    def _passed(self, part: Part) -> np.ndarray:
        """(spinodal, node): from 0 to 1 across its middle half, which no phase reaches into."""
        low, high = np.reshape(self.spinodals[part], (-1, 2, 1)).swapaxes(0, 1)
        return np.clip(2 * (part.soc.x.array - low) / (high - low) - 0.5, 0, 1)
