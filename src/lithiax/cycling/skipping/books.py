"""The totals, and the endings of the steps, of cycles that were not computed."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from lithiax.cycling.accuracy import Level
from lithiax.cycling.cycles import DISSIPATIONS, TOTALS, Endings
from lithiax.cycling.skipping.trends import GROWTH, LOSS, THINNING, Anchor, Film
from lithiax.physics.ageing.sei import USED_UP
from lithiax.physics.module import Row

OF_THE_STATE = tuple(DISSIPATIONS[kind] for kind in ("plastic", "hysteresis", "front"))
"""The totals that are read off the body. The ledger keeps the others."""


@dataclass(frozen=True)
class Cycle:
    """One that was computed: a single pass through the steps that repeat."""

    number: int
    before: Level
    after: Level
    endings: Endings

    @property
    def gains(self) -> dict[str, float]:
        before, after = self.before.row, self.after.row
        return {name: after[name] - before[name] for name in TOTALS if name in after}

    def anchor(self, drifts: Mapping[str, float], first_thickness: float | None) -> Anchor:
        figures = {**drifts, **self.gains}
        if first_thickness is None:
            return Anchor(self.number, figures, None)
        before, after = self.before.row, self.after.row
        old, new = (row["sei_thickness_m"] / first_thickness for row in (before, after))
        thinning = after["sei_thinning"] - before["sei_thinning"]
        figures |= {THINNING: thinning, GROWTH: new**2 - old**2 * math.exp(-2 * thinning)}
        rationed = any(ending["reason"] == USED_UP for ending in self.endings)
        return Anchor(self.number, figures, Film(old, new, after[LOSS], rationed))


def balanced(start: Row, gains: Mapping[str, np.ndarray], reading: Row) -> dict[str, np.ndarray]:
    """The gains of each cycle from `start`, amended to end at the body of the `reading`."""
    gains = dict(gains)
    for name in gains.keys() & OF_THE_STATE:
        if total := gains[name].sum():
            gains[name] = gains[name] * (reading[name] - start[name]) / total
    held = gains["charge_in"] - gains["charge_out"] - gains[LOSS] + gains["supplied"]
    missing = reading["soc"] - start["soc"] - held.sum()
    gains["charge_in"] = gains["charge_in"] + missing / len(held)
    return gains


def totals_after(start: Row, gains: Sequence[Mapping[str, Any]]) -> Row:
    """Those of the ledger, after each of these gains."""
    totals = {k: start[k] + sum(float(np.sum(some[k])) for some in gains) for k in gains[0]}
    moved = totals["charge_in"] - start["charge_in"] - totals["charge_out"] + start["charge_out"]
    return {k: v for k, v in totals.items() if k not in OF_THE_STATE} | {
        "charge": start["charge"] + moved
    }


def endings(
    last: Cycle, check: Cycle, gains: Mapping[str, np.ndarray], thicknesses: np.ndarray | None
) -> list[dict[str, Any]]:
    """Of the cycles after the `last`, up to the `check`, whose steps they take after.

    The `thicknesses` of the film after each give the shape of its course, and the ends its size.
    """
    count, whole, start = check.number - last.number, check.gains, last.after.row
    each = {name: np.append(gains[name], whole[name]) for name in whole}
    bases = {name: start[name] + np.cumsum(one) - one for name, one in each.items()}
    steps = []
    for before, ending in zip(last.endings, check.endings, strict=True):
        own = ending["row"]
        shares = {k: (own[k] - check.before.row[k]) / v if v else 0.0 for k, v in whole.items()}
        rows = {name: bases[name] + share * each[name] for name, share in shares.items()}
        brought = {name: rows[name] - start[name] for name in rows}
        rows["soc"] = start["soc"] + brought["charge_in"] - brought["charge_out"]
        rows["soc"] += brought["supplied"] - brought["side_reaction_loss"]
        if thicknesses is not None:
            name = "sei_thickness_m"
            ends = before["row"][name] / start[name], own[name] / thicknesses[-1]
            rows[name] = thicknesses * np.linspace(*ends, count + 1)[1:]
        steps.append((ending, rows))
    return [
        {**ending, "computed": False, "row": {k: float(v[n]) for k, v in rows.items()}}
        for n in range(count)
        for ending, rows in steps
    ]
