"""The cells that resolve the boundary between two phases."""

from math import inf

import numpy as np

from lithiax.errors import InputError
from lithiax.geometry.cells import volumes, widths
from lithiax.geometry.grid import Grid
from lithiax.problem import Problem
from lithiax.problem.cracks import grows
from lithiax.problem.phases import boundary_width, separating
from lithiax.problem.units import rounded

ACROSS, ON_A_LINE = 2.0, 8.0
"""The cells of a built-in shape within the width of a phase boundary."""
LEAST_IN_LAYER = 8
FEW, TOO_FEW = 1.5, 1.0
"""With fewer, a boundary moves by jerks; and with fewer still, it sticks to the nodes."""
MOST_COARSE = 0.05
"""The share of a region's volume that may lie in coarser cells."""


def phase_cell(problem: Problem, name: str | None = None) -> float:
    """The largest cell, in metres, for the phases of a built-in shape's region, or of them all."""
    widths = [boundary_width(problem, one) for one in problem.regions if name in (None, one)]
    return min(widths, default=inf) / (ON_A_LINE if _is_line(problem) else ACROSS)


def ungraded_cell(problem: Problem, name: str, thickness: float) -> float:
    """In metres, a size below which a layer that separates need not be graded; or else 0.

    Its gradient energy keeps a surface smooth, and thin cells would only slow the solver.
    """
    if _is_line(problem) or (size := phase_cell(problem, name)) == inf:
        return 0.0
    return min(size, thickness / LEAST_IN_LAYER)


def checked_for_phases(grid: Grid, problem: Problem) -> Grid:
    """Refuse cells that would hold a phase boundary fast, and warn of those that nearly would."""
    for name in separating(problem):
        width, size = boundary_width(problem, name), _size(grid, name)
        if size * FEW <= width:
            continue
        geometry, wanted = problem.geometry, rounded(width / ACROSS)
        how = f"Refine the mesh to {wanted}"
        if geometry.shape and problem.solver.refinement < 1:
            how = "Raise solver.refinement"
        elif geometry.refinable:
            how = f"Set geometry.cell_size to {wanted}"
        wider = (ACROSS * size / width) ** 2 * (problem.regions[name].gradient_energy or 0.0)
        text = (
            f"the cells of {name!r} are {rounded(size)} across, and the boundary between its "
            f"phases is {rounded(width)} wide: it would "
            f"{'move by jerks' if size * TOO_FEW <= width else 'stick to the nodes'}. {how}, or "
            f"widen the boundary with a gradient_energy of {wider:.2g} J/m."
        )
        if size * TOO_FEW > width:
            raise InputError(f"geometry: {text}")
        grid = grid.warned(f"geometry: {text}")
    return grid


def _is_line(problem: Problem) -> bool:
    """Or a strip one cell across, as a cylinder or film is unless it cracks."""
    is_strip = problem.geometry.shape in ("cylinder", "film") and not grows(problem)
    return is_strip or problem.geometry.dimension == 1


def _size(grid: Grid, name: str) -> float:
    """In metres, of the coarser cells of a region."""
    cells = grid.cells[grid.region == grid.region_names.index(name)]
    sizes, volume = (of(grid.shape, grid.points, cells) for of in (widths, volumes))
    coarse = np.quantile(sizes, 1 - MOST_COARSE, weights=volume, method="inverted_cdf")
    return float(coarse) * grid.length
