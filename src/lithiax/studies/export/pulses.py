"""The kinetics of the resolved particle, from the instant jump of its voltage under a pulse.

No lithium moves in an instant, so the jump holds nothing of diffusion, stress or hysteresis.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from lithiax.results.tables import Row

if TYPE_CHECKING:
    from lithiax.model.state import State
    from lithiax.simulation import Simulation

WEAK = 1e-3
"""The C-rate of a pulse over that of the export. Any kinetics are linear in so weak a pulse."""


def pulsed(simulation: Simulation, state: State, rate: float) -> Row:
    """The voltage an instant after the current is cut, and its fall per C-rate in a weak pulse."""

    from lithiax.model.control import Control

    def voltage(c_rate: float) -> float:
        return simulation.row(simulation.switch(state, Control("current", c_rate)))["voltage_V"]

    outward, inward = voltage(-WEAK * rate), voltage(WEAK * rate)
    simulation.model.load(state.x)
    return {
        "open_circuit_V": (outward + inward) / 2,
        "resistance_V": (outward - inward) / (2 * WEAK * rate),
    }
