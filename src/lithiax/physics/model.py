"""A list of modules on a body, compiled into one system of equations. It names no unknown."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from itertools import accumulate, pairwise

import numpy as np
import ufl
from dolfinx import fem, la

from lithiax.errors import InputError
from lithiax.geometry import Body
from lithiax.parallel import everywhere, summed
from lithiax.physics.domain import Domain
from lithiax.physics.module import Makers, Module, Solve
from lithiax.physics.part import Part
from lithiax.physics.state import State
from lithiax.physics.stored import Entries, Stored
from lithiax.problem import Problem
from lithiax.solver.integrals import Domains, Integral, compile_integrals
from lithiax.solver.iteration import Goal
from lithiax.solver.kernel import compile_kernels
from lithiax.solver.stepping import Formula
from lithiax.solver.system import Equations, Pair, Response, System

KEPT_FROM_BOUND = 0.25
"""The share of its distance from a bound that an extrapolated guess must keep."""


class Model(Domain):
    """`residual` holds the weak form for each unknown, and `system` their compiled blocks."""

    modules: dict[str, Module]

    def __init__(self, problem: Problem, body: Body, makers: Makers) -> None:
        super().__init__(problem, body)
        for name, make in makers.items():
            self.modules[name] = make(self)
        self.residual = self._weak_forms()
        self._outcomes = {part: _Outcome(part, self) for part in self.parts}
        self._domains = Domains(self.mesh, self.entity_maps, self.entities)
        self._compile_laws()
        equations = Equations(
            self._domains,
            {unknown: self.integral(form) for unknown, form in self.residual.items()},
            {pair: self.integral(form) for pair, form in self._jacobian().items()},
            [link for module in self.built_in for link in module.links()],
            self._responses,
            self._update_inputs,
            self._update_laws,
            self._update_tangents,
        )
        volumes = {part: self._volume_forms(part) for part in self.parts}
        compile_integrals(self.integrals, self._domains)
        held = {f: entries for m in self.modules.values() for f, entries in m.held().items()}
        self.system = System(self.owners, equations, {f: at for f, (at, _) in held.items()})
        self._prescribed = np.concatenate([values for _, values in held.values()])
        for part, forms in volumes.items():
            self._measure_part(part, *forms)
        for module in self.modules.values():
            module.compiled()

    def first_state(self) -> State:
        """Of a body that nothing has happened to."""
        x = np.empty(self.system.size)
        for unknown in self.owners:
            x[self.system.slices[unknown.function]] = unknown.first
        points = {part: outcome.zeros() for part, outcome in self._outcomes.items()}
        for part, own in points.items():
            own |= {name: np.zeros_like(values) for name, values in self._by_cell(part).items()}
        return State(x, points)

    def begin_step(self, past: Sequence[State], formula: Formula, flow_time: float) -> None:
        """Give the equations the time step that follows the `past` states."""
        self.dt.value, self.momentum.value = formula.dt, formula.momentum
        self.flow_time.value = flow_time
        self.system.held_values[:] = float(self.loading) * self._prescribed
        history = formula.history([state.x for state in past])
        for unknown, function in self.histories.items():
            own = history[self.system.slices[unknown]]
            function.x.array[: len(own)] = own
            function.x.scatter_forward()
        for part in self.parts:
            part.recall([state.points[part] for state in past])
        for module in self.built_in:
            module.begin_step(past)

    def amended(self, guess: np.ndarray) -> np.ndarray:
        """A copy of a first guess, as the modules amend it."""
        guess = guess.copy()
        for module in self.built_in:
            module.amend_guess(guess)
        return guess

    def revise(self, x: np.ndarray) -> bool:
        """Whether any module has changed its equations, now that x solves them."""
        changes = [module.revise(x) for module in self.built_in]
        return any(changes)

    def retreat(self) -> bool:
        """Whether any module has taken back part of its last revision."""
        changes = [module.retreat() for module in self.built_in]
        return any(changes)

    def rescue(self, guess: np.ndarray, solved: Solve) -> np.ndarray | None:
        """The first solution that a module finds by a way of its own."""
        found = (module.rescue(guess, solved) for module in self.built_in)
        return next((x for x in found if x is not None), None)

    def end_step(self, x: np.ndarray) -> State | None:
        """The state with x, at which the system has been placed. None if it is not finite."""
        values = [outcome.evaluate() for outcome in self._outcomes.values()]
        if not everywhere(self.comm, all(np.isfinite(table).all() for table in values)):
            return None
        pairs = zip(self._outcomes.items(), values, strict=True)
        return State(
            x, {p: outcome.named(table) | self._by_cell(p) for (p, outcome), table in pairs}
        )

    def goal(self, guess: np.ndarray, precision: float, slack: float) -> Goal:
        """`precision` divides every error that is allowed."""
        return Goal(
            precision * self.system.weights(guess),
            self._limit,
            self._accepts,
            self._stiffness,
            slack,
        )

    def confine(self, last: np.ndarray, guess: np.ndarray) -> None:
        """Keep an extrapolated guess from going most of the way to a bound, or past it."""
        for unknown in self.owners:
            (low, high), at = unknown.bounds, self.system.slices[unknown.function]
            if low > -np.inf:
                least = np.minimum(last[at], low + KEPT_FROM_BOUND * (last[at] - low))
                np.maximum(guess[at], least, out=guess[at])
            if high < np.inf:
                most = np.maximum(last[at], high + KEPT_FROM_BOUND * (last[at] - high))
                np.minimum(guess[at], most, out=guess[at])

    def _by_cell(self, part: Part) -> dict[str, np.ndarray]:
        return {k: v for m in self.built_in for k, v in m.cell_variables(part).items()}

    def _limit(self, x: np.ndarray, step: np.ndarray) -> bool:
        limited = False
        for module in self.modules.values():
            limited |= module.limit(x, step, limited)
        return limited

    def _stiffness(self, x: np.ndarray) -> np.ndarray:
        return np.concatenate([one for m in self.modules.values() for one in m.stiffness(x)])

    def _accepts(self) -> bool:
        return all(module.accepts() for module in self.modules.values())

    def _weak_forms(self) -> dict[fem.Function, ufl.Form]:
        terms: dict[fem.Function, list[ufl.Form]] = {u.function: [] for u in self.owners}
        for name, module in self.modules.items():
            for unknown, term in module.equations():
                spaces = [argument.ufl_function_space() for argument in term.arguments()]
                if unknown not in terms or spaces != [unknown.function_space]:
                    raise InputError(
                        f"modules.{name}: each equation comes with a declared unknown, and holds "
                        "the test function of that unknown's space"
                    )
                terms[unknown].append(term)
        for unknown, owner in self.owners.items():
            name = next(name for name, module in self.modules.items() if module is owner)
            if not terms[unknown.function]:
                raise InputError(f"modules.{name}: {unknown.quantity} has no equation")
            if unknown.function in self.histories and unknown.step_error is None:
                raise InputError(
                    f"modules.{name}: {unknown.quantity} has a rate, but no step_error"
                )
        return {unknown: sum(own[1:], own[0]) for unknown, own in terms.items()}

    def _compile_laws(self) -> None:
        unknowns = {unknown.function for unknown in self.owners}
        jobs: dict[Stored, Collection[fem.Function]] = {}
        for part in self.parts:
            jobs |= dict.fromkeys(part.laws, unknowns)
            jobs[self._outcomes[part].stored] = ()
            for root in part.roots:
                jobs |= {root.first: (), root.equations: [root.variable.function]}
        compiled = compile_kernels(self.comm, [(law.value, by) for law, by in jobs.items()])
        kernels = dict(zip(jobs, compiled, strict=True))
        outputs = {field.function for law in jobs for field in law.outputs.values()}
        if any(wanted.terminal in outputs for kernel in compiled for wanted in kernel.inputs):
            raise InputError("modules: a stored law or a point variable cannot use a stored law")
        for part in self.parts:
            own = [kernel for law, kernel in kernels.items() if law.site is part.points]
            self.integrals += part.points.provide(own, part.dx)
        for law, kernel in kernels.items():
            law.bind(kernel)
        self._laws = [law for part in self.parts for law in part.laws]
        self._law_of = {f.function: law for law in self._laws for f, _ in law.tangents.values()}

    def _jacobian(self) -> dict[Pair, ufl.Form]:
        """The chain rule through the stored laws: see `Stored`."""
        blocks: dict[Pair, list[ufl.Form]] = defaultdict(list)
        forms = self.residual.items()
        terms = [
            (row, ufl.Form([integral])) for row, form in forms for integral in form.integrals()
        ]
        for column in self.residual:
            trial = ufl.TrialFunction(column.function_space)
            changes = {f: by for law in self._laws for f, by in law.variations(column, trial)}
            changes[column] = trial
            for row, term in terms:
                for function in filter(changes.__contains__, term.coefficients()):
                    blocks[row, column].append(ufl.derivative(term, function, changes[function]))
        return {pair: sum(own[1:], own[0]) for pair, own in blocks.items()}

    def _responses(self) -> list[Response]:
        terms = [term for module in self.modules.values() for term in module.responses()]
        responses = [Response(row, column, Integral(form)) for row, column, form in terms]
        compile_integrals([response.integral for response in responses], self._domains)
        return responses

    def _volume_forms(self, part: Part) -> list[Integral]:
        point, node = ufl.TestFunction(part.points.space(1)), ufl.TestFunction(part.space)
        return [self.integral(f) for f in (point * part.dV, node * part.dV, node * part.vertices)]

    def _measure_part(self, part: Part, points: Integral, nodes: Integral, rule: Integral) -> None:
        def shared(integral: Integral) -> np.ndarray:
            vector = fem.create_vector(part.space)
            integral.add_to(vector.array)
            vector.scatter_reverse(la.InsertMode.add)
            vector.scatter_forward()
            return vector.array

        part.point_volumes = points.add_to(np.zeros(part.points.size)).reshape(part.points.shape)
        part.node_volumes = nodes.add_to(np.zeros(part.nodes.size))
        part.volume = summed(self.comm, float(part.node_volumes.sum()))
        whole = shared(nodes)
        part.own_node_volumes = whole[: part.space.dofmap.index_map.size_local].copy()
        part.lumping.x.array[:] = whole / shared(rule)

    def _update_inputs(self) -> None:
        for part in self.parts:
            part.update()

    def _update_laws(self) -> None:
        for law in self._laws:
            law.update()

    def _update_tangents(self, coefficients: Iterable[fem.Function]) -> None:
        for law in {self._law_of[f] for f in coefficients if f in self._law_of}:
            law.update_tangent()


class _Outcome:
    """All the modules' point variables on a region, as one table."""

    def __init__(self, part: Part, model: Model) -> None:
        groups: dict[str, Entries] = {}
        for name, module in model.modules.items():
            own = module.point_variables(part)
            if taken := own.keys() & {*groups, *(unknown.quantity for unknown in model.owners)}:
                raise InputError(f"modules.{name}: the name {min(taken)!r} is taken")
            groups |= own
        part.require_known(groups)
        ends = pairwise(accumulate(map(len, groups.values()), initial=0))
        self._columns = {name: slice(*at) for name, at in zip(groups, ends, strict=True)}
        self.stored = Stored(part.points, {"all": [x for group in groups.values() for x in group]})
        values = self.stored.outputs["all"].values
        self._table = values.reshape(*part.points.shape, values.shape[1])

    def evaluate(self) -> np.ndarray:
        self.stored.update()
        return self._table.copy()

    def zeros(self) -> dict[str, np.ndarray]:
        return self.named(np.zeros_like(self._table))

    def named(self, table: np.ndarray) -> dict[str, np.ndarray]:
        return {name: table[..., at] for name, at in self._columns.items()}
