"""The seam: what a piece of physics tells the model."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import ufl
from dolfinx import fem

from lithiax.errors import InputError
from lithiax.materials.algebra import Value
from lithiax.physics.domain import Domain
from lithiax.physics.part import Part
from lithiax.physics.state import State
from lithiax.physics.stored import Entries
from lithiax.solver.links import Link
from lithiax.solver.unknowns import Block, Tolerance, Unknown

type Row = dict[str, float]
type Equations = Iterator[tuple[fem.Function, ufl.Form]]
"""Terms of the residual, each with the unknown whose test function it holds."""
type Responses = Iterator[tuple[fem.Function, fem.Function, ufl.Form]]
"""(row, column, form): see `solver.system.Response`."""
type Solve = Callable[[np.ndarray], np.ndarray | None]
"""Newton's method from a guess, on the equations as they stand."""


@dataclass(frozen=True)
class Trace:
    """A column whose curve the history's straight lines must follow."""

    scale: str
    """Columns of one scale share their peak."""
    allowed: Callable[[float, float], float]
    """The gap, from that peak so far and the column's present magnitude."""


@dataclass(frozen=True)
class Stop:
    """A condition that ends a step of the protocol."""

    reason: str
    gap: Callable[[Row], float]
    """The distance still to go, in units of the precision of landing."""
    planned: bool = True
    needs_current: bool = False
    doubt: float = 0.0
    """The gap within which the usual error of Newton's method could hide that it is met."""


def test(unknown: fem.Function) -> Value:
    return ufl.TestFunction(unknown.function_space)


class Module:
    """One piece of physics. It declares its unknowns when made, and overrides what it needs.

    Every rank calls every method. Newton's method, the control of time steps, checkpoints, frames
    and the report work from these declarations alone. Only what docs/modules.md names is public.
    """

    keys: ClassVar[Mapping[str, str]] = {}
    """Its parameters, each with its SI unit. `__init__` is given their values by name."""
    columns: Sequence[str] = ()
    """What `read` adds to the history."""
    field_units: Mapping[str, str] = {}
    """What `fields` adds to the frames, each with its SI unit."""
    traces: Mapping[str, Trace] = {}
    totals: Mapping[str, Tolerance] = {}
    """Columns that accumulate, with the error allowed in a time step against the step's gain."""
    counted: Sequence[str] = ()
    """Point variables that count from zero once the initial state is found."""

    def __init__(self, model: Domain) -> None:
        self.model = model

    def unknown(
        self,
        name: str,
        space: fem.FunctionSpace,
        *,
        first: float,
        bounds: tuple[float, float],
        block: Block,
        error: tuple[float, float] | Callable[[np.ndarray], np.ndarray],
        step_error: tuple[float, float] | None,
        part: Part | None = None,
    ) -> fem.Function:
        """Declare an `Unknown`, of one `part` if given. An error is (absolute, relative)."""
        function = fem.Function(space, name=f"{part.name}.{name}" if part else name)
        try:
            unknown = Unknown(
                function=function,
                quantity=name,
                first=first,
                bounds=bounds,
                block=block,
                error=error if callable(error) else Tolerance(*error),
                step_error=None if step_error is None else Tolerance(*step_error),
            )
        except (TypeError, ValueError) as fault:
            raise InputError(
                f"modules: the unknown {name!r} is declared wrongly: {fault}"
            ) from None
        self.model.declare(unknown, self)
        return function

    # The equations

    def equations(self) -> Equations:
        """Its terms, which may be in the equations of other modules' unknowns too."""
        yield from ()

    def swelling(self, part: Part) -> Value | None:
        """Its factor of the stress-free deformation Fs."""
        return None

    def dissipation(self, part: Part) -> Value | None:
        """The heat that it gives off, in watts for each cubic metre of the reference body."""
        return None

    def point_variables(self, part: Part) -> Mapping[str, Entries]:
        """Their values at the end of a time step. They start at zero; `part.past` reads them."""
        return {}

    def held(self) -> Mapping[fem.Function, tuple[np.ndarray, np.ndarray]]:
        """The owned entries of its unknowns that are prescribed, and their values."""
        return {}

    def compiled(self) -> None:
        """Called once, when its integrals can be assembled."""

    # Help for the solver

    def responses(self) -> Responses:
        """Local estimates of how the moving body couples its unknowns, for the iterative solver."""
        yield from ()

    def limit(self, x: np.ndarray, step: np.ndarray, limited: bool) -> bool:
        """Shorten, in place, a Newton step that outruns the linearisation, and say if it did.

        The step is `limited` already if an earlier module said so.
        """
        return False

    def stiffness(self, x: np.ndarray) -> Sequence[np.ndarray]:
        """Positive numbers in its Jacobian that change by orders. They show an old one's age."""
        return ()

    def leeway(self, x: np.ndarray) -> Mapping[fem.Function, np.ndarray]:
        """For any of its unknowns, the factor on the `step_error` of each entry near x."""
        return {}

    def accepts(self) -> bool:
        """A last test of the converged unknowns."""
        return True

    def blame(self, unknown: fem.Function, node: int) -> str:
        """The likely cause if Newton's method fails at this entry. One rank alone may ask."""
        return f"the equation of {unknown.name} has no solution, or is not smooth"

    # What is read off a state, which the unknowns hold

    def read(self, state: State) -> Row:
        """Its `columns`, and any other readings that a study needs. The same on every rank."""
        return {}

    def fields(self, part: Part, state: State) -> Mapping[str, Any]:
        """Each is a Lagrange function, or an array of values at the region's nodes."""
        return {}

    def warnings(self, row: Row) -> Iterator[str]:
        """About a row of the history."""
        yield from ()

    # Asked only of `Domain.built_in`, since a user's module may mean anything by these names

    def potential(self, part: Part) -> Value | None:
        """Its term of the chemical potential, in RT, from values at the region's nodes."""
        return None

    def conducted(self, part: Part, flux: Value) -> Value:
        """What passes of a flux of lithium, in the deformed body."""
        return flux

    def wetted(self, part: Part) -> Value | None:
        """The area within a region at which lithium enters, per reference volume."""
        return None

    def hardening(self, part: Part) -> Value | None:
        """Its factor on the yield stress."""
        return None

    def strengthening(self, part: Part) -> np.ndarray | float:
        """Its factor on the strength of each of the region's cells."""
        return 1.0

    def links(self) -> Sequence[Link]:
        """Its terms that are no integral over a cell."""
        return ()

    def cell_variables(self, part: Part) -> Mapping[str, np.ndarray]:
        """Like point variables, but as new arrays (cell of the region, place, entry).

        It is asked once the unknowns have converged, and at first for the shapes.
        """
        return {}

    def begin_step(self, past: Sequence[State]) -> None:
        """Called before each solve, with the states before it, oldest first."""

    def amend_guess(self, x: np.ndarray) -> None:
        """Amend the first guess x in place, after `begin_step`."""

    def revise(self, x: np.ndarray) -> bool:
        """Whether it has changed its equations, now that x solves them. x is then solved for again.

        It may amend x in place, as the next guess, and set `model.needs_jacobian`.
        """
        return False

    def retreat(self) -> bool:
        """Whether it has taken back part of a revision for which no solution was found."""
        return False

    def rescue(self, guess: np.ndarray, solved: Solve) -> np.ndarray | None:
        """The solution by a way of its own, if it has one, once Newton's method keeps failing."""
        return None

    def overstep(self, before: State, after: State) -> float:
        """The time step between the two, over the longest that it allows. Alike on all ranks."""
        return 0.0

    def stops(self, opening: Row) -> Iterator[Stop]:
        """What ends a step of the protocol that begins with this row."""
        yield from ()


type Makers = Mapping[str, Callable[[Domain], Module]]
"""By name, what makes each module. A module may use the unknowns of those before it."""
