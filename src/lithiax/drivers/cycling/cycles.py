"""The steps and cycles of a protocol, for the summary."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from lithiax.drivers.cycling.totals import OF_LITHIUM
from lithiax.model.columns import LOSS, Row
from lithiax.model.cycles import Endings
from lithiax.model.model import Model
from lithiax.problem import Step


def heats(model: Model) -> dict[str, str]:
    """The column of each kind of dissipation."""
    return {column.heat: name for name, column in model.columns.items() if column.heat}


def totals(model: Model) -> list[str]:
    """What adds up over a cycle."""
    return ["time_s", *OF_LITHIUM, *heats(model).values()]


def at_ends(model: Model) -> list[str]:
    """What the summary gives for the end of each cycle in which lithium is lost."""
    return [LOSS, "soc", *(name for name, column in model.columns.items() if column.by_cycle)]


def summarise_steps(steps: Sequence[Step], ended: Endings, skips: bool) -> list[dict[str, Any]]:
    starts = [0.0, *(ending["row"]["time_s"] for ending in ended)]
    return [
        {
            "step": number,
            "text": step.text,
            "reason": ("skipped: " if ending["skipped"] else "") + ending["reason"],
            "start_s": start,
            "end_s": ending["row"]["time_s"],
            "soc": ending["row"]["soc"],
            **({"computed": ending.get("computed", True)} if skips else {}),
        }
        for number, (step, ending, start) in enumerate(zip(steps, ended, starts, strict=False), 1)
    ]


def summarise_cycles(
    model: Model, ended: Endings, mah_per_gram: float | None, skips: bool
) -> list[dict[str, Any]]:
    """A cycle begins whenever the current returns to the way that it first ran."""
    rows = [dict.fromkeys(totals(model), 0.0), *(ending["row"] for ending in ended)]
    bounds, first, latest = [0], 0, 0
    for number, (before, after) in enumerate(pairwise(rows)):
        net = after["charge_in"] - before["charge_in"] - after["charge_out"] + before["charge_out"]
        if way := int(net > 1e-9) - int(net < -1e-9):
            if way == first != latest:
                bounds.append(number)
            first, latest = first or way, way
    # A checkpoint of an earlier release has kept no loss, and not every kind of dissipation.
    loses = rows[-1].get(LOSS) and all(row.keys() >= {*OF_LITHIUM} for row in rows)
    cycles = []
    for number, (start, end) in enumerate(pairwise([*bounds, len(ended)]) if first else (), 1):
        cycle: dict[str, Any] = {"cycle": number}
        if skips:
            cycle["computed"] = all(ending.get("computed", True) for ending in ended[start:end])
        cycle |= _capacities(rows[start], rows[end], mah_per_gram)
        if loses:
            cycle |= _losses(rows[start], rows[end]) | {k: rows[end][k] for k in at_ends(model)}
        known = {
            kind: name
            for kind, name in heats(model).items()
            if name in rows[start].keys() & rows[end]
        }
        heat = {kind: rows[end][name] - rows[start][name] for kind, name in known.items()}
        cycles.append(cycle | {"dissipation_J_per_m3": heat | {"total": sum(heat.values())}})
    return cycles


def _capacities(start: Row, end: Row, mah_per_gram: float | None) -> dict[str, Any]:
    gained, given = (end[name] - start[name] for name in ("charge_in", "charge_out"))
    capacities = {"lithiation_capacity": gained, "delithiation_capacity": given}
    if mah_per_gram:
        capacities |= {f"{name}_mAh_per_g": mah_per_gram * v for name, v in capacities.items()}
    return capacities | {"coulombic_efficiency": given / gained if gained and given else None}


def _losses(start: Row, end: Row) -> Row:
    """Where the lithium went that did not come back."""
    gained, given, lost, supplied = (end[name] - start[name] for name in OF_LITHIUM)
    return {"lithium_lost": lost, "lithium_retained": gained - given - lost + supplied}
