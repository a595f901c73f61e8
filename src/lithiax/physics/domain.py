"""What the modules build on: the body's regions, spaces, measures and time."""

from collections.abc import Sequence
from typing import Any

import basix.ufl
import numpy as np
import ufl
from dolfinx import fem
from dolfinx.mesh import create_submesh

from lithiax.constants import GAS_CONSTANT
from lithiax.errors import InputError
from lithiax.geometry import Body
from lithiax.geometry.symmetry import SYMMETRIES
from lithiax.materials.algebra import Value
from lithiax.materials.kinematics import KINEMATICS
from lithiax.materials.potentials import thermal_voltage
from lithiax.messages import listed
from lithiax.parallel import largest, summed
from lithiax.physics.part import Part, Weighted
from lithiax.problem import Problem
from lithiax.solver.forms import Constant
from lithiax.solver.integrals import Integral
from lithiax.solver.system import System
from lithiax.solver.unknowns import Unknown


class Domain:
    """A model as its modules see it. Coordinates are in units of `length` metres."""

    system: System
    """Known once the model is compiled."""

    def __init__(self, problem: Problem, body: Body) -> None:
        self.problem, self.body, self.mesh = problem, body, body.mesh
        self.comm, self.length = body.mesh.comm, body.length
        self.symmetry = SYMMETRIES[body.symmetry]
        self.kinematics = KINEMATICS[problem.physics.strain]
        self.RT = GAS_CONSTANT * problem.temperature
        self.thermal_voltage = thermal_voltage(problem.temperature)
        self.x = ufl.SpatialCoordinate(self.mesh)
        self.weight = self.symmetry.weight(self.x)

        self.dt, self.momentum = self.constant(1.0), self.constant(0.0)
        """Those of the time step's `Formula`."""
        self.flow_time = self.constant(1.0)
        """As `dt`, but endless while a body is left to relax at a fixed state of charge."""
        self.loading = self.constant(1.0)
        """The share of the loads that acts, which is less on the way to the initial state."""

        self.needs_transport_jacobian = False
        """Set by a module for which only the equations of lithium need a new Jacobian."""
        self.needs_jacobian = False
        """Set by a module whose equations have changed too much for the old one."""

        self.modules: dict[str, Any] = {}
        self.owners: dict[Unknown, Any] = {}
        self.histories: dict[fem.Function, fem.Function] = {}
        self.integrals: list[Integral] = []
        self.entity_maps: list[Any] = []
        self.entities: dict[int, np.ndarray] = {}
        self._cells_of: dict[int, tuple[np.ndarray, list[str]]] = {}
        self.parts = [self._part(name) for name in body.regions]
        self.active = [part for part in self.parts if part.region.active]

    def __getitem__[M](self, kind: type[M]) -> M:
        """The module of this class."""
        return next(module for module in self.modules.values() if isinstance(module, kind))

    @property
    def built_in(self) -> list[Any]:
        """The modules that are not the user's, and so may have the hooks that are not public."""
        return [m for name, m in self.modules.items() if name not in (self.problem.modules or ())]

    def constant(self, value: Any) -> Constant:
        """A number whose change needs no compiling."""
        return Constant(self.mesh, np.asarray(value, dtype=float))

    def space(self, element: Any, parts: Sequence[Part] | None = None) -> fem.FunctionSpace:
        """On the whole body, or on these regions, across whose interfaces it is continuous."""
        mesh = self.mesh if parts is None else self._submesh([part.name for part in parts])[0]
        return fem.functionspace(mesh, element)

    def reals(self, *shape: int) -> fem.FunctionSpace:
        """A number for the whole body, or a vector of them."""
        return self.space(basix.ufl.real_element(self.mesh.basix_cell(), shape))

    def ds(self, facets: np.ndarray) -> ufl.Measure:
        """Over (cell, local facet) pairs: one side of an inner interface is as good as any."""
        return self._measure("ds", facets)(metadata={"quadrature_degree": 4})

    def dA(self, boundary: str | None = None) -> Weighted:
        """The reference area of a named boundary, or by default of where lithium enters."""
        body = self.body
        if boundary is not None and boundary not in body.boundaries:
            raise InputError(
                f"modules: no boundary is named {boundary!r}, only {listed(body.boundaries)}"
            )
        wet = [name for name, condition in body.conditions.items() if condition.electrolyte]
        facets = [body.boundaries[name] for name in (wet if boundary is None else [boundary])]
        return Weighted(self.weight, self.ds(np.unique(np.concatenate(facets), axis=0)))

    def history(self, unknown: fem.Function) -> fem.Function:
        """What the time formula makes of the unknown's past."""
        if unknown not in self.histories:
            self.histories[unknown] = fem.Function(unknown.function_space)
        return self.histories[unknown]

    def ddt(self, unknown: fem.Function) -> Value:
        """Its rate, per second."""
        return (unknown - self.history(unknown)) / self.dt

    def dissipation(self, part: Part) -> Value:
        """The heat that all modules give off in a region, in W/m^3 of the reference body."""
        heats = (module.dissipation(part) for module in self.modules.values())
        return sum((heat for heat in heats if heat is not None), self.constant(0.0))

    def integral(self, form: ufl.Form) -> Integral:
        """A form that is compiled with the equations."""
        self.integrals.append(Integral(form))
        return self.integrals[-1]

    def declare(self, unknown: Unknown, owner: Any) -> None:
        for other, its_owner in self.owners.items():
            shared = unknown.quantity == other.quantity and owner is not its_owner
            if shared or unknown.function.name == other.function.name:
                raise InputError(f"modules: there is an unknown {unknown.quantity!r} already")
        self.owners[unknown] = owner

    def load(self, x: np.ndarray) -> None:
        """Make the unknowns hold x."""
        self.system.scatter(x)
        for part in self.parts:
            part.update_tables()

    def covers(self, function: fem.Function, part: Part) -> bool:
        on = self._cells_of.get(id(function.function_space.mesh))
        return on is None or part.name in on[1]

    def cell_nodes(self, function: fem.Function, part: Part) -> np.ndarray:
        """The function's nodes in each cell of a region that it covers, corners first."""
        space, cells = function.function_space, part.cells
        if function.ufl_element().is_real:
            return np.zeros_like(part.recovery.nodes)
        if on := self._cells_of.get(id(space.mesh)):
            order = np.argsort(on[0])
            cells = order[np.searchsorted(on[0], cells, sorter=order)]
        return space.dofmap.list[cells]

    def node_entries(self, function: fem.Function, part: Part) -> np.ndarray:
        """The function's node at each of the region's."""
        nodes, entries = part.recovery.nodes, np.zeros(part.nodes.size, dtype=np.intp)
        entries[nodes] = self.cell_nodes(function, part)[:, : nodes.shape[1]]
        return entries

    def mean(self, function: fem.Function) -> float:
        """Of a linear scalar function, over the reference volume that it covers."""
        parts = [part for part in self.parts if self.covers(function, part)]
        own = sum(p.node_volumes @ function.x.array[self.node_entries(function, p)] for p in parts)
        return float(summed(self.comm, own)) / sum(part.volume for part in parts)

    def maximum(self, function: fem.Function) -> float:
        return float(largest(self.comm, function.x.array.max(initial=-np.inf)))

    def place(self, part: Part, point: np.ndarray) -> str:
        """A region and a point of the reference body, for a message."""
        metres = self.length * point[: self.symmetry.dimension].round(9) + 0.0
        return f"{part.name!r} at ({', '.join(f'{x:.4g}' for x in metres)}) m"

    def _part(self, name: str) -> Part:
        submesh, cells = self._submesh([name])
        dx = self._measure("dx", cells)
        return Part(name, self.problem, submesh, cells, dx, self.weight, self.body)

    def _submesh(self, names: list[str]) -> tuple[Any, np.ndarray]:
        """A mesh of these regions, and the cell of the body that each of its own is."""
        wanted = np.sort(np.concatenate([self.body.regions[name] for name in names]))
        submesh, cell_map, _, _ = create_submesh(self.mesh, self.mesh.topology.dim, wanted)
        self.entity_maps.append(cell_map)
        own = np.arange(len(wanted), dtype=np.int32)
        cells = cell_map.sub_topology_to_topology(own, inverse=False)
        self._cells_of[id(submesh)] = cells, names
        return submesh, cells

    def _measure(self, name: str, entities: np.ndarray) -> ufl.Measure:
        tag = len(self.entities) + 1
        self.entities[tag] = np.ascontiguousarray(entities, dtype=np.int32)
        return ufl.Measure(name, self.mesh, tag)
