"""Balance of forces, with the mean stress as a field of its own.

    Div P + b = 0        ln Je = p / K

A long or wide body is in balance along its stretches too.
"""

from collections.abc import Iterator, Mapping
from functools import cached_property, partial
from math import inf, prod
from typing import Any

import numpy as np
import ufl
from dolfinx import fem, la
from ufl.algorithms import expand_derivatives

from lithiax.materials.algebra import Value
from lithiax.materials.plasticity import is_viscous
from lithiax.materials.solid import Solid, Stress
from lithiax.parallel import largest, summed
from lithiax.physics import STRESS
from lithiax.physics.domain import Domain
from lithiax.physics.module import Equations, Module, Responses, Row, Trace, test
from lithiax.physics.moduli import stiffest
from lithiax.physics.part import Part
from lithiax.physics.state import State
from lithiax.physics.stored import Entries, Stored
from lithiax.physics.stresses import Nodal, Tensors
from lithiax.physics.supports import AXES, find_supports
from lithiax.physics.weakening import Weakening
from lithiax.problem.cracks import brittle, grows
from lithiax.solver.stepping import carried_on
from lithiax.solver.unknowns import Tolerance

STRESS_TRACE = Trace("stress", lambda peak, _: 5e-3 * max(peak, 1e6))
"""Half a percent of the largest stress so far, or of 1 MPa."""
STEP_ERROR = (2e-6, 2e-3)
HELD_SHARE = 0.7
"""Of the confinement of a spot within the body. A pattern near a free face meets only half."""
MOST_STRAIN = 0.2
"""No real material bears more elastically."""


class Mechanics(Module):
    """Quadratic displacement and linear mean stress: a Taylor-Hood pair in each region."""

    field_units = {
        "displacement": "m",
        "cauchy_stress": "Pa",
        "von_mises_stress": "Pa",
        "plastic_strain": "",
    }
    traces = dict.fromkeys(("max_mean_stress_Pa", "max_von_mises_Pa"), STRESS_TRACE)
    totals = {"mean_plastic_strain": Tolerance(2e-5, 4e-3)}
    counted = ("plastic_strain", "work")

    def __init__(self, model: Domain) -> None:
        super().__init__(model)
        symmetry = model.symmetry
        motion: dict[str, Any] = {"first": 0.0, "bounds": (-inf, inf), "step_error": None}
        space = model.space(("Lagrange", 2, (symmetry.dimension,)))
        self.u = self.unknown(
            "displacement", space, block="displacement", error=(1e-7, 1e-3), **motion
        )
        self.u.name = "u"
        self.stretches: Any = ()
        if symmetry.stretches:
            space = model.reals(symmetry.stretches * model.body.piece_count)
            self.stretches = self.unknown(
                "stretches", space, block="constraint", error=(1e-7, 1e-3), **motion
            )
        self.p = {
            part: self.unknown(
                "mean_stress",
                part.space,
                part=part,
                first=0.0,
                bounds=(-inf, inf),
                block="constraint",
                error=(1e-6, 1e-3),
                step_error=STEP_ERROR,
            )
            for part in model.parts
        }
        self.gradient = symmetry.gradient(self.u, model.x, self._own_stretches())
        self.weakening = Weakening(model, self.gradient) if grows(model.problem) else None
        solid_gradient = self.weakening.solid_gradient if self.weakening else self.gradient
        self.motion = model.kinematics(solid_gradient)
        """Without swelling, which differs from region to region."""
        self.supports, self.tensors = find_supports(model, self.u), Tensors(symmetry)
        self.columns = [
            "volume_ratio",
            *_PEAKS,
            "mean_plastic_strain",
            "plastic_dissipation_J_per_m3",
            *(f"{p.name}.{c}" for p in model.parts for c in ("mean_stress_Pa", "max_von_mises_Pa")),
        ]
        self.laws: dict[Part, Stored] = {}
        self._stresses: dict[Part, Stress] = {}
        self._loads = list(self._load_forms())
        self._load = model.integral(sum(self._loads)) if self._loads else None
        self._recovered: tuple[object, dict[Part, Nodal]] = (None, {})
        # A passive coat may well be a rubber.
        self._bearable = {part.name: MOST_STRAIN * stiffest(part) for part in model.active}

    def grad(self, scalar: Value) -> Value:
        """The gradient in the deformed body."""
        return self.motion.spatial(self.model.symmetry.vector(ufl.grad(scalar)))

    def area(self) -> Value:
        """On a boundary, the deformed area times its normal, per reference area."""
        return self.motion.area(self.model.symmetry.vector(ufl.FacetNormal(self.model.mesh)))

    def stress(self, part: Part) -> Stress:
        """The material's answer, which is known once every module has declared its unknowns."""
        if part not in self._stresses:
            model, symmetry, motion = self.model, self.model.symmetry, self.motion
            for module in model.modules.values():
                if (swelling := module.swelling(part)) is not None:
                    motion = motion.swollen(swelling)
            upper, state = symmetry.symmetric_components, ufl.zero(3, 3)
            if part.region.yields:
                state = symmetry.symmetric_tensor(part.past("state", len(upper)))
            if is_viscous(part.region):
                earlier = symmetry.symmetric_tensor(part.past("state", len(upper), steps=2))
                state = motion.extrapolated(state, earlier, model.momentum)
            factors = (module.hardening(part) for module in model.built_in)
            harder = prod(factor for factor in factors if factor is not None)
            time = model.flow_time
            solid = Solid(part.material, motion, part.soc, time, part.root, upper, harder)
            law = solid.stress
            if self.weakening and part.name in brittle(model.problem):
                law = partial(self.weakening.stress, part, solid)
            self._stresses[part] = law(STRESS * self.p[part], state)
        return self._stresses[part]

    def equations(self) -> Equations:
        symmetry = self.model.symmetry
        for part, p in self.p.items():
            law = self.laws[part] = self._stored_law(part)
            piola = symmetry.tensor(law.outputs["piola"].entries)
            for motion in (self.u, self.stretches) if symmetry.stretches else (self.u,):
                virtual = expand_derivatives(ufl.derivative(self.gradient, motion, test(motion)))
                yield motion, ufl.inner(piola, virtual) * part.dV
            yield p, law["mismatch"] * test(p) * part.dV
        yield from ((self.u, form) for form in self._loads)

    def point_variables(self, part: Part) -> Mapping[str, Entries]:
        stress, symmetry = self.stress(part), self.model.symmetry
        plastic_strain, work = self._flow(part)
        volume = ufl.det(self.motion.F)
        if self.weakening and part in self.weakening.outputs and self.motion.finite:
            (swollen,) = self.weakening.outputs[part]["swollen"]
            volume += self.weakening.loose * (swollen - volume)
        return {
            "state": [stress.state[at] for at in symmetry.symmetric_components],
            "stress": [stress.cauchy[at] for at in symmetry.symmetric_components],
            "gradient": [self.motion.gradient[at] for at in symmetry.components],
            "volume_ratio": [volume],
            "plastic_strain": [plastic_strain],
            "flow_stress": [stress.flow_stress],
            "work": [work],
        }

    def dissipation(self, part: Part) -> Value | None:
        """The rate of the plastic work by the time formula, so that none of it is lost."""
        if not part.region.yields:
            return None
        gained = self._flow(part)[1] - self._history(part, "work")
        return part.store({"power": [gained / self.model.flow_time]})["power"]

    def held(self) -> Mapping[fem.Function, tuple[np.ndarray, np.ndarray]]:
        return {self.u: (self.supports.dofs, self.supports.values)}

    def compiled(self) -> None:
        if self._load:
            load = fem.create_vector(self.u.function_space)
            self._load.add_to(load.array)
            load.scatter_reverse(la.InsertMode.add)
            self.supports.check(load.array[self.model.system.slices[self.u]], self.model.comm)

    def responses(self) -> Responses:
        for part, p in self.p.items():
            compliance = self.laws[part]["compliance"]
            yield p, p, -compliance * ufl.TrialFunction(part.space) * test(p) * part.dV

    def blame(self, unknown: fem.Function, node: int) -> str:
        return "the body buckles, necks or flows without limit, or a material law is not smooth"

    def nodal(self, state: State) -> dict[Part, Nodal]:
        """Stress and plastic strain at the nodes of each region."""
        if self._recovered[0] is not state.points:
            finite = self.model.kinematics.finite
            own = {part: self.tensors.nodal(part, state.points[part], finite) for part in self.p}
            self._recovered = state.points, own
        return self._recovered[1]

    def read(self, state: State) -> Row:
        model, nodal = self.model, self.nodal(state)
        sums = summed(model.comm, np.array([self._sums(p, state.points[p]) for p in model.parts]))
        peaks = largest(model.comm, np.array([nodal[p].peaks() for p in model.parts]))
        deformed, strain, work, _, _ = sums.sum(axis=0).tolist()
        active = sum(part.volume for part in model.active)
        row = dict(zip(_PEAKS, peaks.max(axis=0).tolist(), strict=True))
        row["volume_ratio"] = deformed / sum(part.volume for part in model.parts)
        row["mean_plastic_strain"] = strain / active
        row["plastic_dissipation_J_per_m3"] = work / active
        for part, own, peak in zip(model.parts, sums.tolist(), peaks.tolist(), strict=True):
            row[f"{part.name}.mean_stress_Pa"] = own[3] / own[4]
            row[f"{part.name}.max_von_mises_Pa"] = peak[1]
        return row

    def fields(self, part: Part, state: State) -> Mapping[str, Any]:
        nodal = self.nodal(state)[part]
        if part is self.model.parts[0]:
            self._show_displacement()
        return {
            "displacement": self._displacement,
            "cauchy_stress": self.tensors.full(nodal.stress),
            "von_mises_stress": nodal.von_mises,
            "plastic_strain": nodal.plastic_strain,
        }

    def warnings(self, row: Row) -> Iterator[str]:
        for name, stress in self._bearable.items():
            if row[f"{name}.max_von_mises_Pa"] > stress:
                yield (
                    f"The elastic strain in {name!r} passes {MOST_STRAIN:.0%}. A real material "
                    "would flow or break first, and stress coupling may turn unstable."
                )

    def _own_stretches(self) -> Any:
        """Separate bodies slide past each other, so each has its own."""
        body, count = self.model.body, self.model.symmetry.stretches
        if body.piece_count == 1 or not count:
            return self.stretches
        piece = fem.Function(self.model.space(("DG", 0)))
        piece.x.array[piece.function_space.dofmap.list[:, 0]] = body.pieces
        inside = [ufl.conditional(abs(piece - n) < 0.5, 1, 0) for n in range(body.piece_count)]
        return [
            sum(one * self.stretches[count * n + k] for n, one in enumerate(inside))
            for k in range(count)
        ]

    def _stored_law(self, part: Part) -> Stored:
        """With how a small spot answers, held by the material around it, for the preconditioner.

        Such a spot strains along one direction, against the modulus G + 4/3 G_softened. A mean
        stress p then changes its volume by -compliance p. If it swells, the share `following` of
        that is seen at a fixed p, and p falls by `confinement` times the swelling once it is free.
        """
        stress, (shear, compressibility) = self.stress(part), part.material.moduli(part.soc)
        around = 4 / 3 * stress.softened_shear
        spot: dict[str, Entries] = {
            "compliance": [
                STRESS * ufl.max_value(1 - shear * compressibility, 0) / (shear + around)
            ],
            "following": [shear / (shear + around)],
            "confinement": [HELD_SHARE * around / (1 + around * compressibility) / STRESS],
        }
        if self.weakening:
            spot |= self.weakening.outputs.get(part, {})
        piola = [stress.piola[at] / STRESS for at in self.model.symmetry.components]
        return part.store({"piola": piola, "mismatch": [stress.mismatch], **spot}, lagging=spot)

    def _flow(self, part: Part) -> tuple[Value, Value]:
        """The plastic strain and work so far."""
        if not part.region.yields:
            return ufl.zero(), ufl.zero()
        stress, (last,) = self.stress(part), part.past("plastic_strain")
        start = self._history(part, "plastic_strain") if is_viscous(part.region) else last
        strain, mean = start + stress.flow, (stress.flow_stress + part.past("flow_stress")[0]) / 2
        return strain, part.past("work")[0] + mean * (strain - last)

    def _history(self, part: Part, name: str) -> Value:
        (last,), (earlier,) = part.past(name), part.past(name, steps=2)
        return carried_on(earlier, last, self.model.momentum)

    def _load_forms(self) -> Iterator[ufl.Form]:
        """Body forces and tractions, which are dead loads, and pressures, which follow."""
        model = self.model
        virtual = model.loading * model.weight * model.symmetry.vector(test(self.u))

        def vector(components: Mapping[str, float], scale: float) -> Value:
            return model.constant([components.get(axis, 0.0) * scale / STRESS for axis in AXES])

        for part in model.parts:
            if part.region.body_force:
                yield -ufl.dot(vector(part.region.body_force, model.length), virtual) * part.dx
        for name, boundary in model.body.conditions.items():
            if boundary.traction or boundary.pressure:
                pressure = model.constant((boundary.pressure or 0.0) / STRESS)
                traction = vector(boundary.traction, 1.0) - pressure * self.area()
                yield -ufl.dot(traction, virtual) * model.ds(model.body.boundaries[name])

    def _sums(self, part: Part, points: Mapping[str, np.ndarray]) -> list[float]:
        """Deformed volume, plastic strain, plastic work, and mean stress with its weight."""
        volumes = part.point_volumes
        deformed = volumes * points["volume_ratio"][..., 0]
        stressed = deformed if self.model.kinematics.finite else volumes
        return [
            deformed.sum(),
            part.region.active * np.vdot(volumes, points["plastic_strain"]),
            np.vdot(volumes, points["work"]),
            np.vdot(stressed, self.tensors.mean(points["stress"])),
            stressed.sum(),
        ]

    @cached_property
    def _displacement(self) -> fem.Function:
        """In metres, with three components, and with what the stretches add."""
        return fem.Function(self.model.space(("Lagrange", 2, (3,))))

    def _show_displacement(self) -> None:
        symmetry, moved = self.model.symmetry, self._displacement.x.array.reshape(-1, 3)
        moved[:, : symmetry.dimension] = self.supports.in_place(self.model, self.u)
        if symmetry.uniform:
            nodes = self.u.function_space.tabulate_dof_coordinates().T
            own = self.stretches.x.array.reshape(-1, symmetry.stretches)[self.supports.pieces]
            moved[:, :2] += np.transpose(symmetry.uniform(nodes, own.T))
        moved *= self.model.length


_PEAKS = ("max_principal_stress_Pa", "max_von_mises_Pa", "max_mean_stress_Pa", "max_plastic_strain")
