"""A law evaluated once per quadrature point, instead of inside every form that uses it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, pairwise
from typing import Any

import basix
import basix.ufl
import numpy as np
import ufl
from dolfinx import fem

from lithiax.materials.algebra import Value
from lithiax.materials.tensors import variable
from lithiax.solver.compiler import compile_expression

type Entries = Sequence[Value]


def spans(groups: Mapping[str, Entries]) -> dict[str, slice]:
    """Where each group stands when all are joined."""
    ends = accumulate(map(len, groups.values()), initial=0)
    return {name: slice(*span) for name, span in zip(groups, pairwise(ends), strict=True)}


def joined(groups: Mapping[str, Entries]) -> Value:
    return ufl.as_vector([entry for group in groups.values() for entry in group])


class Points:
    """The quadrature points of a region: `cells` of `mesh`, which make up `submesh`."""

    def __init__(self, mesh: Any, submesh: Any, cells: np.ndarray, maps: Sequence[Any]) -> None:
        self.mesh, self.submesh, self.cells, self.maps = mesh, submesh, cells, maps
        cell = mesh.basix_cell()
        self.degree = 2 if cell in (basix.CellType.triangle, basix.CellType.tetrahedron) else 4
        self.reference, self.weights = basix.make_quadrature(cell, self.degree)
        self._spaces: dict[int, fem.FunctionSpace] = {}

    def space(self, size: int) -> fem.FunctionSpace:
        if size not in self._spaces:
            shape = (size,) if size > 1 else ()
            element = basix.ufl.quadrature_element(
                self.mesh.basix_cell(), shape, degree=self.degree
            )
            self._spaces[size] = fem.functionspace(self.submesh, element)
        return self._spaces[size]

    def field(self, size: int) -> "PointField":
        function = fem.Function(self.space(size))
        entries = [function[i] for i in range(size)] if size > 1 else [function]
        values = function.x.array.reshape(len(self.cells), len(self.weights), size)
        return PointField(function, entries, values)

    def evaluator(self, value: Value) -> Callable[[], np.ndarray]:
        """A function that gives the current values, as an array (cell, point, ...)."""
        expression = compile_expression(value, self.reference, self.mesh.comm, self.maps)
        return lambda: expression.eval(self.mesh, self.cells)


@dataclass(frozen=True)
class PointField:
    function: fem.Function
    entries: Entries
    values: np.ndarray
    """A view of the function's array, as (cell, point, entry)."""


class Pointwise:
    """The outputs of `law(**inputs)` as stored fields, with their consistent tangent.

    A form that is linear in the outputs has as its Jacobian the derivative of the same form
    with each output replaced by tangent times inputs, which is what `linearised` maps them to.
    """

    def __init__(
        self, law: Callable[..., Mapping[str, Entries]], inputs: Mapping[str, Entries], at: Points
    ) -> None:
        self._inputs, self._at = inputs, at
        self._variable = variable(joined(inputs), 1)
        self._columns = spans(inputs)
        arguments = {
            name: [self._variable[i] for i in range(span.start, span.stop)]
            for name, span in self._columns.items()
        }
        self._law = law(**arguments)
        self._rows = spans(self._law)
        self.outputs = {name: at.field(len(entries)) for name, entries in self._law.items()}
        self._tangents = {
            (output, name): at.field(len(rows) * len(columns))
            for output, rows in self._law.items()
            for name, columns in inputs.items()
        }

    def linearised(self) -> dict[fem.Function, Value]:
        def entry(output: str, row: int) -> Value:
            return sum(
                self._tangents[output, name].entries[row * len(entries) + column] * value
                for name, entries in self._inputs.items()
                for column, value in enumerate(entries)
            )

        result = {}
        for name, field in self.outputs.items():
            rows = [entry(name, row) for row in range(len(field.entries))]
            result[field.function] = ufl.as_vector(rows) if len(rows) > 1 else rows[0]
        return result

    def update(self) -> None:
        values = self._values()
        for name, field in self.outputs.items():
            field.values[:] = values[..., self._rows[name]]

    def update_tangent(self) -> None:
        values = self._derivatives()
        for (output, name), field in self._tangents.items():
            block = values[..., self._rows[output], self._columns[name]]
            field.values.reshape(block.shape)[:] = block

    @cached_property
    def _values(self) -> Callable[[], np.ndarray]:
        return self._at.evaluator(joined(self._law))

    @cached_property
    def _derivatives(self) -> Callable[[], np.ndarray]:
        return self._at.evaluator(ufl.diff(joined(self._law), self._variable))
