"""Integrals over the interface of two regions, whose integrands hold the values on both sides.

The meshes have no ghost cells, so DOLFINx's `dS` would lose each facet that lies between two ranks.
Here the facets are paired over all ranks, and an integrand is a compiled law at their Gauss points.

An unknown on the interface alone is a Lagrange function of the first region, of which only the
nodes on the interface are kept. So it is stored and drawn by cell, like any other.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import ufl
from dolfinx import fem
from ufl.algorithms import extract_coefficients

from lithiax.errors import InputError
from lithiax.fem.codegen.kernel import Input, Strided, compile_kernels
from lithiax.fem.nonlocal_terms import JacobianBlocks, NonlocalTerm, components
from lithiax.fem.shared_entries import SharedEntries
from lithiax.fem.spaces import restricted
from lithiax.materials.algebra import Value
from lithiax.model.domain import Dirichlet, Domain
from lithiax.model.interfaces import InterfacePairs, shared_sides
from lithiax.model.part import Part, Weighted
from lithiax.parallel import largest, summed


@dataclass(frozen=True)
class InterfaceIntegral:
    """The integral of `integrand` times an unknown's test function on the side of `part`."""

    interface: "RegionInterface"
    integrand: Value
    part: Part


class Trace:
    """A Lagrange function, or a real one, at the Gauss points of one side of an interface."""

    def __init__(
        self, model: Domain, pairs: InterfacePairs, function: fem.Function, part: Part
    ) -> None:
        element = function.ufl_element()
        if not (element.is_real or (model.covers(function, part) and element.degree in (1, 2))):
            raise InputError(
                f"modules: {function.name!r} is not linear or quadratic in {part.name!r}, so it "
                "has no trace there"
            )
        self.function, self.symbol = function, ufl.Coefficient(function.function_space)
        if element.is_real:
            nodes, self.basis = np.zeros((len(pairs.x), 1), int), np.ones((*pairs.areas.shape, 1))
        else:
            nodes = pairs.global_nodes(function)[pairs.region == model.parts.index(part)]
            self.basis = pairs.basis if element.degree == 2 else pairs.corner_basis
        size = int(np.prod(function.ufl_shape))
        self.entries = SharedEntries(function, components(nodes, size))
        self.values = np.zeros((*pairs.areas.shape, size))
        """(pair, point, component)."""

    def update(self) -> None:
        nodal = self.entries.read(self.function.x.array)
        self.values[:] = self.basis @ nodal.reshape(*self.basis.shape[::2], self.values.shape[2])

    def place(self, component: tuple[int, ...]) -> int:
        """The index of a component, along the last axis of `values`."""
        return int(np.ravel_multi_index(component, self.function.ufl_shape)) if component else 0


class RegionInterface(NonlocalTerm):
    """The faces that two regions share. Their meshes must match there, as those of one file do."""

    def __init__(self, model: Domain, one: Part, other: Part) -> None:
        sides = shared_sides(model, one, other)
        if one is other or not summed(model.comm, len(sides[one][0])):
            raise InputError(f"modules: the regions {one.name!r} and {other.name!r} share no face")
        self._model, self._parts, self._pairs = model, (one, other), InterfacePairs(model, sides)
        self._traces: dict[tuple[fem.Function, Part], Trace] = {}
        self._terms: list[tuple[Trace, Value]] = []
        self._facets = np.column_stack([one.cells[sides[one][0]], sides[one][1]])
        self._ds = model.ds(self._facets)
        self.dA = Weighted(model.weight, self._ds)
        """The reference area, for forms of the interface's unknowns and the first region's."""
        self._spare_nodes: dict[int, tuple[fem.FunctionSpace, np.ndarray]] = {}
        """By the identity of each of its spaces, the node that stands for all off the interface."""

    def space(self, element: Any) -> fem.FunctionSpace:
        """A space of linear or quadratic Lagrange functions on the interface alone."""
        whole = self._model.space(element, self._parts[:1])
        own = whole.ufl_element()
        if own.discontinuous or own.degree not in (1, 2):
            raise InputError("modules: a space on an interface is continuous, of degree 1 or 2")
        kept = self._model.on_facets(whole, self._facets)[:: whole.dofmap.bs]
        space, spare = restricted(whole, kept)
        self._spare_nodes[id(space)] = space, spare
        return space

    def holds(self, function: Any) -> bool:
        """Whether a function or a test function lives on this interface alone."""
        return id(function.ufl_function_space()) in self._spare_nodes

    def gradient(self, field: Value) -> Value:
        """The gradient along the interface, for a form on `dA`."""
        normal, gradient = ufl.FacetNormal(self._model.mesh), ufl.grad(field)
        return ufl.dot(gradient, ufl.Identity(len(normal)) - ufl.outer(normal, normal))

    def trace(self, expression: Value, part: Part | None = None) -> Value:
        """A UFL expression without gradients, as it is on the side of a region (or the first)."""
        functions, part = extract_coefficients(ufl.as_ufl(expression)), part or self._parts[0]
        return ufl.replace(expression, {f: self._trace(f, part).symbol for f in functions})

    def integral(self, integrand: Value, part: Part | None = None) -> InterfaceIntegral:
        """A term for `equations`, from traces: per reference area, times the test function."""
        return InterfaceIntegral(self, ufl.as_ufl(integrand), part or self._parts[0])

    def mean(self, function: fem.Function) -> float:
        """The mean of a scalar function over the reference area."""
        trace, areas = self._trace(function, self._parts[0]), self._pairs.areas
        trace.update()
        own = np.array([np.sum(areas * trace.values[..., 0]), areas.sum()])
        return float(np.divide(*summed(self._model.comm, own)))

    def maximum(self, function: fem.Function) -> float:
        values = np.delete(function.x.array, self._spare_entries(function))
        return float(largest(self._model.comm, values.max(initial=-np.inf)))

    def off_interface(self, function: fem.Function, value: float) -> Dirichlet:
        """The condition that gives one of its unknowns a value where that has no equation."""
        return Dirichlet(function, self._spare_entries(function), lambda: value)

    def misplaces(self, form: ufl.Form) -> bool:
        """Whether a form integrates one of its functions anywhere but on the interface."""
        tag = self._ds.subdomain_id()
        elsewhere = ufl.Form([one for one in form.integrals() if one.subdomain_id() != tag])
        return any(map(self.holds, (*elsewhere.coefficients(), *elsewhere.arguments())))

    def add(self, unknown: fem.Function, term: InterfaceIntegral) -> None:
        """Add a term to the equation of an unknown."""
        if term.integrand.ufl_shape != unknown.ufl_shape:
            raise InputError(f"modules: an interface term of {unknown.name} must have its shape")
        self._terms.append((self._trace(unknown, term.part), term.integrand))

    def compiled(self) -> "RegionInterface | None":
        """Itself, ready to be assembled, or None if it has no terms."""
        if not self._terms:
            return None
        traces = {trace.symbol: trace for trace in self._traces.values()}
        varying = [trace for trace in traces.values() if trace.function in self._model.unknowns]
        entries = [f[at] if at else f for _, f in self._terms for at in np.ndindex(f.ufl_shape)]
        job = ufl.as_vector(entries), [trace.symbol for trace in varying]
        (kernel,) = compile_kernels(self._model.comm, [job])

        def column(wanted: Input) -> Strided:
            if isinstance(wanted.terminal, fem.Constant):
                return wanted.terminal.value[*wanted.component, ...]
            if wanted.terminal not in traces or wanted.axes:
                raise InputError("modules: an interface term may hold only constants and traces")
            trace = traces[wanted.terminal]
            return trace.values.reshape(-1, trace.values.shape[2])[:, trace.place(wanted.component)]

        shape, inputs = self._pairs.areas.shape, [*map(column, kernel.inputs)]
        self._values = np.zeros((len(entries), *shape))
        self._slopes = np.zeros((len(kernel.directions), len(entries), *shape))
        count = self._pairs.areas.size
        self._evaluate = kernel.values(count, inputs, [*self._values.reshape(len(entries), count)])
        self._differentiate = kernel.derivatives(
            count, inputs, [*self._slopes.reshape(len(kernel.directions) * len(entries), count)]
        )
        self._directions = [(traces[d.terminal], d.component) for d in kernel.directions]
        self.unknowns = list(dict.fromkeys(trace.function for trace in varying))
        self.pattern = [
            JacobianBlocks(row.function, by.function, row.entries.numbers, by.entries.numbers)
            for row in dict.fromkeys(row for row, _ in self._terms)
            for by in dict.fromkeys(trace for trace, _ in self._directions)
        ]
        return self

    def add_residual(self, residual_of: Callable[[fem.Function], np.ndarray]) -> None:
        for trace in self._traces.values():
            trace.update()
        self._evaluate()
        for row, at in self._rows():
            nodal = np.einsum("pq,pqn,ipq->pni", self._pairs.areas, row.basis, self._values[at])
            residual_of(row.function)[:] += row.entries.summed(nodal)

    def jacobian(self) -> Iterator[JacobianBlocks]:
        self._differentiate()
        for slopes, (by, component) in zip(self._slopes, self._directions, strict=True):
            columns = by.entries.numbers[:, by.place(component) :: by.values.shape[2]]
            for row, at in self._rows():
                factors = self._pairs.areas, row.basis, slopes[at], by.basis
                rows, values = row.entries.numbers, np.einsum("pq,pqn,ipq,pqm->pnim", *factors)
                values = values.reshape(*rows.shape, columns.shape[1])
                yield JacobianBlocks(row.function, by.function, rows, columns, values)

    def _rows(self) -> Iterator[tuple[Trace, slice]]:
        """The test function of each term, and its place among the law's outputs."""
        start = 0
        for row, _ in self._terms:
            yield row, slice(start, start := start + row.values.shape[2])

    def _spare_entries(self, function: fem.Function) -> np.ndarray:
        space, spare = self._spare_nodes[id(function.function_space)]
        return components(spare, space.dofmap.bs)

    def _trace(self, function: fem.Function, part: Part) -> Trace:
        if part not in self._parts:
            raise InputError(f"modules: the region {part.name!r} is on no side of this interface")
        part = self._parts[0] if self.holds(function) else part
        if (function, part) not in self._traces:
            self._traces[function, part] = Trace(self._model, self._pairs, function, part)
        return self._traces[function, part]
