"""The sphere, cylinder and film: a line through the layers, or a section swept from it."""

from __future__ import annotations

from dataclasses import replace
from itertools import pairwise
from math import ceil, pi, sqrt
from typing import TYPE_CHECKING

import numpy as np

from lithiax.geometry.assemble import assemble
from lithiax.geometry.grading import Span, active_thickness, spans
from lithiax.geometry.grid import Grid
from lithiax.geometry.source import Block, Source
from lithiax.problem import Problem

if TYPE_CHECKING:
    from lithiax.geometry.sketch import Point, Sketch


def line(problem: Problem) -> Grid:
    shape = problem.geometry.shape or ""
    layers = spans(problem, curved=shape != "film")
    x = np.concatenate([layers[0].nodes[:1], *(span.nodes[1:] for span in layers)])
    inner, outer = ("bottom", "top") if shape == "film" else ("inner", "outer")
    solid = shape != "film" and x[0] == 0
    ends, blocks, start = {"centre" if solid else inner: 0, outer: len(x) - 1}, [], 0
    for span in layers:
        left = start + np.arange(len(span.nodes) - 1)
        blocks.append(Block("interval", np.column_stack([left, left + 1]), (span.region,)))
        start += len(left)
        if span.wet:
            ends["surface"] = start
    blocks += [Block("point", np.array([[node]]), (name,)) for name, node in ends.items()]
    symmetry = {"sphere": "spherical", "cylinder": "cylindrical", "film": "planar"}[shape]
    return _grid(Source(x[:, None], blocks), problem, symmetry, centre="x")


def cylinder(problem: Problem) -> Grid:
    """A slice one cell high."""
    from lithiax.geometry.sketch import sketch

    layers, height = spans(problem, curved=True), _across(problem)
    with sketch() as figure:
        rows = [[((r, 0.0), (r, height)) for r in span.nodes] for span in layers]
        _strips(figure, layers, rows, ("ends", "ends"))
        figure.name("inner" if layers[0].nodes[0] else "axis", rows[0][0])
        figure.name("outer", rows[-1][-1])
        return _grid(figure.mesh(1), problem, "axisymmetric-long", axis="x", ends="y")


def film(problem: Problem) -> Grid:
    """A column one cell wide."""
    from lithiax.geometry.sketch import sketch

    layers, width = spans(problem, curved=False), _across(problem)
    with sketch() as figure:
        rows = [[((0.0, y), (width, y)) for y in span.nodes] for span in layers]
        _strips(figure, layers, rows, ("axis", "edge"))
        figure.name("bottom", rows[0][0])
        figure.name("top", rows[-1][-1])
        return _grid(figure.mesh(1), problem, "axisymmetric-wide", axis="x", edge="x")


def sphere(problem: Problem) -> Grid:
    """A quarter disc of rings."""
    from lithiax.geometry.sketch import sketch

    layers, geometry = spans(problem, curved=True), problem.geometry
    eighth = pi / 4 * layers[-1].nodes[-1] * active_thickness(problem)
    around = max(3.0, eighth / geometry.cell_size if geometry.cell_size else 0.0)
    with sketch() as figure:
        _rings(figure, layers, ceil(around * problem.solver.refinement))
        return _grid(figure.mesh(2), problem, "axisymmetric", axis="x", equator="y")


def _rings(figure: Sketch, layers: list[Span], around: int) -> None:
    """`around` cells in each of two sectors. Three blocks fill the centre, so no cell is a wedge."""
    rows = [[((r, 0.0), (r / sqrt(2), r / sqrt(2)), (0.0, r)) for r in s.nodes] for s in layers]
    solid = layers[0].nodes[0] == 0
    if solid:
        rows[0] = rows[0][min(around + 1, len(rows[0]) - 1) :]
    for row in (row for layer in rows for row in layer):
        for start, end in pairwise(row):
            figure.arc(start, end, (0.0, 0.0))
    _strips(figure, layers, rows, ("equator", "axis"), around)
    figure.name("outer", rows[-1][-1])
    if not solid:
        figure.name("inner", rows[0][0])
        return
    (rim, region), depth = (rows[0][0], layers[0].region), ceil(around / 3)
    side = rim[0][0] * around / (around + depth) * 0.9
    centre, core = (0.0, 0.0), ((side, 0.0), (0.85 * side, 0.85 * side), (0.0, side))
    figure.block(region, [centre, *core], around, around)
    for n in (0, 1):
        figure.block(region, [core[n], rim[n], rim[n + 1], core[n + 1]], depth, around)
    figure.name("equator", [centre, core[0], rim[0]])
    figure.name("axis", [centre, core[2], rim[2]])


def _strips(
    figure: Sketch,
    layers: list[Span],
    rows: list[list[tuple[Point, ...]]] | list[list[tuple[Point, Point]]],
    sides: tuple[str, str],
    count: int = 1,
) -> None:
    """Fill the space between each row of points and the next."""
    for span, layer in zip(layers, rows, strict=True):
        for low, high in pairwise(layer):
            for n in range(len(low) - 1):
                figure.block(span.region, [low[n], high[n], high[n + 1], low[n + 1]], 1, count)
        figure.name(sides[0], [row[0] for row in layer])
        figure.name(sides[1], [row[-1] for row in layer])
        if span.wet:
            figure.name("surface", layer[-1])


def _across(problem: Problem) -> float:
    """The size of the cells in the direction in which nothing varies."""
    return min(0.25, (problem.geometry.cell_size or np.inf) / active_thickness(problem))


def _grid(source: Source, problem: Problem, symmetry: str, **held: str) -> Grid:
    grid = assemble(source, problem, symmetry, active_thickness(problem))
    held = {name: axis for name, axis in held.items() if name in grid.boundaries}
    return replace(grid, held=held, wet=["surface"])
