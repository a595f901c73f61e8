"""The UFL algebra of a region: numbers become constants, so new values need no compiling."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import ufl
from dolfinx import fem

from lithiax.materials.algebra import Algebra, Value
from lithiax.solver.compiler import Constant


class Table:
    """A table of any length, looked up at the nodes and linearised about their present soc."""

    def __init__(self, soc: fem.Function, x: Sequence[float], y: Sequence[float]) -> None:
        self._soc, self._x, self._y = soc, np.array(x), np.array(y)
        self._slopes = np.concatenate([[0.0], np.diff(y) / np.diff(x), [0.0]])
        self._about, self._value, self._slope = (fem.Function(soc.function_space) for _ in range(3))

    def at(self, soc: Value) -> Value:
        return self._value + self._slope * (soc - self._about)

    def update(self) -> None:
        soc = self._about.x.array[:] = self._soc.x.array
        self._value.x.array[:] = np.interp(soc, self._x, self._y)
        self._slope.x.array[:] = self._slopes[np.searchsorted(self._x, soc, side="right")]


def ufl_algebra(mesh: Any, soc: fem.Function | None, tables: list[Table]) -> Algebra:
    """Laws written in this algebra add their tables to `tables`, to be kept up to date."""

    def interpolate(at: Value, x: Sequence[float], y: Sequence[float]) -> Value:
        if soc is None:
            return Constant(mesh, float(np.interp(0.0, x, y)))
        tables.append(Table(soc, x, y))
        return tables[-1].at(at)

    return Algebra(
        number=lambda value: Constant(mesh, float(value)),
        interpolate=interpolate,
        call=lambda function, at: ufl.as_ufl(function(at)),
        exp=ufl.exp,
        ln=ufl.ln,
        tanh=ufl.tanh,
        maximum=ufl.max_value,
        minimum=ufl.min_value,
    )
