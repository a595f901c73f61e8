"""The few operations that let one law be written for both numpy arrays and UFL."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

type Value = Any
"""A float, a numpy array or a UFL expression."""


@dataclass(frozen=True)
class Algebra:
    """How a law turns its numbers, tables and functions into values."""

    number: Callable[[float], Value]
    interpolate: Callable[[Value, Any, Any], Value]
    call: Callable[[Callable[[Value], Value], Value], Value]
    exp: Callable[[Value], Value]
    ln: Callable[[Value], Value]
    tanh: Callable[[Value], Value]
    maximum: Callable[[Value, Value], Value]
    minimum: Callable[[Value, Value], Value]

    def clip(self, value: Value, low: float, high: float) -> Value:
        return self.minimum(self.maximum(value, low), high)


def _call_by_value(function: Callable[[Value], Value], soc: Value) -> Value:
    """UFL functions accept floats but not arrays."""
    return np.vectorize(lambda value: float(function(float(value))), otypes=[float])(soc)


NUMPY = Algebra(
    number=float,
    interpolate=np.interp,
    call=_call_by_value,
    exp=np.exp,
    ln=np.log,
    tanh=np.tanh,
    maximum=np.maximum,
    minimum=np.minimum,
)
