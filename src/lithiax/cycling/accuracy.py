"""How long a time step may be: for the unknowns to be right, and the history to be smooth.

The errors allowed are those that the modules declare.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lithiax.cycling.nucleation import Nucleation
from lithiax.fracture.breaking import DISSIPATION, breaking
from lithiax.parallel import summed
from lithiax.physics.model import Model
from lithiax.physics.module import Row
from lithiax.physics.state import State
from lithiax.problem.phases import separating
from lithiax.solver.newton import Newton
from lithiax.solver.stepping import chord_error, extrapolate, truncation_share

MOST_SOC_STEP = 0.04
"""So that no feature of a curve of voltage lies unseen between two rows."""
BREAKING = 20.0
"""The factor on the error allowed in what has a rate, while something breaks. Cracks advance by
leaps, which no time step resolves, so what has no rate is not judged at all."""
SEPARATING = 100
"""Phases that form and merge need so many times more short steps than anything else."""
GAIN = 0.25
"""Of the longest time step that a module allows: a good way."""
STEADY = 0.1
"""Of the error allowed in Newton's method: a change, while the time doubles, that is none."""


@dataclass(frozen=True)
class Level:
    """A solved state, at a time since its step began."""

    time: float
    state: State
    row: Row


def has_broken(before: Level, now: Level) -> bool:
    """Whether a crack has grown, or a bond has weakened, between the two."""
    return now.row.get(DISSIPATION) != before.row.get(DISSIPATION)


class Accuracy:
    def __init__(self, model: Model, newton: Newton) -> None:
        self._model, self._system, self._tolerance = (
            model,
            model.system,
            model.problem.solver.tolerance,
        )
        self._controlled = {
            name: (tolerance, [model.system.slices[unknown.function] for unknown in same])
            for name, same in model.system.quantities.items()
            if (tolerance := same[0].step_error)
        }
        own = [sum(at.stop - at.start for at in some) for _, some in self._controlled.values()]
        self._counts = summed(model.comm, np.array(own))
        self.breaking = breaking(model)
        self._nucleation = Nucleation(model, newton) if separating(model.problem) else None
        self.briefest = self._nucleation.briefest if self._nucleation else np.inf
        """In seconds: the shortest time step must be no longer."""
        self.patience = SEPARATING if self._nucleation else 1
        """The factor on the number of short time steps that are taken for mere noise."""
        self.has_gained = False
        """Whether a module has come a good way in the last time step, however short that was."""
        self._traces = {k: v for module in model.modules.values() for k, v in module.traces.items()}
        self._totals = {k: v for module in model.modules.values() for k, v in module.totals.items()}

    def peaks(self, level: Level, before: dict[str, float]) -> dict[str, float]:
        """The largest value so far of each unknown, and of each scale of the traced columns."""
        sizes = zip(
            self._system.quantities, self._system.sizes(level.state.x).tolist(), strict=True
        )
        traced = [(trace.scale, abs(level.row[name])) for name, trace in self._traces.items()]
        peaks = dict(before)
        for name, size in (*sizes, *traced):
            peaks[name] = max(peaks.get(name, 0.0), size)
        return peaks

    def excess(
        self, past: Sequence[Level], new: Level, peaks: dict[str, float], opening: Row
    ) -> float:
        """The step to `new`, which has just been solved for, over the longest that was allowed."""
        ratios = [abs(new.row["soc"] - past[-1].row["soc"]) / MOST_SOC_STEP]
        ratios.append(
            max(module.overstep(past[-1].state, new.state) for module in self._model.built_in)
        )
        self.has_gained = ratios[-1] > GAIN * min(self._tolerance, 1.0) ** (1 / 3)
        if len(past) >= 3 and has_broken(past[0], new):
            errors = zip(
                self._controlled, self._local_errors(past, new, peaks, opening), strict=False
            )
            rated = {u.quantity for u in self._model.owners if u.function in self._model.histories}
            ratios += [(error / BREAKING) ** (1 / 3) for name, error in errors if name in rated]
        elif len(past) >= 3:
            ratios += [error ** (1 / 3) for error in self._local_errors(past, new, peaks, opening)]
            ratios += [error ** (1 / 2) for error in self._chord_errors([*past[-2:], new], peaks)]
        sudden = [module.excess for module in self.breaking]
        sudden += [self._nucleation.excess(new.state.x)] if self._nucleation else []
        return max([max(ratios) / self._tolerance ** (1 / 3), *sudden])

    def is_steady(self, before: Level, now: Level) -> bool:
        """Whether nothing that has a rate would change, nor any total, in as long again."""
        if self._nucleation and not self._nucleation.is_stable(now.time):
            return False
        system, share = self._system, now.time / (now.time - before.time)
        moves = system.sizes((now.state.x - before.state.x) * system.weights(now.state.x))
        changes = [
            move
            for move, same in zip(moves, system.quantities.values(), strict=True)
            if same[0].function in self._model.histories
        ]
        changes += [abs(now.row[k] - before.row[k]) / t.absolute for k, t in self._totals.items()]
        return bool(max(changes) * share < STEADY)

    def _local_errors(
        self, past: Sequence[Level], new: Level, peaks: dict[str, float], opening: Row
    ) -> list[float]:
        """Over those allowed. They are known from how far the step ends from its prediction."""
        times = [level.time for level in past]
        miss = new.state.x - extrapolate(times, [level.state.x for level in past], new.time)
        for module in self._model.modules.values():
            for unknown, factors in module.leeway(new.state.x).items():
                miss[self._system.slices[unknown]] /= factors
        own = [sum(miss[at] @ miss[at] for at in some) for _, some in self._controlled.values()]
        misses = np.sqrt(summed(self._model.comm, np.array(own)) / self._counts).tolist()
        allowed = [rule.allowed(peaks[name]) for name, (rule, _) in self._controlled.items()]
        for name, rule in self._totals.items():
            total = new.row[name]
            misses.append(abs(total - extrapolate(times, [p.row[name] for p in past], new.time)))
            allowed.append(rule.absolute + rule.relative * abs(total - opening[name]))
        share = truncation_share(times, new.time)
        return [share * miss / most for miss, most in zip(misses, allowed, strict=True)]

    def _chord_errors(self, last: Sequence[Level], peaks: dict[str, float]) -> list[float]:
        times, errors = [level.time for level in last], []
        for name, trace in self._traces.items():
            values = [level.row[name] for level in last]
            allowed = trace.allowed(peaks[trace.scale], max(abs(values[1]), abs(values[2])))
            errors.append(chord_error(times, values) / allowed)
        return errors
