"""The whole set of equations for a problem on a body, compiled."""

from collections.abc import Callable, Mapping
from functools import cached_property

import numpy as np
import ufl
from dolfinx import fem, la

from lithiax.geometry import Body
from lithiax.materials.properties import evaluate
from lithiax.physics import species
from lithiax.physics.fields import Fields
from lithiax.physics.momentum import Equations, loads, momentum, test
from lithiax.physics.part import Part
from lithiax.physics.reaction import Surface
from lithiax.physics.supports import find_supports
from lithiax.problem import Problem
from lithiax.solver.compiler import compile_forms
from lithiax.solver.system import System


class Model:
    """`residual` holds the weak form for each unknown, and `system` their compiled blocks."""

    def __init__(self, problem: Problem, body: Body) -> None:
        self.fields = fields = Fields(problem, body)
        self.parts = [Part(name, fields) for name in body.regions]
        self.active = [part for part in self.parts if part.region.active]
        self.surface = Surface(fields, self.parts)
        self.supports = find_supports(fields)

        self._loads = list(loads(fields, self.parts))
        self.residual: dict[fem.Function, ufl.Form] = {}
        for unknown, term in self._equations():
            self.residual[unknown] = self.residual.get(unknown, 0) + term
        unknowns = list(self.residual)
        rates = self.surface.rates() if fields.cycling else {}
        forms = {**self.residual, **self._jacobian(), **self._measurements(), **rates}
        compiled = compile_forms(
            list(forms.values()), body.mesh, fields.domains, fields.entity_maps
        )
        self._forms = dict(zip(forms, compiled, strict=True))
        self.system = System(
            unknowns,
            [self._forms[row] for row in unknowns],
            [[self._forms.get((row, column)) for column in unknowns] for row in unknowns],
            self.supports.dofs,
            self._update_laws,
            self._update_tangents,
        )
        self._measure()

    def rate(self, name: str) -> float:
        """One of the surface's `rates`, or zero if it has no such."""
        form = self._forms.get(name)
        return self.system.comm.allreduce(fem.assemble_scalar(form)) if form else 0.0

    def show(self, x: np.ndarray) -> None:
        """Make the functions hold the unknowns x."""
        self.system.scatter(x)
        self._refresh()

    def surface_mean(self, nodal: Callable[[Part], np.ndarray]) -> float:
        """The mean, over the surface where lithium enters, of values at each region's nodes."""
        own = sum(float(areas @ nodal(part)) for part, areas in self.node_areas.items())
        return self.system.comm.allreduce(own) / self.area if self.area else 0.0

    @cached_property
    def diffusion_times(self) -> list[float]:
        """L^2 / D of each active region, half full, in seconds."""
        rates = [evaluate(p.region.diffusivity, 0.5, p.region) for p in self.active]
        return [self.fields.body.length**2 / float(rate) for rate in rates]

    def potential(self, part: Part) -> np.ndarray:
        """The chemical potential at the nodes of an active region."""
        return self.fields.mu.x.array[part.node_potentials]

    def _refresh(self) -> None:
        for part in self.parts:
            part.refresh()

    def _equations(self) -> Equations:
        fields = self.fields
        for part in self.parts:
            yield from momentum(fields, part)
        yield from self._loads
        for part in self.active:
            yield from species.potential(fields, part)
            if fields.cycling:
                yield from species.diffusion(fields, part)
            else:
                yield from species.content(fields, part, self.surface.target)
        if fields.cycling:
            yield from self.surface.equations()

    def _jacobian(self) -> dict[object, ufl.Form]:
        tangents = {old: new for part in self.parts for old, new in part.law.linearised().items()}
        blocks: dict[object, ufl.Form] = {}
        for row, form in self.residual.items():
            terms = [ufl.Form([integral]) for integral in ufl.replace(form, tangents).integrals()]
            for column in self.residual:
                if coupled := [term for term in terms if column in term.coefficients()]:
                    trial = ufl.TrialFunction(column.function_space)
                    blocks[row, column] = ufl.derivative(sum(coupled), column, trial)
            if (row, row) not in blocks:  # PETSc needs a place for every diagonal entry
                mass = ufl.inner(ufl.TrialFunction(row.function_space), test(row))
                blocks[row, row] = self.fields.constant(0.0) * mass * self.active[0].dx
        return blocks

    def _measurements(self) -> dict[object, ufl.Form]:
        """Forms that are assembled once: the volume and area that each node stands for."""
        forms: dict[object, ufl.Form] = {}
        for part in self.parts:
            v, weight = test(part.p), self.fields.weight
            forms["points", part] = ufl.TestFunction(part.points.space(1)) * weight * part.dx
            forms["nodes", part] = v * weight * part.dx
            forms["vertices", part] = v * part.vertices
            if part in self.surface.faces:
                forms["surface", part] = v * weight * self.surface.faces[part]
        if self._loads:
            forms["loads"] = sum(term for _, term in self._loads)
        return forms

    def _measure(self) -> None:
        def assembled(*key: object) -> np.ndarray:
            """With the ghosts' entries, which is what a sum over this rank's cells needs."""
            return fem.assemble_vector(self._forms[key]).array

        def summed(key: object) -> np.ndarray:
            vector = fem.assemble_vector(self._forms[key])
            vector.scatter_reverse(la.InsertMode.add)
            vector.scatter_forward()
            return vector.array

        def total(arrays: Mapping[Part, np.ndarray]) -> dict[Part, float]:
            return {part: comm.allreduce(float(array.sum())) for part, array in arrays.items()}

        comm = self.system.comm
        self.point_volumes = {part: assembled("points", part) for part in self.parts}
        self.node_volumes = {part: assembled("nodes", part) for part in self.parts}
        self.node_areas = {part: assembled("surface", part) for part in self.surface.faces}
        for part in self.active:
            part.lumping.x.array[:] = summed(("nodes", part)) / summed(("vertices", part))
        self.volumes = total(self.node_volumes)
        self.area = sum(total(self.node_areas).values())
        self.capacity = sum(part.share * self.volumes[part] for part in self.active)
        self.surface.calibrate(self.capacity, self.area)
        if self._loads:
            self.supports.check(summed("loads")[self.system.blocks[self.fields.u]], comm)

    def _update_laws(self) -> None:
        self._refresh()
        for part in self.parts:
            part.law.update()

    def _update_tangents(self) -> None:
        self._refresh()
        for part in self.parts:
            part.law.update_tangent()
