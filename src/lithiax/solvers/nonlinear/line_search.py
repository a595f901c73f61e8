"""The least energy along a line, found from the energy's slope alone.

The slope is the work of the residual on the step, so it needs no energy to be written down, and
serves plastic flow, friction and follower loads as well (Matthies and Strang 1979).
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

FLATTER = 0.5
"""The search ends where the slope is at most this share of the steepest that it has met."""
EXPANSION, MOST_TRIALS = 4.0, 24
DOUBTFUL = 3
"""If so many more trials than the first have gained nothing, the start is evaluated anew."""
LEAST_SHARE = 0.05
"""A trial keeps this share of the bracket from either end."""


@dataclass(frozen=True)
class LinePoint:
    """The energy at a multiple `length` of the step, less what its slope alone would show."""

    length: float
    slope: float
    known_energy: float = 0.0
    known_slope: float = 0.0
    """The energy and the slope of the terms that can have a hill between two points."""

    def rise_to(self, other: "LinePoint") -> float:
        """The change of energy: exact for the known terms, by the trapezium rule for the rest."""
        rest = self.slope - self.known_slope + other.slope - other.known_slope
        return other.known_energy - self.known_energy + rest / 2 * (other.length - self.length)


def line_search(
    evaluate: Callable[[float], LinePoint | None], start: LinePoint, longest: float
) -> float:
    """A length, up to `longest`, that is near the first minimum after `start`; zero if none is.

    `start` may be only an estimate of `evaluate(0)`.
    `evaluate` gives None where the residual is not defined. Its last call is with the length that
    is returned, unless that is zero.
    """
    low, steepest, length = start, -start.slope, 1.0
    high: tuple[float, float | None] | None = None
    kept_high = kept_low = 0
    for trial in range(MOST_TRIALS):
        point = evaluate(length)
        if point is None or _is_past_a_hill(low, point):
            high = length, None
        elif abs(point.slope) <= FLATTER * steepest:
            return length
        elif point.slope > 0:
            high, kept_high, kept_low = (length, point.slope), 0, kept_low + 1
        else:
            if length >= longest:
                return length
            low, steepest = point, max(steepest, -point.slope)
            kept_high, kept_low = kept_high + 1, 0
        if trial == DOUBTFUL and not low.length and start.slope:
            if (again := evaluate(0.0)) is None or again.slope >= 0:
                return 0.0
            low, steepest = again, -again.slope
        if high is None:
            length = min(EXPANSION * length, longest)
        else:
            length = _within(low, *high, stuck=max(kept_high, kept_low) > 1)
    return low.length if low.length and evaluate(low.length) else 0.0


def _is_past_a_hill(low: LinePoint, point: LinePoint) -> bool:
    """Whether the energy has risen although it is level or falls again, as when a bond is torn."""
    return low.slope < 0 and point.slope < -FLATTER * low.slope and low.rise_to(point) > 0


def _within(low: LinePoint, length: float, slope: float | None, *, stuck: bool) -> float:
    """The next trial in a bracket: by false position, or by bisection if that is `stuck`."""
    if slope is None or stuck or low.slope >= 0:
        return math.sqrt(low.length * length) if low.length else length / EXPANSION
    share = min(max(low.slope / (low.slope - slope), LEAST_SHARE), 1 - LEAST_SHARE)
    return low.length + share * (length - low.length)
