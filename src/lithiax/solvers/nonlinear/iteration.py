"""One solve by Newton's method: which step to take, when to renew the Jacobian, when to stop.

A Jacobian with its factors costs many residuals, so it is kept across iterations and time steps,
and Anderson mixing makes up for its age. Convergence is judged on the corrections, in units of the
error allowed in each unknown, since residuals have no common scale.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from enum import IntEnum
from operator import mul

import numpy as np

from lithiax.fem.system import System
from lithiax.parallel import largest
from lithiax.solvers.anderson import Anderson

MOST_JACOBIANS = 20
MOST_SETBACKS = 4
"""Corrections by a new Jacobian that are larger than the one before."""
MEMORY = 8
JACOBIAN_COST = {1: 3, 2: 5, 3: 5}
"""By dimension, the number of iterations that cost as much as a new Jacobian."""
TRANSPORT_COST = 1
"""The number of iterations that cost as much as a new transport block."""
TRANSPORT_SHARE = 0.5
"""The transport block is to blame for a correction if its own equations asked for this share of
it."""
MIXED_RATE, DIVERGING = 0.6, 2.5
"""Points that flip between flowing and not make corrections swing. Mixing still gains this much an
iteration on those, unless they grow by more than this."""
LEAST_LEFT, MOST_LEFT = 0.6, 2.0
"""The share of itself that a mixed step leaves: three times the rate, between these bounds. The
lower one allows for a slow error that the fall of a faster one hides."""
UNTRIED = 3.0
"""The share of itself that an old Jacobian's first correction is taken to leave."""
NODAL_MARGIN = 4.0
"""No gradient spreads a nodal unknown's error, so one kink can hide this much more of it."""
MOST_SHORTFALL = 4.0
OVERSTIFF, LEAST_ERROR = 2.0, 0.2
"""A Jacobian that is more times too stiff than this, at any node, multiplies the error by as much.
Since it hides the error too, that is taken to be no less than this."""
USUAL_ITERATIONS = 2
"""The iterations of a solve with a new Jacobian."""
REACH, LEAST_REACH = 2.0, 200.0
"""From a predicted guess, a first step may go so many times as far as the last solution lay from
its own, or so many allowed errors. A soft tangent on a plateau would throw it much further."""


class Renewal(IntEnum):
    """How much of the Jacobian is made anew."""

    NONE = 0
    TRANSPORT = 1
    ALL = 2


@dataclass(frozen=True)
class ConvergenceTest:
    """What the caller knows about the solution and Newton's method does not."""

    weights: np.ndarray
    """One over the error allowed in each entry."""
    limit: Callable[[np.ndarray, np.ndarray], bool]
    """Shortens, in place, a step from x that outruns the linearisation, and says if it did."""
    accepts: Callable[[], bool]
    """A last test of the converged x, which the unknowns hold."""
    stiffness: Callable[[np.ndarray], np.ndarray]
    """Positive numbers that parts of the Jacobian at x are proportional to."""
    distance_share: float = 0.0
    """A quantity may err by this share of its distance from the first guess, if that is more."""


@dataclass
class JacobianAge:
    """What is known of the Jacobian in use, from one solve to the next."""

    renewal: Renewal = Renewal.ALL
    """What must be made anew before the next correction."""
    stiffness: np.ndarray = field(default_factory=lambda: np.zeros(0))
    """The test's `stiffness`, where it was made."""
    shortfall: float = 1.0
    """The most that mixing has had to lengthen its corrections."""
    wasted: int = 0
    """Iterations that a new one would have spared."""
    reach: float = math.inf
    """How far a first step may go from a predicted guess."""

    def renewed(self, renewal: Renewal, stiffness: np.ndarray) -> None:
        self.renewal, self.stiffness = Renewal.NONE, stiffness
        if renewal is Renewal.ALL:
            self.shortfall, self.wasted = 1.0, 0


class Iteration:
    def __init__(
        self,
        system: System,
        test: ConvergenceTest,
        guess: np.ndarray,
        age: JacobianAge,
        is_split: bool,
    ) -> None:
        self.system, self.test, self._jacobian_age, self._is_split = system, test, age, is_split
        self.settled = self.failed = False
        self.errors = np.zeros(0)
        """The last correction, weighted: it shows where a failed solve was in trouble."""
        self._cost = JACOBIAN_COST[system.dimension]
        blocks = (same[0].block for same in system.quantities.values())
        self._margins = [NODAL_MARGIN if block in ("nodal", "mixed") else 1 for block in blocks]
        self._mixer = Anderson(system.comm, test.weights, MEMORY)
        self._fresh, self._age = Renewal.NONE, 0
        """What was last renewed in this solve, and the corrections since."""
        self._since_all = self._not_transport = self._jacobians = self._setbacks = 0
        self._newton_size = math.inf
        self._guess, self._reach = guess, age.reach if test.distance_share else math.inf
        self._first, self._sizes = np.zeros(0), list[float]()

    @property
    def is_newton(self) -> bool:
        """Whether the last correction came from a Jacobian of its own iterate."""
        return self._fresh is Renewal.ALL and self._age <= 1

    def renewed(self, renewal: Renewal, x: np.ndarray) -> None:
        self._fresh, self._age = renewal, 0
        self._jacobian_age.renewed(renewal, self.test.stiffness(x))
        self._mixer.forget()
        if renewal is Renewal.ALL:
            self._jacobians, self._since_all, self._not_transport = self._jacobians + 1, 0, 0

    def step(self, x: np.ndarray, correction: np.ndarray, transport_size: float) -> np.ndarray:
        """The step to take from x, given the `correction` of the Jacobian in use."""
        self.errors, was_refused, self.settled = correction * self.test.weights, self.settled, False
        sizes, before = self.system.sizes(self.errors).tolist(), self._sizes
        size = _largest(sizes)
        self._age, self._since_all = self._age + 1, self._since_all + 1
        rate = 0.5 if self._age == 1 else size / (max(before) + 1e-300)
        in_transport = transport_size > TRANSPORT_SHARE * size
        self._not_transport += not in_transport
        if self.is_newton:
            self._note_newton_step(size)
            if self.failed:
                return np.zeros_like(x)
        elif not size < math.inf or (rate >= DIVERGING and size > 1):
            self._ask(in_transport and not (self._fresh and self._age == 2))
            diverged_at_once = self._fresh is not Renewal.ALL and self._age == 2
            return self._first - x if diverged_at_once else np.zeros_like(x)
        if self._age == 1:
            self._first = x
        self._sizes = sizes

        step = self._mixer.step(x, correction)
        steps = sizes if self._age == 1 else self.system.sizes(step * self.test.weights).tolist()
        if too_far := (longest := _largest(steps)) > self._reach:
            step *= self._reach / longest
            self._reach *= 2 if self._fresh else 1
        limited = self.test.limit(x, step)
        if (limited or too_far) and not self._fresh and self._age == 1:
            self._ask(transport=True)  # an old Jacobian would lead astray
            return np.zeros_like(x)
        error = self._error(end := x + step, steps, before, rate)
        if error < 1 and not (limited or too_far):
            self.settled = max(error, LEAST_ERROR) * self._overstiffness(end) < 1
            if was_refused or not self.settled:
                self._ask(transport=True)
            return step
        cost = TRANSPORT_COST if in_transport else self._cost
        slow = self._age > (1 if in_transport else 2) and error * min(rate, MIXED_RATE) ** cost > 1
        if limited or slow or self._age > 2 * self._cost + 2:
            self._ask(in_transport or limited)
        return step

    def end(self, solution: np.ndarray | None) -> None:
        """Update the age of the Jacobian for the next solve."""
        age = self._jacobian_age
        age.wasted += max(0, self._not_transport - USUAL_ITERATIONS)
        is_too_old = solution is None or age.wasted > self._cost
        age.renewal = Renewal.ALL if is_too_old else Renewal.NONE
        if solution is not None:
            age.reach = max(LEAST_REACH, REACH * max(self._distance(solution)))

    def _distance(self, x: np.ndarray) -> list[float]:
        """The distance of each quantity from the first guess, weighted."""
        return list(self.system.sizes((x - self._guess) * self.test.weights).tolist())

    def _note_newton_step(self, size: float) -> None:
        self._setbacks += size > self._newton_size
        self._newton_size = size
        gave_up = self._setbacks > MOST_SETBACKS or self._jacobians > MOST_JACOBIANS
        self.failed = gave_up or not size < math.inf

    def _error(
        self, end: np.ndarray, steps: list[float], before: list[float], rate: float
    ) -> float:
        """What a step to `end` will leave, over what is allowed, for the worst quantity."""
        age, sizes = self._jacobian_age, self._sizes
        if not math.isfinite(sum(steps)):
            return math.inf
        if self._age == 1:
            errors = sizes if self.is_newton else [UNTRIED * size for size in sizes]
        else:
            lengthening = max(steps) / (max(sizes) + 1e-300)
            age.shortfall, errors = min(max(age.shortfall, lengthening), MOST_SHORTFALL), []
            for step, size, earlier in zip(steps, sizes, before, strict=True):
                left = min(max(3 * max(size / (earlier + 1e-300), rate), LEAST_LEFT), MOST_LEFT)
                errors.append(max(max(step, size) * left, size * (age.shortfall - 1)))
        scaled, share = list(map(mul, self._margins, errors)), self.test.distance_share
        if max(scaled) <= 1 or not share:
            return max(scaled)
        distances = self._distance(end)
        return max(own / max(1, share * far) for own, far in zip(scaled, distances, strict=True))

    def _overstiffness(self, x: np.ndarray) -> float:
        """Where a Jacobian is too stiff, its corrections are so many times too small."""
        ratios = self._jacobian_age.stiffness / self.test.stiffness(x)
        ratio = float(largest(self.system.comm, ratios.max(initial=1)))
        return ratio if ratio > OVERSTIFF else 1.0

    def _ask(self, transport: bool) -> None:
        """Renew the transport block first, and everything if that has not helped for long."""
        may_help = transport and self._is_split and self._since_all <= self._cost + USUAL_ITERATIONS
        self._jacobian_age.renewal = Renewal.TRANSPORT if may_help else Renewal.ALL


def _largest(sizes: list[float]) -> float:
    """NaN if any is, which `max` alone does not ensure."""
    return math.nan if math.isnan(sum(sizes)) else max(sizes)
