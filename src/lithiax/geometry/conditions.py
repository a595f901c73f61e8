"""What holds on each boundary: the problem's own conditions, and those of the shape."""

from lithiax.geometry.grid import Grid
from lithiax.problem import Boundary, Problem


def conditions(grid: Grid, problem: Problem) -> dict[str, Boundary]:
    """A shape's own electrolyte boundaries give way to those that the problem names."""
    found, plain = dict(problem.boundaries), Boundary()
    if not any(boundary.electrolyte for boundary in found.values()):
        for name in grid.wet:
            if (boundary := found.get(name, plain)).voltage is None:
                found[name] = boundary.model_copy(update={"electrolyte": True})
    for name, axis in grid.held.items():
        boundary = found.get(name, plain)
        found[name] = boundary.model_copy(update={"fixed": tuple(sorted({*boundary.fixed, axis}))})
    return found
