"""PETSc's Newton solver, made to keep its Jacobian for as long as that pays.

A Jacobian with its factors costs many residuals, so it is kept across iterations and time
steps, and Anderson mixing makes up for its age. Convergence is judged on the corrections,
in units of the accuracy wanted for each unknown, since residuals have no common scale.
"""

import math
import weakref
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from mpi4py import MPI
from petsc4py import PETSc

import numpy as np

from lithiax.solver.linear import LinearSolver
from lithiax.solver.stopwatch import Stopwatch
from lithiax.solver.system import System

Reason = PETSc.SNES.ConvergedReason
MAX_ITERATIONS = 60
MAX_JACOBIANS = 20
MAX_SETBACKS = 4
MEMORY = 8


@dataclass(frozen=True)
class Goal:
    """What the caller knows about the solution and Newton's method does not."""

    weights: np.ndarray
    """One over the error allowed in each unknown."""
    restrain: Callable[[np.ndarray, np.ndarray], bool]
    """Shortens, in place, a step from x that outruns the linearisation, and says if it did."""
    accept: Callable[[np.ndarray], bool]
    """A last test of a converged x."""


@dataclass
class _Iteration:
    """The progress of one solve."""

    goal: Goal
    x: np.ndarray
    residual: np.ndarray
    trail: list[tuple[np.ndarray, np.ndarray, np.ndarray]] = field(default_factory=list)
    """(x, residual, correction) of each iterate since the Jacobian was made."""
    exact: bool = False
    """The trail starts where the Jacobian was made."""
    size: float = math.inf
    exact_size: float = math.inf
    jacobians: int = 0
    setbacks: int = 0
    reason: int = Reason.ITERATING


class Newton:
    """Solves `system` again and again. A Jacobian is taken to cost `patience` iterations."""

    def __init__(
        self,
        system: System,
        linear: str,
        options: Mapping[str, object],
        patience: float,
        watch: Stopwatch,
    ) -> None:
        self.system, self.patience, self.watch = system, patience, watch
        self.counts: Counter[str] = Counter()
        self.outdated = True
        """Set to have a new Jacobian made at the next iteration."""
        self.last_correction = np.zeros(0)
        """Weighted: it shows where a failed solve was in trouble."""
        self._x, residual = system.matrix.createVecs()
        self.snes = PETSc.SNES().create(system.comm)
        self.snes.setTolerances(max_it=MAX_ITERATIONS)
        me = weakref.proxy(self)  # a cycle through PETSc is never collected
        self.snes.setFunction(lambda _, x, f: f.setArray(me._now.residual), residual)
        self.snes.setJacobian(lambda *_: me._linearise(), system.matrix)
        self.snes.setLineSearchPreCheck(lambda x, y: me._steer(x, y))
        self.snes.setConvergenceTest(lambda *_: me._now.reason)
        self._linear = LinearSolver(self.snes, system, linear, options)

    def solve(self, guess: np.ndarray, goal: Goal) -> np.ndarray | None:
        """The solution, or None if it is not found from this guess."""
        residual = self._residual(guess)
        if residual is None:
            return None
        self._now = now = _Iteration(goal, guess, residual)
        self._x.setArray(guess)
        with self.watch("linear_solves"):
            try:
                self.snes.solve(None, self._x)
            except PETSc.Error as error:  # which wraps whatever a callback raises
                raise error.__cause__ or error from None
        self.counts["iterations"] += self.snes.getIterationNumber()
        self.counts["linear_iterations"] += self.snes.getLinearSolveIterations()
        self.outdated = now.reason <= 0 or len(now.trail) > self.patience
        return now.x if now.reason > 0 else None

    def _residual(self, x: np.ndarray) -> np.ndarray | None:
        with self.watch("residuals"), np.errstate(all="ignore"):
            residual = self.system.residual(x)
        sound = bool(np.abs(residual).max(initial=0) < 1e100)
        return residual if self.system.comm.allreduce(sound, MPI.LAND) else None

    def _linearise(self) -> None:
        """PETSc factorises only a matrix that has changed."""
        if self.outdated:
            now = self._now
            with self.watch("jacobians"):
                self.system.linearise(now.x)
            self._linear.prepare(self.system.matrix)
            self.counts["jacobians"] += 1
            self.outdated, now.exact, now.trail = False, True, []
            now.jacobians += 1

    def _steer(self, x: PETSc.Vec, y: PETSc.Vec) -> bool:
        """Replace the correction y, which PETSc subtracts from x, by the step to be taken."""
        correction = -y.array_r
        correction[self.system.held] = 0
        self._iterate(correction)
        y.setArray(x.array_r - self._now.x)
        return True

    def _iterate(self, correction: np.ndarray) -> None:
        now = self._now
        self.last_correction = np.abs(correction) * now.goal.weights
        size = self.system.comm.allreduce(
            float(np.nan_to_num(self.last_correction.max(initial=0), nan=np.inf)), MPI.MAX
        )
        is_newton = now.exact and not now.trail
        rate = size / now.size if now.trail else 0.5
        if is_newton:
            now.setbacks += size > now.exact_size
            now.exact_size = size
            if math.isinf(size) or now.setbacks > MAX_SETBACKS or now.jacobians > MAX_JACOBIANS:
                now.reason = Reason.DIVERGED_MAX_IT
                return
        elif rate >= 1 and size > 1:
            if not now.exact and len(now.trail) == 1:  # the old Jacobian led astray at once
                now.x, now.residual, _ = now.trail[0]
            self.outdated = True
            return
        now.size = size or 1e-300
        now.trail.append((now.x, now.residual, correction))
        step = self._mixed_step()
        restrained = now.goal.restrain(now.x, step)
        error = size * min(2.0, rate / max(1 - rate, 1e-9))
        if error < 1 and not restrained and now.goal.accept(now.x + step):
            now.x, now.reason = now.x + step, Reason.CONVERGED_SNORM_RELATIVE
            return
        slow = len(now.trail) > 2 and error * rate**self.patience > 1
        self.outdated = restrained or slow or len(now.trail) > 2 * self.patience + 2
        self._take(step)

    def _take(self, step: np.ndarray) -> None:
        """Go as much of the way as leaves the residual defined."""
        now = self._now
        for share in (1, 1 / 2, 1 / 8, 1 / 32):
            if (residual := self._residual(now.x + share * step)) is not None:
                now.x, now.residual = now.x + share * step, residual
                return
            self.outdated = True
        if now.exact and len(now.trail) == 1:
            now.reason = Reason.DIVERGED_FUNCTION_DOMAIN

    def _mixed_step(self) -> np.ndarray:
        """Anderson's step: to the blend of recent iterates whose correction is least."""
        *before, (x, _, correction) = self._now.trail[-MEMORY:]
        if not before:
            return correction.copy()
        moves = np.array([x - old for old, _, _ in before])
        changes = np.array([correction - old for _, _, old in before])
        rows = np.vstack([changes, correction]) * self._now.goal.weights
        gram = self.system.comm.allreduce(rows @ rows.T)
        scale = np.sqrt(np.diag(gram)[:-1]) + 1e-300
        normal = gram[:-1, :-1] / np.outer(scale, scale) + 1e-8 * np.eye(len(scale))
        blend = np.linalg.solve(normal, gram[:-1, -1] / scale) / scale
        return correction - blend @ (moves + changes)
