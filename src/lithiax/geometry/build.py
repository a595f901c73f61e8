"""The grid of a problem."""

from lithiax.geometry import layered
from lithiax.geometry.grid import Grid
from lithiax.problem import Problem


def make_grid(problem: Problem) -> Grid:
    """Mesh the problem's shape, on one rank. The same problem always gives the same grid."""
    geometry = problem.geometry
    if geometry.shape == "spheroid":
        from lithiax.geometry.spheroid import spheroid

        return spheroid(problem)
    if geometry.dimension == 1:
        return layered.line(problem)
    return getattr(layered, geometry.shape)(problem)
