"""From blocks of elements to a grid."""

import numpy as np

from lithiax.geometry.cells import FROM_VTK, identify, parts
from lithiax.geometry.grid import Grid
from lithiax.geometry.source import Source
from lithiax.problem import Problem


def assemble(source: Source, problem: Problem, symmetry: str, length: float) -> Grid:
    dimension = source.dimension
    blocks, names = source.of_dimension(dimension), source.names(dimension)
    shape = blocks[0].shape
    cells = np.concatenate([b.nodes for b in blocks])
    cells = cells[:, FROM_VTK[shape][: cells.shape[1]]]
    region = np.concatenate([np.full(len(b.nodes), names.index(b.groups[0])) for b in blocks])
    active = np.array([problem.regions[name].active for name in names])[region]
    facets, boundaries = parts(shape, cells, -2), {}
    _, sides, width = facets.shape
    for name in source.names(dimension - 1):
        own = [b.nodes[:, :width] for b in source.of_dimension(dimension - 1) if name in b.groups]
        numbers = identify(np.concatenate([facets.reshape(-1, width), *own]))
        of_cells, wanted = np.split(numbers, [len(cells) * sides])
        found = np.flatnonzero(np.isin(of_cells, wanted))
        found = found[np.argsort(~active[found // sides], kind="stable")]
        found = found[np.unique(of_cells[found], return_index=True)[1]]
        boundaries[name] = np.column_stack(np.divmod(found, sides))
    used, numbers = np.unique(cells, return_inverse=True)
    points, cells = source.points[used, :dimension], numbers.reshape(cells.shape)
    return Grid(shape, symmetry, length, points, cells, region, names, boundaries)
