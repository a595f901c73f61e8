"""Cracks that grow, bonds that fail, and the energy release rate of a crack of fixed size."""

from typing import Any

from lithiax.physics.fracture import keys
from lithiax.problem.features import CellSizes, Feature, Makers


def _cell_sizes(problem: Any, region: str) -> CellSizes | None:
    if region not in keys.brittle(problem):
        return None
    from lithiax.physics.fracture.phase_field.cells import crack_cell

    size = crack_cell(problem, region)
    return CellSizes(size, size, size, everywhere=False)


def _mesher(problem: Any) -> Any:
    if not (keys.grows(problem) and problem.geometry.layered and problem.geometry.dimension != 3):
        return None
    from lithiax.physics.fracture.phase_field.shapes import cracked

    return cracked


def _prepared(problem: Any, grid: Any) -> Any:
    if keys.is_watched(problem):
        from lithiax.physics.fracture.release_rate.flaw import Flaw

        Flaw.of(problem)  # which refuses a crack that does not fit
    if keys.grows(problem):
        from lithiax.physics.fracture.phase_field.cells import with_crack_lengths

        grid = with_crack_lengths(grid, problem)
    if problem.interfaces:
        from lithiax.physics.fracture.cohesive.splitting import with_interfaces

        grid = with_interfaces(grid, problem)
    return grid


def _modules(problem: Any) -> Makers:
    found: dict[str, Any] = {}
    if keys.is_watched(problem):
        from lithiax.physics.fracture.release_rate.module import ReleaseRate

        found["fracture"] = ReleaseRate
    if keys.grows(problem):
        from lithiax.physics.fracture.phase_field.module import PhaseFieldFracture

        found["cracks"] = PhaseFieldFracture
    if problem.interfaces:
        from lithiax.physics.fracture.cohesive.module import CohesiveZones

        found["bonds"] = CohesiveZones
    if keys.grows(problem) or problem.interfaces:
        from lithiax.physics.fracture.totals import FractureTotals

        found["breaking"] = FractureTotals
    return found


FEATURE = Feature(
    modules=_modules,
    keys=keys.KEYS,
    region_keys=keys.REGION_KEYS,
    columns=keys.columns,
    faults=keys.faults,
    cell_sizes=_cell_sizes,
    parting=lambda problem: [{*one.between} for one in problem.interfaces or ()],
    mesher=_mesher,
    prepared=_prepared,
)
