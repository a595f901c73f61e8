"""The unknowns and constants that all regions share, and the measures over the body."""

from typing import Any

import basix.ufl
import numpy as np
import ufl
from dolfinx import fem
from dolfinx.mesh import create_submesh

from lithiax.constants import GAS_CONSTANT
from lithiax.geometry import Body
from lithiax.geometry.symmetry import SYMMETRIES
from lithiax.materials.algebra import Value
from lithiax.materials.kinematics import KINEMATICS, FiniteStrain
from lithiax.materials.potentials import thermal_voltage
from lithiax.problem import Problem
from lithiax.solver.compiler import Constant


class Fields:
    """Displacement, chemical potential and the real unknowns, on a body."""

    def __init__(self, problem: Problem, body: Body) -> None:
        self.problem, self.body, self.mesh = problem, body, body.mesh
        self.symmetry = SYMMETRIES[body.symmetry]
        self.entity_maps: list[Any] = []
        self.domains: dict[Any, dict[int, np.ndarray]] = {
            fem.IntegralType.cell: {},
            fem.IntegralType.exterior_facet: {},
        }
        active = {name: r for name, r in problem.regions.items() if r.active}
        self.concentration = max(r.max_concentration or 0.0 for r in active.values())
        self.RT = GAS_CONSTANT * problem.temperature
        self.thermal_voltage = thermal_voltage(problem.temperature)

        self.u = self._function(self.mesh, ("Lagrange", 2, (self.symmetry.dimension,)), "u")
        self.stretches = self._reals(self.symmetry.stretches, "stretches")
        self.x = ufl.SpatialCoordinate(self.mesh)
        self.weight = self.symmetry.weight(self.x)
        self.gradient = self.symmetry.gradient(self.u, self.x, self.stretches)

        self.cycling = problem.equilibrium is None
        if self.cycling:
            cells = np.sort(np.concatenate([body.regions[name] for name in active]))
            host, self.host_cells = self.submesh(cells)
            self.mu = self._function(host, ("Lagrange", 1), "potential")
        else:
            self.mu = self._function(self.mesh, basix.ufl.real_element(self.cell), "potential")
        self.circuit = self._reals(2 * self.cycling, "circuit")
        """Voltage and C-rate."""
        self.reals = [f for f in (self.stretches, self.circuit) if isinstance(f, fem.Function)]

        self.span = self.constant(1.0)
        """The time over which the state of charge changes from its history."""
        self.flow_time = self.constant(1.0)
        self.carry = self.constant(0.0)
        self.load = self.constant(1.0)
        """The share of the boundary loads and body forces that acts."""
        self.relaxation = self.constant(0.0)
        """A drag, in RT, on the change of soc: it steadies the search for an equilibrium."""

    @property
    def cell(self) -> Any:
        return self.mesh.basix_cell()

    def constant(self, value: Any) -> Constant:
        return Constant(self.mesh, np.asarray(value, dtype=float))

    def kinematics(self, gradient: Value = None, swelling: Value = 1.0) -> FiniteStrain:
        kind = KINEMATICS[self.problem.physics.strain]
        return kind(self.gradient if gradient is None else gradient, swelling)

    def submesh(self, cells: np.ndarray) -> tuple[Any, np.ndarray]:
        """A mesh of these cells, and the cell of the body that each of its own is."""
        submesh, cell_map, _, _ = create_submesh(self.mesh, self.mesh.topology.dim, cells)
        self.entity_maps.append(cell_map)
        own = np.arange(len(cells), dtype=np.int32)
        return submesh, cell_map.sub_topology_to_topology(own, inverse=False)

    def dx(self, cells: np.ndarray, degree: int) -> ufl.Measure:
        return self._measure("dx", fem.IntegralType.cell, cells, degree)

    def ds(self, facets: np.ndarray) -> ufl.Measure:
        """Over (cell, local facet) pairs: one side of an inner interface is as good as any."""
        return self._measure("ds", fem.IntegralType.exterior_facet, facets, 4)

    def _measure(self, name: str, kind: Any, entities: np.ndarray, degree: int) -> ufl.Measure:
        tag = len(self.domains[kind]) + 1
        self.domains[kind][tag] = np.ascontiguousarray(entities, dtype=np.int32)
        return ufl.Measure(name, self.mesh, tag, {"quadrature_degree": degree})

    def _reals(self, size: int, name: str) -> Any:
        """A vector of real unknowns; an empty tuple if there are none."""
        element = basix.ufl.real_element(self.cell, (size,)) if size else None
        return self._function(self.mesh, element, name) if size else ()

    @staticmethod
    def _function(mesh: Any, element: Any, name: str) -> fem.Function:
        return fem.Function(fem.functionspace(mesh, element), name=name)
