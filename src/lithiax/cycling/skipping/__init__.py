"""Leaps over cycles that repeat, under error control.

A leap extrapolates what drifts from cycle to cycle. Two cycles follow it unrecorded: one lets the
fast variables settle, and one checks the figures that the leap assumed. If they hold, the totals
of the cycles in between are interpolated and the run goes on. If not, a shorter leap is tried.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from lithiax.cycling.accuracy import Level, has_broken
from lithiax.cycling.cycler import Cycler
from lithiax.cycling.cycles import DISSIPATIONS
from lithiax.cycling.ledger import following
from lithiax.cycling.skipping import books
from lithiax.cycling.skipping.books import Cycle
from lithiax.cycling.skipping.drift import MOST_CHANGE, UNNOTICED, Drift, Variable
from lithiax.cycling.skipping.trends import LOSS, THINNING, Anchor, Figures, forecast, thicknesses
from lithiax.errors import SolverError
from lithiax.physics.reaction import Control, Reaction
from lithiax.physics.state import State
from lithiax.problem.protocol import Cycles
from lithiax.simulation import INSTANT, PRECISE
from lithiax.solver.stepping import Formula

MISS = 0.025
"""The share by which a figure may miss its prediction at the far end of a leap.

The miss grows as the square of the way, and the totals are corrected. So what remains in the
body is a third of this, of the change that the leap made.
"""
HEAT_MARGIN = 4.0
"""Heat does not act on the body, so only the tenth of its miss that interpolation leaves counts."""
UNRECORDED, SHORTEST = 2, 2
FIRST_REACH, MOST_REACH = 1.2, 1.6
"""The logarithm of the factor by which a leap raises the cycle's number."""
NONE = 1e-7
"""A share of the capacity, or a figure of the film, that counts as nothing."""


class _StoppedError(Exception):
    """Ends the unrecorded cycles."""


class Skipper:
    """It moves a `Cycler` on between two steps. It stores nothing: a resumed run learns anew."""

    _start: Level | None
    """Of the cycle under way."""

    def __init__(self, cycler: Cycler, stopped: Callable[[], bool]) -> None:
        """`stopped` says, on all ranks alike, whether the run has been asked to stop."""
        self._cycler, self._stopped, self._drift = cycler, stopped, Drift(cycler.model)
        problem = cycler.simulation.problem
        assert problem.protocol
        self._groups, self._profile_times = problem.protocol.cycles(), problem.output.profile_times
        self._sei = problem.sei
        self._miss = MISS * min(problem.solver.tolerance, 4.0)
        self._begin(None)

    def skip(self) -> None:
        """Leap, if a cycle has just ended and those before it allow."""
        cycler, done = self._cycler, len(self._cycler.place.ended)
        if cycler.place.opening is not None:
            return
        group = next((one for one in self._groups if one.first <= done < one.end), None)
        if group != self._group:
            self._begin(group)
        if group is None or (done - group.first) % group.length:
            return
        if self._start is not None:
            self._learn(self._ended(self._start))
        last = self._cycles[-1] if len(self._cycles) > 1 else None
        if (
            last
            and not has_broken(last.before, last.after)
            and min(last.gains["charge_in"], last.gains["charge_out"]) > NONE
        ):
            self._leap_from(last)
        self._start = cycler.levels[-1]

    def _begin(self, group: Cycles | None) -> None:
        self._group, self._reach, self._has_leapt = group, FIRST_REACH, False
        self._start = None
        self._cycles: list[Cycle] = []
        self._anchors: list[Anchor] = []
        self._pause, self._wait_until = 1, 3  # the first cycle is like no other

    def _learn(self, cycle: Cycle) -> None:
        """A recorded cycle is a better anchor than the check before it."""
        new = self._anchor(cycle)
        earlier = self._anchors[0] if self._anchors else new
        keeps = self._has_leapt and _is_rationed(earlier) == _is_rationed(new)
        self._anchors = [earlier, new] if keeps else [*self._anchors[-1:], new]
        self._cycles, self._has_leapt = [*self._cycles[-1:], cycle], False

    def _leap_from(self, last: Cycle) -> None:
        guide, here = self._anchors
        if last.number < self._wait_until or _is_rationed(guide) != _is_rationed(here):
            return
        cycler, moving, tried = self._cycler, self._drift.drifting(*map(_span, self._cycles)), 0
        while (count := self._count(last, moving, guide, tried)) >= SHORTEST:
            expected = forecast(here, guide, count + UNRECORDED)
            place, levels = cycler.place, cycler.levels
            cycler.place = replace(place, ended=list(place.ended))
            try:
                check = self._trial(last, moving, {k: v[:count] for k, v in expected.items()})
            except SolverError:
                check = None
            except _StoppedError:
                cycler.place, cycler.levels = place, levels
                return
            probe = self._anchor(check) if check else None
            excess = self._excess(last, moving, expected, probe) if probe else math.inf
            reach = math.log(1 + (count + UNRECORDED) / last.number)
            # The forecast of a second try is drawn towards the first, and so flatters itself.
            factor = np.clip(0.8 / (excess + 1e-9) ** 0.5, 0.3, 1.2 if tried else 3)
            longest = self._reach if excess < 0.5 else 0.0  # something else may have cut it short
            self._reach = min(max(reach * factor, longest), MOST_REACH)
            if check and probe and excess <= 1:
                self._accept(last, check, probe)
                return
            cycler.place, cycler.levels, tried = place, levels, count
            guide = probe if probe and _is_rationed(probe) == _is_rationed(here) else guide
        self._reach = min(1.2 * self._reach, MOST_REACH)
        if tried:  # trials that keep failing must not cost more than the cycles
            self._pause *= 2
            self._wait_until = last.number + 2 * self._pause

    def _count(self, last: Cycle, moving: list[Variable], guide: Anchor, tried: int) -> int:
        """How many cycles to leap over: fewer than were `tried`, and never the last of all."""
        assert self._group
        here, row = self._anchors[-1], last.after.row
        left = self._group.count - last.number - UNRECORDED - 1
        count = round(last.number * math.expm1(self._reach)) - UNRECORDED
        count = min(left if left < 1.1 * count + 2 else count, tried - 1 if tried else left)
        if count < SHORTEST:
            return 0
        sums = {k: v.cumsum() for k, v in forecast(here, guide, count + UNRECORDED).items()}
        profile = min((t for t in self._profile_times if t > row["time_s"]), default=math.inf)
        allowed = row["time_s"] + (1 + 2 * self._miss) * sums["time_s"] < profile
        for one in self._drift.variables:
            most = MOST_CHANGE if one in moving else UNNOTICED
            scale = self._drift.scale(one, last.after.state)
            allowed &= one.is_total | (sums[one.name] <= most * scale)
        if self._sei and self._sei.inventory and not _is_rationed(here):
            # The figures bend where the inventory begins to tell, so the check comes just after.
            taken = max(ending["row"]["soc"] + ending["row"][LOSS] for ending in last.endings)
            allowed[UNRECORDED:] &= taken + sums[LOSS][:-UNRECORDED] < self._sei.inventory
        return int(allowed.sum()) - UNRECORDED

    def _trial(self, last: Cycle, moving: list[Variable], expected: Figures) -> Cycle:
        """Leap over cycles with these figures, and return the one that checks it."""
        cycler, figures = self._cycler, self._anchors[-1].figures
        ratios = {name: expected[name] / (figure or 1.0) for name, figure in figures.items()}
        state = self._in_balance(self._drift.leapt(_span(last), moving, ratios))
        start = last.after.row
        reading = following(start, cycler.simulation.row(state))
        gains = books.balanced(start, {name: expected[name] for name in last.gains}, reading)
        cycler.levels = [Level(0.0, state, reading | books.totals_after(start, [gains]))]
        cycler.place.ended += len(expected[LOSS]) * [dict(ending) for ending in last.endings]
        for _ in range(UNRECORDED):
            before, end = cycler.levels[-1], len(cycler.place.ended) + len(last.endings)
            while len(cycler.place.ended) < end:
                if self._stopped():
                    raise _StoppedError
                if has_broken(last.after, cycler.advance()):
                    raise SolverError("a crack grows")
        return self._ended(before)

    def _in_balance(self, state: State) -> State:
        """With the displacement, stress and potential that belong to it, at rest."""
        simulation, reaction = self._cycler.simulation, self._cycler.model[Reaction]
        rest, reaction.open.value = Control("current", 0.0), False
        try:
            guess = simulation.switch(state, rest).x
            solved = simulation.solve([state], Formula(INSTANT), rest, guess, precision=PRECISE)
        finally:
            reaction.open.value = True
        if solved is None:
            raise SolverError("the extrapolated body is not in balance")
        return solved

    def _excess(
        self, last: Cycle, moving: list[Variable], forecasts: Figures, probe: Anchor
    ) -> float:
        """The worst miss of a figure, over what is allowed."""
        found, expected = probe.figures, {name: some[-1] for name, some in forecasts.items()}
        heat = sum(found.get(name, 0.0) for name in DISSIPATIONS.values())
        allowed = {name: self._miss * max(abs(value), NONE) for name, value in found.items()}
        allowed |= dict.fromkeys(DISSIPATIONS.values(), HEAT_MARGIN * self._miss * heat + NONE)
        count = probe.number - last.number
        allowed[THINNING] = max(allowed.get(THINNING, 0.0), UNNOTICED / count)
        for one in self._drift.variables:
            least = 2 * UNNOTICED * self._drift.scale(one, last.after.state) / count
            allowed[one.name] = math.inf if one.is_total else max(allowed[one.name], least)
            expected[one.name] *= one in moving
        return float(max(abs(found[name] - expected[name]) / allowed[name] for name in found))

    def _accept(self, last: Cycle, check: Cycle, probe: Anchor) -> None:
        cycler, start, here = self._cycler, last.after.row, self._anchors[-1]
        figures = forecast(here, probe, check.number - last.number)
        gains = {name: figures[name][:-1] for name in last.gains}
        gains = books.balanced(start, gains, check.before.row)
        course = self._sei.thickness * thicknesses(here, figures) if self._sei else None
        ended = books.endings(last, check, gains, course)
        cycler.place.ended[-len(ended) :] = ended
        row = check.after.row | books.totals_after(start, [gains, check.gains])
        cycler.levels = [replace(check.after, row=row)]
        self._anchors, self._cycles, self._pause, self._has_leapt = [here, probe], [check], 1, True

    def _ended(self, before: Level) -> Cycle:
        """The cycle that the cycler has just finished."""
        assert self._group
        ended, first, length = self._cycler.place.ended, self._group.first, self._group.length
        number = (len(ended) - first) // length
        return Cycle(number, before, self._cycler.levels[-1], ended[-length:])

    def _anchor(self, cycle: Cycle) -> Anchor:
        return cycle.anchor(
            self._drift.figures(_span(cycle)), self._sei.thickness if self._sei else None
        )


def _is_rationed(anchor: Anchor) -> bool:
    return bool(anchor.film and anchor.film.rationed)


def _span(cycle: Cycle) -> tuple[State, State]:
    return cycle.before.state, cycle.after.state
