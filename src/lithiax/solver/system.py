"""Blocked unknowns and their compiled forms, seen as one vector, one residual and one matrix."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, pairwise

from mpi4py import MPI
from petsc4py import PETSc

import numpy as np
from dolfinx import fem, la
from dolfinx.fem import petsc

HELD_STIFFNESS = 1e6
"""So much more than the body's own that a coarse level of multigrid is held too."""


def owned_size(function: fem.Function) -> int:
    dofmap = function.function_space.dofmap
    return int(dofmap.index_map.size_local * dofmap.index_map_bs)


@dataclass(frozen=True)
class System:
    """R(x) = 0, where x joins this rank's entries of every unknown."""

    unknowns: Sequence[fem.Function]
    residual_forms: Sequence[fem.Form]
    jacobian_forms: Sequence[Sequence[fem.Form | None]]
    held: np.ndarray
    """Owned entries of the first unknown that keep the value of the first guess."""
    before_residual: Callable[[], None]
    before_jacobian: Callable[[], None]

    @cached_property
    def comm(self) -> MPI.Comm:
        return self.unknowns[0].function_space.mesh.comm

    @cached_property
    def blocks(self) -> dict[fem.Function, slice]:
        ends = accumulate(map(owned_size, self.unknowns), initial=0)
        return {f: slice(*span) for f, span in zip(self.unknowns, pairwise(ends), strict=True)}

    @cached_property
    def matrix(self) -> PETSc.Mat:
        return petsc.create_matrix(self.jacobian_forms)

    def gather(self) -> np.ndarray:
        """The vector that the unknowns hold now."""
        return np.concatenate([f.x.array[: at.stop - at.start] for f, at in self.blocks.items()])

    def scatter(self, x: np.ndarray) -> None:
        for function, at in self.blocks.items():
            function.x.array[: at.stop - at.start] = x[at]
            function.x.scatter_forward()

    def residual(self, x: np.ndarray) -> np.ndarray:
        self.scatter(x)
        self.before_residual()
        result = np.empty_like(x)
        for form, row, at in zip(
            self.residual_forms, self._rows, self.blocks.values(), strict=True
        ):
            row.array[:] = 0
            fem.assemble_vector(row.array, form)
            row.scatter_reverse(la.InsertMode.add)
            result[at] = row.array[: at.stop - at.start]
        result[self.held] = 0
        return result

    def linearise(self, x: np.ndarray) -> None:
        """Fill `matrix` with the Jacobian at x."""
        self.scatter(x)
        self.before_jacobian()
        self.matrix.zeroEntries()
        petsc.assemble_matrix(self.matrix, self.jacobian_forms)
        self.matrix.assemble()
        rows = self.held + self.matrix.getOwnershipRange()[0]
        self.matrix.zeroRowsColumns(rows.astype(PETSc.IntType), HELD_STIFFNESS)

    @cached_property
    def _rows(self) -> list[la.Vector]:
        return [fem.create_vector(f.function_space) for f in self.unknowns]
