"""The running totals of a protocol: charge, the side reaction's share, and heat.

They are entries of each row, in units of the capacity, and are kept apart from the solved
state of charge so that the two can be compared.
"""

import math

from lithiax.constants import HOUR
from lithiax.cycling.cycles import DISSIPATIONS
from lithiax.cycling.drives import Drive
from lithiax.errors import InputError
from lithiax.physics.ageing.sei import Sei
from lithiax.physics.model import Model
from lithiax.physics.module import Row
from lithiax.physics.reaction import Control
from lithiax.physics.side_reaction import SideReaction
from lithiax.solver.stepping import Formula

TOTALS = (
    "side_reaction_loss",
    "charge_in",
    "charge_out",
    "supplied",
    "reaction_dissipation_J_per_m3",
    "diffusion_dissipation_J_per_m3",
    "last_inserted",
    "last_supplied",
)


def imbalance(row: Row) -> float:
    """The lithium held, less the lithium that was brought."""
    return row["soc"] - (row["charge"] - row["side_reaction_loss"] + row["supplied"])


class Ledger:
    def __init__(self, model: Model) -> None:
        self._side = model[SideReaction] if model.problem.side_reaction else None
        self._sei = model[Sei] if model.problem.sei else None

    def first(self, reading: Row) -> Row:
        if taken := reading.keys() & TOTALS:
            raise InputError(f"modules: the name {min(taken)!r} is taken")
        start = {"time_s": 0.0, "step": 1, "c_rate": 0.0, "charge": reading["soc"]}
        start |= {"last_lost": 0.0} if self._sei else {}
        return reading | start | dict.fromkeys(TOTALS, 0.0)

    def net(self, applied: Control, time: float) -> Control:
        """The control without the share of a side reaction that is prescribed."""
        if applied.kind != "current":
            return applied
        return Control("current", applied.value - self._loss_rate(time, abs(applied.value)))

    def over_step(self, last: Row, drive: Drive, t0: float, t1: float, formula: Formula) -> Control:
        """The control with which `formula` inserts exactly what the drive does from t0 to t1."""
        if self._sei:  # whose runs are long, and whose current is not constant
            self._sei.reaction.surplus = imbalance(last)
        if drive.kind != "current":
            return drive.control(t1)
        mean = _mean(drive, t0, t1)
        inserted = mean * (t1 - t0) / HOUR - self._loss(last["time_s"], t1 - t0, abs(mean))
        before = last["last_inserted"] + (last["last_lost"] if self._sei else 0.0)
        return Control("current", (inserted - formula.momentum * before) * HOUR / formula.dt)

    def after_switch(self, last: Row, reading: Row, applied: Control) -> Row:
        """The row an instant after `last`."""
        c_rate = self._applied(applied, reading, last["time_s"])
        return following(last, reading) | {"c_rate": c_rate}

    def after_step(
        self, last: Row, reading: Row, drive: Drive, t0: float, t1: float, formula: Formula
    ) -> Row:
        """The row at t1, which follows the `last` at t0."""
        dt, net = t1 - t0, reading["insertion_rate"]
        supplied = formula.momentum * last["last_supplied"]
        supplied += formula.dt * reading["supply_rate"] / HOUR
        mean = _mean(drive, t0, t1) if drive.kind == "current" else None
        if self._sei:
            loss = formula.momentum * last["last_lost"] + formula.dt * self._sei.solved_rate / HOUR
            reading = reading | {"last_lost": loss}
        else:
            loss = self._loss(last["time_s"], dt, _cap(net) if mean is None else abs(mean))
        if mean is None:
            inserted = formula.momentum * last["last_inserted"] + formula.dt * net / HOUR
        else:
            inserted = mean * dt / HOUR - loss
        gains = {
            "charge": inserted + loss,
            "charge_in": max(inserted + loss, 0.0),
            "charge_out": max(-inserted - loss, 0.0),
            "side_reaction_loss": loss,
            "supplied": supplied,
        }
        for kind in ("reaction", "diffusion"):
            power = (last[f"{kind}_power"] + reading[f"{kind}_power"]) / 2
            gains[f"{kind}_dissipation_J_per_m3"] = power * dt
        row = following(last, reading) | {name: last[name] + gain for name, gain in gains.items()}
        c_rate = self._applied(drive.control(t1), reading, last["time_s"] + dt)
        return row | {"c_rate": c_rate, "last_inserted": inserted, "last_supplied": supplied}

    def _applied(self, control: Control, reading: Row, time: float) -> float:
        if control.kind == "current":
            return control.value
        net = reading["insertion_rate"]
        if self._sei:
            return net + reading["sei_rate"]
        return net + (self._loss_rate(time, _cap(net)) if time else 0.0)

    def _loss_rate(self, time: float, cap: float) -> float:
        return self._side.rate(time, cap) if self._side else 0.0

    def _loss(self, start: float, dt: float, cap: float) -> float:
        return self._side.loss(start, dt, cap) if self._side else 0.0


def following(last: Row, reading: Row) -> Row:
    """What hysteresis gives back just after a turn is set against the work that follows."""
    row, name = last | reading, DISSIPATIONS["hysteresis"]
    return row | {name: max(row[name], last[name])} if name in last else row


def _mean(drive: Drive, t0: float, t1: float) -> float:
    return (drive.control(t0, after=True).value + drive.control(t1).value) / 2


def _cap(net: float) -> float:
    """The largest loss that stays within the applied current, net + loss."""
    return math.inf if net > 0 else -net / 2
