"""A way past a jump, as when faces stick and slip, or a fold snaps shut.

There no equilibrium lies near the last one, however short the time step. So every node is tied by a
spring to where it was. The springs are tied anew, weaker, after each solve, until there are none:
the body creeps to its next equilibrium, which holds no trace of them.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property

import numpy as np
from dolfinx import fem, la

from lithiax.physics.domain import Domain
from lithiax.physics.mechanics import Mechanics
from lithiax.physics.module import Module, Solve
from lithiax.physics.moduli import moduli
from lithiax.solver.links import Coupling, Link, global_entries
from lithiax.solver.unknowns import owned_size

FIRST, STRONGEST, WEAKEST = 1e-2, 30.0, 1e-5
"""Of a spring, over the stiffness of the cells at its node."""
WEAKER, STRONGER = 4.0, 8.0
"""After a solve that succeeds, and one that fails."""
MOST_SOLVES = 40


class Steadying(Module, Link):
    def __init__(self, model: Domain) -> None:
        super().__init__(model)
        self._u, self._strength, self._knots = model[Mechanics].u, 0.0, np.zeros(0)
        self.unknowns = [self._u]

    def links(self) -> Sequence[Link]:
        return [self]

    def rescue(self, guess: np.ndarray, solved: Solve) -> np.ndarray | None:
        """Only faces that touch, or cells that fold, make a jump likely."""
        if not any(link.is_stiff for link in self.model.system.equations.links):
            return None
        x, strength = guess, FIRST
        try:
            for _ in range(MOST_SOLVES):
                self._strength = strength if strength > WEAKEST else 0.0
                self._knots, self.model.needs_jacobian = x[self.model.system.slices[self._u]], True
                if (found := solved(x)) is not None:
                    if not self._strength:
                        return found
                    x, strength = found, strength / WEAKER
                elif (strength := STRONGER * strength) > STRONGEST:
                    break
            return None
        finally:
            self._strength = 0.0

    def add_residual(self, residual_of: Callable[[fem.Function], np.ndarray]) -> None:
        self.is_stiff = bool(self._strength)
        if self._strength:
            moved = self._u.x.array[: len(self._knots)] - self._knots
            residual_of(self._u)[:] += self._strength * self._springs * moved

    def jacobian(self) -> Iterator[Coupling]:
        if self._strength:
            nodes = np.arange(len(self._springs) // self.model.symmetry.dimension)
            entries, values = (
                global_entries(self._u, nodes)[:, None],
                self._strength * self._springs,
            )
            yield Coupling(self._u, self._u, entries, entries, values[:, None, None])

    @cached_property
    def _springs(self) -> np.ndarray:
        """For each entry that this rank owns."""
        space, dimension = self._u.function_space, self.model.symmetry.dimension
        vector, coordinates = fem.create_vector(space), space.tabulate_dof_coordinates()
        for part, modulus in zip(self.model.parts, moduli(self.model), strict=True):
            nodes = space.dofmap.list[part.cells]
            squares = (np.ptp(coordinates[nodes], axis=1) ** 2).sum(axis=1)
            shares = modulus * part.point_volumes.sum(axis=1) / squares
            np.add.at(vector.array.reshape(-1, dimension), nodes, shares[:, None, None])
        vector.scatter_reverse(la.InsertMode.add)
        return vector.array[: owned_size(self._u)].copy()
