"""The steps and cycles of a protocol, for the summary."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

from lithiax.physics.module import Row
from lithiax.problem import Step

DISSIPATIONS = {
    "reaction": "reaction_dissipation_J_per_m3",
    "plastic": "plastic_dissipation_J_per_m3",
    "diffusive": "diffusion_dissipation_J_per_m3",
    "hysteresis": "hysteresis_dissipation_J_per_m3",
    "front": "front_dissipation_J_per_m3",
}
LITHIUM = ("charge_in", "charge_out", "side_reaction_loss", "supplied")
TOTALS = ("time_s", *LITHIUM, *DISSIPATIONS.values())

type Endings = Sequence[Mapping[str, Any]]


def kept(row: Row) -> Row:
    """What is needed of the row on which a step ends."""
    return {name: row[name] for name in (*TOTALS, "soc", "sei_thickness_m") if name in row}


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
    ended: Endings, mah_per_gram: float | None, skips: bool
) -> list[dict[str, Any]]:
    """A cycle begins whenever the current returns to the way that it first ran."""
    rows = [dict.fromkeys(TOTALS, 0.0), *(ending["row"] for ending in ended)]
    bounds, first, latest = [0], 0, 0
    for number, (before, after) in enumerate(pairwise(rows)):
        net = after["charge_in"] - before["charge_in"] - after["charge_out"] + before["charge_out"]
        if way := int(net > 1e-9) - int(net < -1e-9):
            if way == first != latest:
                bounds.append(number)
            first, latest = first or way, way
    # A checkpoint of an earlier release has kept no loss.
    loses = rows[-1].get("side_reaction_loss") and all(row.keys() >= {*LITHIUM} for row in rows)
    cycles = []
    for number, (start, end) in enumerate(pairwise([*bounds, len(ended)]) if first else (), 1):
        cycle: dict[str, Any] = {"cycle": number}
        if skips:
            cycle["computed"] = all(ending.get("computed", True) for ending in ended[start:end])
        cycle |= _capacities(rows[start], rows[end], mah_per_gram)
        cycle |= _losses(rows[start], rows[end]) if loses else {}
        cycles.append(cycle | {"dissipation_J_per_m3": _heats(rows[start], rows[end])})
    return cycles


def _capacities(start: Row, end: Row, mah_per_gram: float | None) -> dict[str, Any]:
    gained, given = (end[name] - start[name] for name in ("charge_in", "charge_out"))
    capacities = {"lithiation_capacity": gained, "delithiation_capacity": given}
    if mah_per_gram:
        capacities |= {f"{name}_mAh_per_g": mah_per_gram * v for name, v in capacities.items()}
    return capacities | {"coulombic_efficiency": given / gained if gained and given else None}


def _losses(start: Row, end: Row) -> Row:
    """Where the lithium went that did not come back."""
    gained, given, lost, supplied = (end[name] - start[name] for name in LITHIUM)
    return {
        "lithium_lost": lost,
        "lithium_retained": gained - given - lost + supplied,
        **{
            name: end[name]
            for name in ("side_reaction_loss", "soc", "sei_thickness_m")
            if name in end
        },
    }


def _heats(start: Row, end: Row) -> Row:
    heat = {kind: end[name] - start[name] for kind, name in DISSIPATIONS.items() if name in end}
    return heat | {"total": sum(heat.values())}
