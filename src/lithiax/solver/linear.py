"""The linear solver inside Newton's method: sparse LU, or a field split with multigrid."""

from collections.abc import Mapping
from itertools import count

from petsc4py import PETSc

from dolfinx import fem
from dolfinx.fem.petsc import interpolation_matrix

from lithiax.solver.system import System, owned_size

MOST_DIRECT = 30_000
"""Unknowns in three dimensions. About here a factorisation stops paying for its quick solves."""

type Options = dict[str, object]

_NUMBERS = count()


def _under(prefix: str, options: Options) -> Options:
    return {f"{prefix}_{name}": value for name, value in options.items()}


DIRECT: Options = {
    "ksp_type": "preonly",
    "pc_type": "lu",
    "pc_factor_mat_solver_type": "mumps",
    "mat_mumps_icntl_6": 0,  # no ordering or scaling from the values of the first matrix:
    "mat_mumps_icntl_8": 7,  # they change by many orders with the time step
    "mat_mumps_icntl_14": 100,  # room for delayed pivots
}
DISSECTED = DIRECT | {"mat_mumps_icntl_7": 5}
"""With the ordering of METIS, which halves the work of a solid."""

MULTIGRID: Options = {
    "ksp_type": "preonly",
    "pc_type": "mg",
    "pc_mg_levels": 2,
    "pc_mg_galerkin": "both",
    **_under("mg_levels", {"ksp_type": "chebyshev", "ksp_max_it": 2, "pc_type": "jacobi"}),
    **_under("mg_coarse", DISSECTED),
}
"""From quadratic to linear displacements, which are a seventh as many."""

ITERATIVE: Options = {
    "ksp_type": "gmres",  # preconditioned on the left, it measures errors and not residuals
    "ksp_rtol": 1e-3,
    "ksp_gmres_restart": 60,
    "ksp_max_it": 300,
    "pc_type": "fieldsplit",
    "pc_fieldsplit_type": "schur",
    "pc_fieldsplit_schur_fact_type": "lower",
    "pc_fieldsplit_schur_precondition": "selfp",
    **_under("fieldsplit_u", MULTIGRID),
    **_under("fieldsplit_rest", DISSECTED),
}
"""The displacement is split from the linear fields, which stay coupled among themselves."""


class LinearSolver:
    """Configures `snes` alone. The user's PETSc `options` come without a prefix, and prevail."""

    def __init__(
        self, snes: PETSc.SNES, system: System, choice: str, options: Mapping[str, object]
    ) -> None:
        self._ksp, self._u = snes.getKSP(), system.unknowns[0]
        solid = self._u.function_space.mesh.topology.dim == 3
        large = solid and system.matrix.getSize()[0] > MOST_DIRECT
        iterative = choice == "iterative" or (choice == "auto" and large)
        defaults = ITERATIVE if iterative else DISSECTED if solid else DIRECT
        snes.setOptionsPrefix(prefix := f"lithiax{next(_NUMBERS)}_")
        database = PETSc.Options(prefix)
        for name, value in {"snes_linesearch_type": "none", **defaults, **options}.items():
            database[name.lstrip("-")] = value
        snes.setFromOptions()
        self._unfinished = self._ksp.getPC().getType() == "fieldsplit"
        if self._unfinished:
            self._split(system)

    def prepare(self, matrix: PETSc.Mat) -> None:
        """Give the multigrid its coarse space. It exists only once there is a matrix to split."""
        if self._unfinished:
            self._unfinished = False
            self._ksp.setOperators(matrix)
            self._ksp.setUp()
            inner = self._ksp.getPC().getFieldSplitSubKSP()[0].getPC()
            if inner.getType() == "mg":
                fine = self._u.function_space
                coarse = fem.functionspace(fine.mesh, ("Lagrange", 1, self._u.ufl_shape))
                prolongation = interpolation_matrix(coarse, fine)
                prolongation.assemble()
                inner.setMGInterpolation(1, prolongation)

    def _split(self, system: System) -> None:
        (start, end), size = system.matrix.getOwnershipRange(), owned_size(self._u)
        moved = PETSc.IS().createStride(size, start, 1, system.comm)
        moved.setBlockSize(self._u.function_space.dofmap.index_map_bs)
        rest = PETSc.IS().createStride(end - start - size, start + size, 1, system.comm)
        self._ksp.getPC().setFieldSplitIS(("u", moved), ("rest", rest))
