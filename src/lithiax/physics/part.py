"""One region of the body: its own fields, and its material at the quadrature points."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property

import numpy as np
import ufl
from dolfinx import fem

from lithiax.materials.algebra import Value
from lithiax.materials.plasticity import TINY_STRESS, is_viscous
from lithiax.materials.potentials import TRACE, occupancy
from lithiax.materials.properties import evaluate, swelling_ratio
from lithiax.materials.solid import Response, respond
from lithiax.physics import STRESS
from lithiax.physics.fields import Fields
from lithiax.physics.pointwise import Entries, Points, Pointwise, joined, spans
from lithiax.physics.symbols import Table, ufl_algebra
from lithiax.problem import Dilute, Lattice
from lithiax.solver.stepping import Formula

UNSEALED = 1e-3
"""The default `residual_mobility` where a full or empty skin would seal what lies behind it: in
front of another material, or where no logarithm in the potential makes up for the lost sites."""
MOST_RETURNS = 60


class Part:
    """Mean stress and state of charge are linear within a region, and jump between regions."""

    def __init__(self, name: str, fields: Fields) -> None:
        self.name, self.fields = name, fields
        self.region = region = fields.problem.regions[name]
        submesh, self.cells = fields.submesh(fields.body.regions[name])
        maps = [
            fields.entity_maps[-1],
            *fields.entity_maps[:1] * (region.active and fields.cycling),
        ]
        self.points = Points(fields.mesh, submesh, self.cells, maps)
        self.dx = fields.dx(self.cells, self.points.degree)
        self.vertices = self.dx(metadata={"quadrature_rule": "vertex", "quadrature_degree": 1})

        self.space = fem.functionspace(submesh, ("Lagrange", 1))
        self.p = fem.Function(self.space, name=f"{name}.mean_stress")
        self.soc = fem.Function(self.space, name=f"{name}.soc")
        """Stays zero, and is no unknown, in a passive region."""
        self.soc_history = fem.Function(self.space)
        self.lumping = fem.Function(self.space)
        """Makes the rule at the `vertices` give each node its exact share of the volume."""
        self.share = (region.max_concentration or 0.0) / fields.concentration
        self.bounded = not isinstance(region.potential, Dilute)
        """Whether the state of charge cannot pass one."""

        self._tables: list[Table] = []
        self.algebra = ufl_algebra(fields.mesh, self.soc if region.active else None, self._tables)
        size = len(fields.symmetry.symmetric_components)
        levels = region.yields + is_viscous(region)
        self._plastic = [self.points.field(size) for _ in range(levels)]
        self._inputs = {
            "gradient": [fields.gradient[at] for at in fields.symmetry.components],
            "p": [self.p],
            **({"soc": [self.soc]} if region.active else {}),
        }
        self._overstress = self.points.field(1) if callable(region.plasticity) else None
        if self._overstress:
            self._overstress.values[:] = TINY_STRESS
            self._improve = self.points.evaluator(self._respond(**self._inputs).overstress)
        self.law = Pointwise(self._law, self._inputs, self.points)

    def refresh(self) -> None:
        """Bring what the law cannot work out in UFL up to date with the unknowns."""
        for table in self._tables:
            table.update()
        if self._overstress:
            guess = self._overstress.values[..., 0]
            for _ in range(MOST_RETURNS):
                old, new = guess.copy(), self._improve().reshape(guess.shape)
                guess[:] = np.where((new > 0) & (new < np.inf), new, old / 10)
                if np.allclose(guess, old, rtol=1e-5, atol=0):
                    break

    def value(self, name: str) -> Value:
        """The region's property of this name, at the local state of charge."""
        return evaluate(getattr(self.region, name), self.soc, self.region, self.algebra)

    @cached_property
    def sites(self) -> tuple[Value, Value]:
        """The filled and the vacant share of sites, as mobility and exchange current see them."""
        several = sum(region.active for region in self.fields.problem.regions.values()) > 1
        seals = several or not isinstance(self.region.potential, Dilute | Lattice)
        floor = self.region.residual_mobility or (UNSEALED if seals else TRACE)
        return occupancy(self.region.potential, self.soc, self.algebra.number(floor), self.algebra)

    @cached_property
    def mobility(self) -> Value:
        """D c (1 - soc) / RT."""
        filled, vacant = self.sites
        scale = self.algebra.number(self.share / self.fields.body.length**2)
        return scale * self.value("diffusivity") * filled * vacant

    @cached_property
    def node_potentials(self) -> np.ndarray:
        """The entry of the chemical potential at each node of an active region."""
        entries, mu = np.zeros(len(self.soc.x.array), dtype=np.int32), self.fields.mu
        if self.fields.cycling:
            host = self.fields.host_cells
            order = np.argsort(host)
            cells = order[np.searchsorted(host, self.cells, sorter=order)]
            entries[self.space.dofmap.list] = mu.function_space.dofmap.list[cells]
        return entries

    def grad(self, scalar: Value) -> Value:
        """The gradient in the deformed body."""
        return self.fields.kinematics().spatial(self.fields.symmetry.vector(ufl.grad(scalar)))

    def remember(self, past: Sequence[Mapping[str, np.ndarray]]) -> None:
        """Give the law the plastic states of the last steps."""
        for field, points in zip(self._plastic, [past[-1], past[-2:][0]], strict=False):
            field.values[:] = points["state"]

    def virgin(self) -> dict[str, np.ndarray]:
        """Values at the points of material that nothing has happened to."""
        shape = (len(self.cells), len(self.points.weights))
        sizes = {name: len(entries) for name, entries in self._outcome.items()} | {"work": 1}
        return {name: np.zeros((*shape, size)) for name, size in sizes.items()}

    def conclude(
        self, past: Sequence[Mapping[str, np.ndarray]], formula: Formula
    ) -> dict[str, np.ndarray]:
        """Values at the points after a converged step, as arrays (cell, point, entry)."""
        values, last = self._evaluate_outcome(), past[-1]
        now = {name: values[..., at] for name, at in spans(self._outcome).items()}
        strains = [points["plastic_strain"] for points in past]
        now["plastic_strain"] += (
            formula.history(strains) if is_viscous(self.region) else strains[-1]
        )
        flow_stress = (now["flow_stress"] + last["flow_stress"]) / 2
        now["work"] = last["work"] + flow_stress * (now["plastic_strain"] - strains[-1])
        return now

    def _respond(self, gradient: Entries, p: Entries, soc: Entries = (0.0,)) -> Response:
        fields, symmetry, region = self.fields, self.fields.symmetry, self.region
        swelling = swelling_ratio(soc[0], region, self.algebra) if region.active else 1.0
        motion = fields.kinematics(symmetry.tensor(gradient), swelling)
        states = [symmetry.symmetric_tensor(field.entries) for field in self._plastic]
        state = states[0] if states else ufl.zero(3, 3)
        if is_viscous(region):
            state = motion.carry_on(states[0], states[1], fields.carry)
        guess = self._overstress.function if self._overstress else 0.0
        return respond(
            region, motion, soc[0], STRESS * p[0], state, fields.flow_time, self.algebra, guess
        )

    def _law(self, **inputs: Entries) -> dict[str, Entries]:
        response = self._respond(**inputs)
        quadratic = self.region.active and self.fields.problem.physics.quadratic_terms
        return {
            "piola": [response.piola[at] / STRESS for at in self.fields.symmetry.components],
            "mismatch": [response.mismatch],
            **({"energy": [response.energy]} if quadratic else {}),
        }

    @cached_property
    def _outcome(self) -> dict[str, Entries]:
        response, fields = self._respond(**self._inputs), self.fields
        upper, heat = fields.symmetry.symmetric_components, ufl.zero()
        if self.region.active and fields.cycling:
            heat = self.mobility * ufl.dot(self.grad(fields.mu), self.grad(fields.mu))
        return {
            "state": [response.state[at] for at in upper],
            "stress": [response.cauchy[at] for at in upper],
            "gradient": self._inputs["gradient"],
            "volume_ratio": [ufl.det(fields.kinematics().F)],
            "plastic_strain": [response.flow],
            "flow_stress": [response.flow_stress],
            "diffusion_heat": [heat],
        }

    @cached_property
    def _evaluate_outcome(self) -> Callable[[], np.ndarray]:
        return self.points.evaluator(joined(self._outcome))
