"""Cracks that start and grow, by turns with the body's equilibrium.

Each turn finds the damage of least energy at the present strain. Unlike Newton's method on both at
once, that follows an unstable crack to where it stops.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from dolfinx import fem
from scipy.spatial import KDTree

from lithiax.errors import SolverError
from lithiax.fracture.breaking import Breaking, onset_excess
from lithiax.fracture.driving import Drive, Driving
from lithiax.fracture.faces import BROKEN, Faces
from lithiax.fracture.first_flaw import FirstFlaw
from lithiax.fracture.phase_field import PhaseField, kept
from lithiax.fracture.whole import WholeMesh
from lithiax.geometry.crack_cells import remedy
from lithiax.materials.algebra import Value
from lithiax.physics.domain import Domain
from lithiax.physics.mechanics import Mechanics
from lithiax.physics.module import Row
from lithiax.physics.part import Part
from lithiax.physics.state import State
from lithiax.problem.cracks import brittle
from lithiax.problem.units import rounded

LEAST_KEPT = 1e-6
"""Of its stiffness, by a broken cell. It holds a loose piece in place."""
LOOSE, SLACK = 0.05, 1e-3
"""The shares of its stiffness below which a cell counts as a gap, and as a linear spring."""
GAPING = 2.0
"""Times its stress-free volume. A wider gap is slack, and its normal is no longer followed."""
TOUCH, MOST_FLIPS = 5e-3, 4
"""The stress, over the strength, that shuts or opens a gap; how often it may, in one step."""
SETTLED, MOST_CHANGE = 4e-3, 0.1
"""Of damage or stiffness in a turn: that which is none, and the most in a step's first turn."""
MOST_WEAKENING = 20.0
"""The factor by which a cell that is not yet loose may weaken in one turn."""
MOST_IDLE, MOST_RETREATS = 12, 6
"""Turns in which the cracks have not grown; halvings of a turn after which no balance is found."""
AHEAD = 1.5
"""Crack lengths. Damage runs nearly this far ahead of a flaw that holds."""
MOMENTUM = 0.8
"""The share of a turn's growth that the next repeats, while the crack runs."""


class CoarseCellsError(SolverError):
    """A crack has come to cells that cannot resolve it."""


@dataclass(frozen=True)
class Damage:
    """On the `WholeMesh`: `d` at the nodes, and all else in the cells."""

    d: np.ndarray
    kept: np.ndarray
    loose: np.ndarray
    slack: np.ndarray
    shut: np.ndarray
    """These three are the `Weakening`'s."""
    normal: np.ndarray
    facing: np.ndarray
    spent: np.ndarray
    """The energy, in J/m^2 times scaled area."""
    load: np.ndarray
    """The largest principal stress over the strength."""


class Growth(Breaking):
    field_units = {"damage": ""}

    def __init__(self, model: Domain) -> None:
        super().__init__(model)
        weakening, problem = model[Mechanics].weakening, model.problem
        assert weakening and problem.fracture
        self._weakening, data = weakening, model.body.cell_data
        self._mesh = mesh = WholeMesh(model, [p for p in model.parts if p.name in brittle(problem)])
        lengths = mesh.gather(lambda part: data["crack_length"][part.cells])
        self._widths = widths = mesh.gather(lambda part: data["width"][part.cells])
        self._flaw = flaw = FirstFlaw(model, mesh) if problem.fracture.crack else None
        if flaw and flaw.is_mirrored:  # the row of broken cells has its image beside it
            widths = np.where(flaw.heights < 3 * lengths, 2 * widths, widths)
        self.columns = ["crack_size"] if flaw else []
        self._field = PhaseField(mesh, lengths, widths)
        self._driving, self._faces = Driving(model, mesh, self._field), Faces(model, mesh, lengths)
        self._passing = fem.Function(weakening.kept.function_space)
        self._passing.x.array[:] = 1
        self._first = self._now = self._start = self._flawed()
        self._has_crumbled = False

    def conducted(self, part: Part, flux: Value) -> Value:
        return self._passing * flux if part in self._mesh.own else flux

    def cell_variables(self, part: Part) -> Mapping[str, np.ndarray]:
        if (own := self._mesh.own.get(part)) is None:
            return {}
        now = self._now
        rest = np.column_stack(
            [now.kept, now.loose, now.slack, now.shut, now.spent, now.load, now.normal, now.facing]
        )
        return {"damage": now.d[self._mesh.cells[own], None], "crack": rest[own, None]}

    def begin_step(self, past: Sequence[State]) -> None:
        self._start = self._last = self._stored(past[-1])
        self.model.needs_jacobian |= bool((self._start.shut != self._now.shut).any())
        self._apply(self._start)
        self._open_faces(self._start.d)
        self._turns = self._idle = self._retreats = self._running = 0
        self._change = np.inf
        self._flips = np.zeros(len(self._mesh.cells), dtype=int)
        self._most, self._aim, self.excess = self._start.d.sum(), self._start.d, 0.0

    def revise(self, x: np.ndarray) -> bool:
        now, start, drive = self._now, self._start, self._driving.read(self._now.kept)
        self._field.set_toughness(drive.toughness)
        aim = self._field.least(now.d, start.d, drive.energy, drive.m)
        weaker = self._kept(aim, drive) - now.kept
        change = max(np.abs(aim - now.d).max(), np.abs(weaker).max())
        if not self._turns:
            onset = onset_excess(start.load.max(), drive.load.max())
            if self._refuses(change / MOST_CHANGE if start.d.any() else onset):
                return False
        self._turns, self._retreats = self._turns + 1, 0
        if self._touch(drive):
            return True
        self._idle = 0 if aim.sum() > self._most + SETTLED else self._idle + 1
        self._most = max(self._most, aim.sum())
        is_unstable, self._change = change > max(self._change, SETTLED / 10), change
        if (change < SETTLED * self._scale and not is_unstable) or self._idle > MOST_IDLE:
            self._settle(drive)
            return False
        self._last, self._drive = now, drive
        self._turn_to(self._hastened(aim), drive)
        return True

    def retreat(self) -> bool:
        self._retreats, self._running = self._retreats + 1, 0
        if not self._turns or self._retreats > MOST_RETREATS:
            return False
        self._turn_to((self._last.d + self._now.d) / 2, self._drive)
        return True

    def spent(self, state: State) -> tuple[float, float]:
        damage = self._stored(state)
        return self._faces.areas(damage.d).sum() / 2, damage.spent.sum()

    def read(self, state: State) -> Row:
        damage = self._stored(state)
        self._apply(damage)
        self._open_faces(damage.d)
        broken = damage.d[self._mesh.cells].min(axis=1) > BROKEN
        self._has_crumbled = self._faces.has_crumbled(damage.d)
        return {"crack_size": self._flaw.size(broken)} if self._flaw else {}

    def has_grown(self, state: State) -> bool:
        """Whether any cell is broken that is not part of the first flaw, or just ahead of it."""
        mesh, lengths = self._mesh, self._field.lengths
        broken = self._stored(state).d[mesh.cells].min(axis=1) > BROKEN
        if not self._flaw:
            return bool(broken.any())
        distances = KDTree(mesh.points[self._flaw.nodes]).query(mesh.centres[broken])[0]
        return bool((distances > AHEAD * lengths[broken]).any())

    def fields(self, part: Part, state: State) -> Mapping[str, Any]:
        damage = np.zeros(part.nodes.size)
        if part in self._mesh.own:
            damage[part.recovery.nodes] = state.points[part]["damage"][..., 0]
        return {"damage": damage}

    def warnings(self, row: Row) -> Iterator[str]:
        yield from self._driving.warnings
        if self._has_crumbled:
            yield (
                "The material has crumbled: its damage is wider than a crack. Do not trust the "
                "shape, or the area and energy of the cracks, from here on. A shorter "
                "`fracture.length` may keep the cracks apart."
            )

    def _flawed(self) -> Damage:
        """The body before any load. The energy of its first flaw is not counted."""
        mesh, ones = self._mesh, np.ones(len(self._mesh.cells))
        d, normal = np.zeros(len(mesh.points)), 0 * mesh.centres
        if self._flaw:
            self._field.set_toughness(ones)
            d[self._flaw.nodes] = 1
            d = self._field.least(d, d, 0 * ones, 2 * ones)
            normal[mesh.means @ d > 0, 1] = 1
        g = np.maximum(kept(mesh.means @ d, self._driving.first_m()), LEAST_KEPT)
        return Damage(d, g, g < LOOSE, g < SLACK, g < 0, normal, normal, 0 * ones, 0 * ones)

    def _stored(self, state: State) -> Damage:
        def rows(part: Part) -> np.ndarray:
            return np.hstack(
                [state.points[part]["damage"][..., 0], state.points[part]["crack"][:, 0]]
            )

        mesh = self._mesh
        corners, rest = np.split(mesh.gather(rows), [mesh.cells.shape[1]], axis=1)
        if not rest.any():  # the state before the first
            return self._first
        (g, loose, slack, shut, spent, load), (normal, facing) = (
            rest.T[:6],
            np.split(rest[:, 6:], 2, axis=1),
        )
        return Damage(
            mesh.at_nodes(corners), g, loose > 0, slack > 0, shut > 0, normal, facing, spent, load
        )

    def _kept(self, d: np.ndarray, drive: Drive) -> np.ndarray:
        """No cell regains stiffness, though lithium may raise its strength."""
        g = kept(self._mesh.means @ d, drive.m)
        same = (d == self._start.d)[self._mesh.cells].all(axis=1)
        return np.where(same, self._start.kept, np.clip(g, LEAST_KEPT, self._start.kept))

    def _touch(self, drive: Drive) -> bool:
        """Shut the gaps that are pressed and open those that are pulled. True if there are any."""
        now = self._now
        pressed = now.loose & (drive.opening < -TOUCH) & (drive.dilation < GAPING)
        flips = np.where(now.shut, (drive.opening > TOUCH) & (self._flips < MOST_FLIPS), pressed)
        if flips.any():
            self._flips += flips
            self._last, self._drive, self.model.needs_jacobian = now, drive, True
            self._apply(replace(now, shut=now.shut ^ flips))
        return bool(flips.any())

    def _hastened(self, aim: np.ndarray) -> np.ndarray:
        """Nesterov's momentum, which is dropped once the damage turns back against it."""
        gained, self._aim = aim - self._aim, aim
        self._running = self._running + 1 if gained @ (aim - self._now.d) > 0 else 0
        share = min(MOMENTUM, max(self._running - 1, 0) / (self._running + 1))
        return np.clip(aim + share * gained, self._start.d, 1)

    def _turn_to(self, d: np.ndarray, drive: Drive) -> None:
        """A cell's crack faces its largest stress, until the cell is loose."""
        last = self._last
        g = np.maximum(self._kept(d, drive), ~last.loose * last.kept / MOST_WEAKENING)
        unset = ~last.normal.any(axis=1)
        turning = ((g < last.kept) & ~last.loose & (unset | (drive.load > 1)))[:, None]
        normal = np.where(turning, drive.normal, last.normal)
        facing = np.where(turning, drive.facing(normal), last.facing)
        loose = last.loose | (g < LOOSE)
        slack = last.slack | (g < SLACK) | (loose & (drive.dilation > GAPING))
        turned = replace(last, loose=loose, slack=slack, normal=normal, facing=facing)
        self._apply(replace(turned, d=d, kept=g))

    def _settle(self, drive: Drive) -> None:
        now, start, field = self._now, self._start, self._field
        spent = start.spent + drive.unit * (field.energies(now.d) - field.energies(start.d))
        facing = np.where(drive.dilation[:, None] > GAPING, now.facing, drive.facing(now.normal))
        self._now = replace(now, facing=facing, spent=spent, load=drive.load)
        coarse = now.loose & ~self._first.loose & (self._widths > field.lengths)
        if coarse.any():
            cell, length = coarse.argmax(), self.model.length
            where = ", ".join(rounded(x * length) for x in self._mesh.centres[cell])
            raise CoarseCellsError(
                f"a crack has reached cells of {rounded(self._widths[cell] * length)} at "
                f"({where}). {remedy(self.model.problem, field.lengths[cell] * length)}"
            )

    def _apply(self, damage: Damage) -> None:
        self._now = damage
        for name in ("kept", "loose", "slack", "shut", "normal", "facing"):
            self._fill(getattr(self._weakening, name), getattr(damage, name))

    def _open_faces(self, d: np.ndarray) -> None:
        """Lithium sees the cracks as they were when the step began."""
        self._fill(self._passing, self._faces.passing(d))
        if self._wet:
            areas = self._faces.wet_areas(d)
            for part in (part for part in self._mesh.parts if part in self._wet):
                self._set_wet(part, areas[self._mesh.own[part]])

    def _fill(self, function: fem.Function, values: np.ndarray) -> None:
        entries = function.x.array.reshape(-1, *values.shape[1:])
        for part, own in self._mesh.own.items():
            entries[function.function_space.dofmap.list[part.cells, 0]] = values[own]
