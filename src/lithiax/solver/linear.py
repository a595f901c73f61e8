"""The linear solver inside Newton's method."""

from collections.abc import Mapping

from petsc4py import PETSc

from lithiax.solver.system import System

DIRECT = {
    "ksp_type": "preonly",
    "pc_type": "lu",
    "pc_factor_mat_solver_type": "mumps",
    "mat_mumps_icntl_6": 0,  # no ordering or scaling from the values of the first matrix:
    "mat_mumps_icntl_8": 7,  # they change by many orders with the time step
    "mat_mumps_icntl_14": 100,  # room for delayed pivots
}


def configure(snes: PETSc.SNES, options: Mapping[str, object]) -> None:
    """Apply PETSc options, given without prefix or dash, to this solver alone."""
    prefix = f"lithiax_{id(snes)}_"
    snes.setOptionsPrefix(prefix)
    database = PETSc.Options(prefix)
    for name, value in options.items():
        database[name.lstrip("-")] = value
    snes.setFromOptions()


def options_for(system: System, choice: str) -> dict[str, object]:
    """The PETSc options of the default solver for this system."""
    return dict(DIRECT)
