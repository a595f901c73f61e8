"""The state of each cracked cell, and how it passes between the regimes of `DegradedStress`.

A cell is firm, then a gap, and at last a linear spring. A gap is open or shut. The regimes change
only between two solves, so that the equations of each are smooth.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from lithiax.physics.fracture.phase_field.driving import DrivingForce

RESIDUAL_STIFFNESS = 1e-6
"""The share of its stiffness that a broken cell keeps. It holds a loose piece in place."""
GAP_STIFFNESS, LINEAR_STIFFNESS = 0.05, 1e-3
"""The shares of its stiffness below which a cell counts as a gap, and as a linear spring."""
RESTORED = 0.1
"""The share from which a new gap is firm again: above `GAP_STIFFNESS`, or cells would flip."""
WIDE_OPEN = 2.0
"""A gap of more than so many times its stress-free volume is a linear spring."""
CLOSING = 5e-3
"""The stress, over the strength, that shuts or opens a gap."""
MOST_WEAKENING = 20.0
"""The factor by which a cell that is not yet a gap may weaken in one iteration."""
RECORD = (
    "degradation",
    "is_gap",
    "is_linear",
    "is_closed",
    "spent",
    "load",
    "normal",
    "deformed_normal",
)
"""What a state keeps of `Damage` in each cell, in the order of a checkpoint."""


@dataclass(frozen=True)
class Damage:
    """The state of the cracks on the `BrittleCells`: `d` at the nodes, and all else in the
    cells."""

    d: np.ndarray
    degradation: np.ndarray
    is_gap: np.ndarray
    is_linear: np.ndarray
    is_closed: np.ndarray
    """For these four see `DegradedStress`."""
    normal: np.ndarray
    deformed_normal: np.ndarray
    spent: np.ndarray
    """The energy, in J/m^2 times scaled area."""
    load: np.ndarray
    """The largest principal stress over the strength."""

    @classmethod
    def unloaded(cls, d: np.ndarray, degradation: np.ndarray, normal: np.ndarray) -> Self:
        """That of a body which has borne no load yet."""
        g = np.maximum(degradation, RESIDUAL_STIFFNESS)
        return cls(
            d, g, g < GAP_STIFFNESS, g < LINEAR_STIFFNESS, g < 0, normal, normal, 0 * g, 0 * g
        )

    def weakened(self, d: np.ndarray, degradation: np.ndarray, drive: DrivingForce) -> Self:
        """With new damage. A cell's crack faces its largest stress, until the cell is a gap."""
        g = np.maximum(degradation, ~self.is_gap * self.degradation / MOST_WEAKENING)
        unset = ~self.normal.any(axis=1)
        turning = ((g < self.degradation) & ~self.is_gap & (unset | (drive.load > 1)))[:, None]
        normal = np.where(turning, drive.normal, self.normal)
        is_gap = self.is_gap | (g < GAP_STIFFNESS)
        is_wide = is_gap & (drive.dilation > WIDE_OPEN)
        return replace(
            self,
            d=d,
            degradation=g,
            is_gap=is_gap,
            is_linear=self.is_linear | (g < LINEAR_STIFFNESS) | is_wide,
            normal=normal,
            deformed_normal=np.where(turning, drive.deformed_normal(normal), self.deformed_normal),
        )

    def restored(self, start: Self) -> Self:
        """With those cells firm again that became gaps since `start`, but whose damage has since
        drawn back into a crack."""
        kept = start.is_gap | (self.degradation < RESTORED)
        regimes = {
            name: getattr(self, name) & kept for name in ("is_gap", "is_linear", "is_closed")
        }
        return replace(self, **regimes)

    def is_pressed(self, drive: DrivingForce) -> np.ndarray:
        """Whether each cell is a gap that stays shut, or must be shut.

        A cell that has only thinned, as it is stretched along its crack or sheared, is not pressed.
        """
        shuts = np.maximum(drive.opening, drive.expansion) < -CLOSING
        return self.is_gap & np.where(self.is_closed, drive.opening <= CLOSING, shuts)
