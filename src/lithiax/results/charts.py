"""What a chart shows, apart from how it is drawn: as SVG in a report, or by matplotlib."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from lithiax.results import palette
from lithiax.results.quantities import Scale

type Numbers = Sequence[float] | np.ndarray

_LEGEND = 12


@dataclass(frozen=True, eq=False)
class Series:
    """Points in SI units. A NaN breaks the line. Series of one `colour` number match."""

    x: Numbers
    y: Numbers
    label: str = ""
    style: Literal["line", "dashed", "points", "both"] = "line"
    colour: int | None = None


@dataclass(frozen=True, eq=False)
class Chart:
    """`x` and `y` name quantities as columns do, such as `diameter_m`, or as `size / m`.

    The axes take their words and a fitting unit from these names.
    """

    title: str
    x: str
    y: str
    series: Sequence[Series]
    log_x: bool = False
    log_y: bool = False
    family: bool = False
    """Whether the series have an order, such as time, that their colours should show."""

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Chart:
        """The inverse of `dataclasses.asdict`, after JSON has made each NaN a null."""
        series = [
            Series(**{**one, **{axis: np.array(one[axis], dtype=float) for axis in "xy"}})
            for one in data["series"]
        ]
        return cls(**{**data, "series": series})

    def scales(self) -> tuple[Scale, Scale]:
        """The words and units of the x and y axes."""
        x, y = (np.abs(self.values(axis)).max(initial=0) for axis in "xy")
        return Scale.of(self.x, x), Scale.of(self.y, y)

    def values(self, axis: str) -> np.ndarray:
        """All that can be drawn along the axis "x" or "y"."""
        values = np.concatenate([[], *(getattr(one, axis) for one in self.series)])
        return values[np.isfinite(values) & ((values > 0) | (not getattr(self, f"log_{axis}")))]

    def colours(self) -> list[str]:
        """One for each series: distinct ones for a few series, a gradient for an ordered family."""
        numbers = [n if one.colour is None else one.colour for n, one in enumerate(self.series)]
        count = max(numbers, default=0) + 1
        if self.family or count > len(palette.LINES):
            colours = palette.codes(palette.SEQUENTIAL[:-1], count)
        else:
            colours = list(palette.LINES)
        return [colours[number] for number in numbers]

    def legend(self) -> list[int]:
        """The series to name: those with a label, or an even choice from too many."""
        named = [number for number, one in enumerate(self.series) if one.label]
        picks = np.linspace(0, len(named) - 1, min(len(named), _LEGEND))
        return [named[round(pick)] for pick in picks]
