"""A pillar or an island, bonded to a substrate."""

from dataclasses import dataclass, replace
from itertools import accumulate, pairwise
from math import ceil, hypot, inf, pi

import gmsh

from lithiax.geometry.mesh.grid import Grid
from lithiax.geometry.mesh.limits import check_size
from lithiax.geometry.shapes.grading import active_thickness, cells_along
from lithiax.geometry.shapes.revolve import revolved
from lithiax.geometry.shapes.sketch import Sketch, sketch
from lithiax.geometry.shapes.strips import finished
from lithiax.geometry.sizes import cell_sizes
from lithiax.problem import Problem
from lithiax.problem.features import features

AT_SURFACE, GROWTH = 1 / 10, 0.35
"""The size of a cell over the lesser of radius and height, and its growth with depth."""
COARSER_IN_3D = 2.0
SECTORS = 3
"""The number of sectors in a quarter turn."""


@dataclass(frozen=True)
class Outline:
    """The first layer is the substrate, whose top is y = 0."""

    regions: list[str]
    levels: list[float]
    radius: float
    edge: float
    bonds: list[float]
    """The levels of the interfaces that can fail."""

    @property
    def scale(self) -> float:
        return min(self.radius, self.levels[-1])


def pillar(problem: Problem) -> Grid:
    """The section, or a quarter of the solid. The substrate's bottom is clamped."""
    geometry, length = problem.geometry, active_thickness(problem)
    assert geometry.radius
    sizes = [layer.thickness / length for layer in geometry.layers]
    radius, solid = geometry.radius / length, geometry.dimension == 3
    edge = geometry.substrate_radius / length if geometry.substrate_radius else 3 * radius
    levels = list(accumulate(sizes, initial=-sizes[0]))
    regions = [x.region for x in geometry.layers]
    bonded = [pair for feature in features() for pair in feature.parting(problem)]
    bonds = [y for y, pair in zip(levels[1:], pairwise(regions), strict=False) if {*pair} in bonded]
    section = Outline(regions, levels, radius, edge, bonds)

    largest = (geometry.cell_size or 1e9 * length) / length / problem.solver.refinement
    finest = (
        AT_SURFACE * section.scale * (COARSER_IN_3D if solid else 1) / problem.solver.refinement
    )
    finest = min(finest, largest)
    cells = 7 * (radius + levels[-1]) / finest + 2.3 * (radius / largest) * (levels[-1] / largest)
    below = cell_sizes(problem, regions[0], local=False).along / length / problem.solver.refinement
    cells += 2.3 * (edge / below) * (sizes[0] / below)  # in a substrate that separates into phases
    widest = edge * length if below < inf else geometry.radius
    sectors = cells_along(problem, pi / 2 * widest, SECTORS)
    check_size(*(("tetrahedron", 3 * sectors * cells) if solid else ("triangle", cells)))

    with sketch(MeshSizeExtendFromBoundary=0, MeshSizeFromPoints=0) as figure:
        _draw(figure, section, [problem.regions[name].active for name in section.regions])
        growth = GROWTH * (COARSER_IN_3D**0.5 if solid else 1) / problem.solver.refinement
        gmsh.model.mesh.setSizeCallback(
            lambda _, __, x, y, *___: min(_size(section, x, y, finest, growth, largest), below)
        )
        source = figure.mesh(2)
    if solid:
        held = {"plane-x": "x", "plane-z": "z", "bottom": "xyz"}
        grid = finished(revolved(source, ceil(sectors)), problem, "solid", held)
    else:
        grid = finished(source, problem, "axisymmetric", {"axis": "x", "bottom": "xy"})
    return replace(grid, length=section.scale * length, points=grid.points / section.scale)


def _draw(figure: Sketch, section: Outline, active: list[bool]) -> None:
    r, edge, (bottom, *levels) = section.radius, section.edge, section.levels
    floor = [(edge, 0.0), (r, 0.0)]
    figure.face(section.regions[0], [(0.0, bottom), (edge, bottom), *floor, (0.0, 0.0)])
    figure.name("bottom", [(0.0, bottom), (edge, bottom)])
    figure.name("edge", [(edge, bottom), (edge, 0.0)])
    figure.name("floor", floor)
    figure.name("axis", [(0.0, y) for y in section.levels])
    figure.name("side", [(r, y) for y in levels])
    figure.name("top", top := [(r, levels[-1]), (0.0, levels[-1])])
    exposed = [(0, floor), (-1, top)]
    for n, (low, high) in enumerate(pairwise(levels), 1):
        figure.face(section.regions[n], [(0.0, low), (r, low), (r, high), (0.0, high)])
        exposed.append((n, [(r, low), (r, high)]))
    for n, path in exposed:
        if active[n]:
            figure.name("surface", path)


def _size(section: Outline, x: float, y: float, finest: float, growth: float, cap: float) -> float:
    """Cells grow with the distance from the pillar's side and top, and from its bonds."""
    radius, height = section.radius, section.levels[-1]
    for level in section.bonds:
        cap = min(cap, finest + growth * hypot(max(x - radius, 0.0), y - level))
    if y >= 0 and x <= radius:
        return min(cap, finest + growth * min(radius - x, height - y))
    away = hypot(max(x - radius, 0.0), y)
    return min(cap + 2 * growth * away, finest + 2 * growth * hypot(x - radius, y))
