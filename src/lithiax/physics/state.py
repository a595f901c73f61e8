"""The body at one instant, and its storage by cell."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from dolfinx import fem

from lithiax.physics.model import Model
from lithiax.physics.part import Part


@dataclass(frozen=True, eq=False)
class State:
    """Never changed once made, so that a failed step has nothing to restore."""

    x: np.ndarray
    """This rank's entries of all the unknowns."""
    points: Mapping[Part, Mapping[str, np.ndarray]]
    """For each region, its values at the quadrature points."""


def original_cells(model: Model, part: Part) -> np.ndarray:
    """The numbers of a region's cells that do not depend on the number of ranks."""
    return model.fields.mesh.topology.original_cell_index[part.cells]


def tabulate(model: Model, state: State, part: Part) -> dict[str, np.ndarray]:
    """All that the state holds on a region, with one row for each cell."""
    model.show(state.x)
    nodal = {name: f.x.array[entries] for name, (f, entries) in _entries(model, part).items()}
    points = state.points[part]
    flat = {k: v.reshape(len(v), v.shape[1] * v.shape[2]) for k, v in points.items()}
    return nodal | flat


def restore(model: Model, tables: Mapping[Part, Mapping[str, np.ndarray]]) -> State:
    """The inverse of `tabulate`. The real unknowns are left as the model shows them."""
    points = {}
    for part, table in tables.items():
        for name, (function, entries) in _entries(model, part).items():
            function.x.array[entries] = table[name]
        points[part] = {k: table[k].reshape(v.shape) for k, v in part.virgin().items()}
    return State(model.system.gather(), points)


def table_names(model: Model, part: Part) -> list[str]:
    return [*_entries(model, part), *part.virgin()]


def _entries(model: Model, part: Part) -> dict[str, tuple[fem.Function, np.ndarray]]:
    fields, nodes = model.fields, part.space.dofmap.list
    moved, size = fields.u.function_space.dofmap.list[part.cells], fields.symmetry.dimension
    components = (size * moved[..., None] + np.arange(size)).reshape(-1, moved.shape[1] * size)
    entries = {"displacement": (fields.u, components), "mean_stress": (part.p, nodes)}
    if part.region.active:
        entries["soc"] = (part.soc, nodes)
        entries["potential"] = (fields.mu, part.node_potentials[nodes])
    return entries
