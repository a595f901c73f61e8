"""The spheroid."""

from dataclasses import replace

import gmsh

from lithiax.geometry.assemble import assemble
from lithiax.geometry.grid import Grid
from lithiax.geometry.sketch import sketch
from lithiax.problem import Problem


def spheroid(problem: Problem) -> Grid:
    geometry = problem.geometry
    length = min(geometry.radius, geometry.half_length)
    a, b = geometry.radius / length, geometry.half_length / length
    size = (geometry.cell_size or 0.06 * length) / length / problem.solver.refinement
    centre, side, tip = (0.0, 0.0), (a, 0.0), (0.0, b)
    with sketch() as figure:
        figure.name("equator", [centre, side])
        figure.arc(side, tip, centre, tip if b > a else side)
        figure.name("surface", [side, tip])
        figure.name("axis", [tip, centre])
        figure.face(geometry.region, [centre, side, tip])
        gmsh.model.geo.mesh.setSize([(0, figure.point(p)) for p in (centre, side, tip)], size)
        grid = assemble(figure.mesh(2), problem, "axisymmetric", length)
    return replace(grid, held={"axis": "x", "equator": "y"}, wet=["surface"])
