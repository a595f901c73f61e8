"""One region of the body: its measures, its material, and the laws stored on it."""

from collections.abc import Callable, Collection, Mapping, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np
import ufl
from dolfinx import fem

from lithiax.errors import InputError
from lithiax.geometry import Body
from lithiax.geometry.cells import element
from lithiax.geometry.orientation import axes_at
from lithiax.geometry.symmetry import SYMMETRIES
from lithiax.materials.algebra import Value
from lithiax.materials.crystal import Orientation
from lithiax.materials.properties import Material
from lithiax.physics.grains import grainwise
from lithiax.physics.recovery import Recovery
from lithiax.physics.roots import Root
from lithiax.physics.stored import Entries, Field, Points, Site, Stored
from lithiax.physics.symbols import AnyTable, PointTable, ufl_algebra
from lithiax.problem import Problem


class Part:
    """What lives on `space` is linear. It jumps between regions, and between crystals."""

    volume: float
    point_volumes: np.ndarray
    node_volumes: np.ndarray
    """Of this rank's cells, at its nodes and their ghosts."""
    own_node_volumes: np.ndarray
    """Of all cells, at the nodes that this rank owns. All are known once the model is compiled."""

    def __init__(
        self,
        name: str,
        problem: Problem,
        submesh: Any,
        cells: np.ndarray,
        dx: ufl.Measure,
        weight: Value,
        body: Body,
    ) -> None:
        self.name, self.region, self.cells = name, problem.regions[name], cells
        self._body, self.space = body, fem.functionspace(submesh, ("Lagrange", 1))
        if self.region.anisotropic and "grain" in body.cell_data:
            self.space = grainwise(self.space, body.cell_data["grain"][cells])
        self.points, self.nodes = Points(submesh, cells), Site(self.space)
        self.recovery = Recovery(self.space, self.points)
        self.dx = dx(metadata={"quadrature_degree": self.points.degree})
        self.dV = Weighted(weight, self.dx)
        """The volume, at the quadrature points."""
        self.vertices = dx(metadata={"quadrature_rule": "vertex", "quadrature_degree": 1})
        self.lumping = fem.Function(self.space)
        self.dV_lumped = Weighted(self.lumping, self.vertices)
        """The volume, at the nodes, each of which gets its exact share."""

        self._tables: list[AnyTable] = []
        self.numbers = Material(self.region, problem.temperature)
        algebra = ufl_algebra(dx.ufl_domain(), self._tables)
        orientation = self._orientation() if self.region.anisotropic else None
        pointwise = ufl_algebra(dx.ufl_domain(), self._tables, partial(PointTable, self.points))
        self.material = Material(self.region, problem.temperature, algebra, orientation, pointwise)
        self.number = algebra.number
        self.soc: Value = 0.0
        """What its properties depend on. Lithium makes it an unknown in an active region."""
        self.filling: Value = 0.0
        """The state of charge of the material that can hold lithium, which its potential follows.

        It is `soc` itself, unless part of the region is still a crystal.
        """
        self.turned: fem.Function | None = None
        """Of a crystal, the share that was amorphous at the start of the time step."""
        self.laws: list[Stored] = []
        self.roots: list[Root] = []
        self.unsolved: str | None = None
        """The key of a law that had no solution in the last `update`."""
        self._past: dict[tuple[str, int], Field] = {}

    def value(self, key: str) -> Value:
        """The region's property of this key, at the local state of charge."""
        return self.material.value(key, self.soc)

    @cached_property
    def nodal_axes(self) -> np.ndarray:
        """(node, 3, 3): the crystal's a, b and c as columns, or the body's own if it has none."""
        axes = np.tile(np.eye(3), (self.nodes.size, 1, 1))
        if self.region.anisotropic:
            axes[self.recovery.nodes] = self._axes(self.recovery.element.basix_element.points)
        return axes

    def store(
        self,
        groups: Mapping[str, Entries],
        *,
        at_nodes: bool = False,
        lagging: Collection[str] = (),
    ) -> Stored:
        """Have a law evaluated once at each quadrature point, or node, before every residual."""
        self.laws.append(Stored(self.nodes if at_nodes else self.points, groups, lagging))
        return self.laws[-1]

    def root(self, key: str, equations: Callable[[Value], Value], first: Value) -> Value:
        """The solution at each point of the equations that the law of this key gives."""
        root = Root(key, self.points, equations, first)  # which may ask for inner roots
        self.roots.append(root)
        return root.value

    def past(self, name: str, entries: int = 1, steps: int = 1) -> Entries:
        """A point variable, so many time steps ago."""
        if (name, steps) not in self._past:
            self._past[name, steps] = self.points.field(entries)
        return self._past[name, steps].entries

    @property
    def remembered(self) -> set[str]:
        """The point variables whose `past` some law reads. The others follow from a state."""
        return {name for name, _ in self._past}

    def require_known(self, variables: Mapping[str, Entries]) -> None:
        """Refuse a `past` that is not that of one of these point variables."""
        for (name, _), field in self._past.items():
            if len(variables.get(name, ())) != len(field.entries):
                raise InputError(
                    f"modules: `past` reads {name!r} in {self.name!r}, but no `point_variables` "
                    f"gives it there as a list of {len(field.entries)}"
                )

    def recall(self, past: Sequence[Mapping[str, np.ndarray]]) -> None:
        """Give `past` the point variables of the last time steps, oldest first."""
        for (name, steps), field in self._past.items():
            field.values[:] = past[-steps:][0][name].reshape(field.values.shape)

    def update_tables(self) -> None:
        for table in self._tables:
            table.update()

    def update(self) -> None:
        """Bring all that the laws read up to date with the unknowns."""
        self.update_tables()
        self.points.interpolate()
        failed = self.roots[-1].solve(self.roots[:-1]) if self.roots else None
        self.unsolved = failed.key if failed else None
        if failed:
            failed.variable.values[:] = np.nan  # so that the residual is not defined

    def _orientation(self) -> Orientation:
        """Data at the points, so that any number of grains share one compiled law."""
        field = self.points.field(9)
        field.values[:] = self._axes(self.points.reference).reshape(-1, 9)
        axes = ufl.as_matrix([field.entries[n : n + 3] for n in (0, 3, 6)])
        return Orientation(axes, SYMMETRIES[self._body.symmetry].components)

    def _axes(self, reference: np.ndarray) -> np.ndarray:
        """(cell, point, 3, 3), at these points of the reference cell."""
        mesh, data = self._body.mesh, self._body.cell_data
        nodes = mesh.geometry.x[mesh.geometry.dofmaps[0][self.cells]]
        degree = mesh.ufl_domain().ufl_coordinate_element().degree
        basis = element(mesh.topology.cell_name(), degree).tabulate(0, reference)[0, :, :, 0]
        return axes_at(
            self.region, {k: rows[self.cells] for k, rows in data.items()}, basis @ nodes
        )


class Weighted:
    """A measure with a factor."""

    def __init__(self, factor: Value, measure: ufl.Measure) -> None:
        self._factor, self._measure = factor, measure

    def __rmul__(self, integrand: Value) -> ufl.Form:
        return integrand * self._factor * self._measure
