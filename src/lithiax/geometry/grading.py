"""Where the nodes lie on the line through the layers of a shape."""

from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from lithiax.problem import Problem

AT_SURFACE, AT_INTERFACE, IN_BULK, IN_PASSIVE = 1 / 400, 1 / 100, 1 / 30, 1 / 4
"""Cell sizes over the thickness of the layer. The front from an empty start is sharp."""
GROWTH = 0.15
"""From one cell to the next."""
OF_RADIUS = 0.06
"""The largest cell over its radius, in a shell: stress falls off as a power of the radius."""


@dataclass(frozen=True)
class Span:
    """One layer, in units of the thickness of all active layers."""

    region: str
    nodes: np.ndarray
    wet: bool
    """Whether lithium enters at its outer face."""


def active_thickness(problem: Problem) -> float:
    layers = problem.geometry.layers
    return sum(layer.thickness for layer in layers if problem.regions[layer.region].active)


def spans(problem: Problem, *, curved: bool) -> list[Span]:
    """The layers from the inside out."""
    geometry, length = problem.geometry, active_thickness(problem)
    thicknesses = [layer.thickness / length for layer in geometry.layers]
    faces = list(accumulate(thicknesses, initial=(geometry.inner_radius or 0.0) / length))
    active = [problem.regions[layer.region].active for layer in geometry.layers]
    outermost = max(n for n, holds_lithium in enumerate(active) if holds_lithium)
    found = []
    for n, (layer, thickness) in enumerate(zip(geometry.layers, thicknesses, strict=True)):
        depth = samples(thickness)
        size = np.full_like(depth, thickness * (IN_BULK if active[n] else IN_PASSIVE))
        if active[n]:
            first = AT_SURFACE if n == outermost else AT_INTERFACE
            size = np.minimum(size, first * thickness + GROWTH * (thickness - depth))
        if active[n] and n > 0:
            size = np.minimum(size, AT_INTERFACE * thickness + GROWTH * depth)
        if curved and faces[n] > 0:
            size = np.minimum(size, OF_RADIUS * (faces[n] + depth))
        if geometry.cell_size:
            size = np.minimum(size, geometry.cell_size / length * max(1.0, thickness))
        nodes = faces[n] + spaced(depth, size / problem.solver.refinement)
        found.append(Span(layer.region, nodes, n == outermost))
    return found


def samples(length: float) -> np.ndarray:
    """Points from 0 to `length`, close enough at both ends to follow any grading."""
    half = np.append(0.0, np.geomspace(1e-9, 0.5, 400))
    return length * np.concatenate([half, 1 - half[-2::-1]])


def spaced(x: np.ndarray, size: np.ndarray) -> np.ndarray:
    """Nodes from x[0] to x[-1], as far apart as `size` at x says, or a little less."""
    count = np.append(0.0, np.cumsum(np.diff(x) * (1 / size[1:] + 1 / size[:-1]) / 2))
    cells = max(1, int(np.ceil(count[-1] - 1e-6)))
    return np.interp(np.linspace(0, count[-1], cells + 1), count, x)
