"""Balance of forces, and the mean stress."""

from collections.abc import Iterator, Mapping

import ufl
from dolfinx import fem
from ufl.algorithms import expand_derivatives

from lithiax.materials.algebra import Value
from lithiax.physics import STRESS
from lithiax.physics.fields import Fields
from lithiax.physics.part import Part

type Equations = Iterator[tuple[fem.Function, ufl.Form]]
"""Terms of the residual, each with the unknown whose test function it holds."""

AXES = "xyz"


def test(unknown: fem.Function) -> Value:
    return ufl.TestFunction(unknown.function_space)


def momentum(fields: Fields, part: Part) -> Equations:
    """Div P = 0 and ln Je = p/K. A long or wide body is in balance along its stretches too."""
    piola = fields.symmetry.tensor(part.law.outputs["piola"].entries)
    for motion in (fields.u, fields.stretches):
        if isinstance(motion, fem.Function):
            virtual = expand_derivatives(ufl.derivative(fields.gradient, motion, test(motion)))
            yield motion, ufl.inner(piola, virtual) * fields.weight * part.dx
    yield part.p, part.law.outputs["mismatch"].function * test(part.p) * fields.weight * part.dx


def loads(fields: Fields, parts: list[Part]) -> Equations:
    """Body forces and tractions, which are dead loads, and pressures, which follow the surface."""
    virtual = fields.load * fields.weight * fields.symmetry.vector(test(fields.u))

    def vector(components: Mapping[str, float], scale: float) -> Value:
        return fields.constant([components.get(axis, 0.0) * scale / STRESS for axis in AXES])

    for part in parts:
        if part.region.body_force:
            force = vector(part.region.body_force, fields.body.length)
            yield fields.u, -ufl.dot(force, virtual) * part.dx
    for name, boundary in fields.body.conditions.items():
        if boundary.traction or boundary.pressure:
            normal = fields.symmetry.vector(ufl.FacetNormal(fields.mesh))
            pressure = fields.constant((boundary.pressure or 0.0) / STRESS)
            traction = vector(boundary.traction, 1.0) - pressure * fields.kinematics().area(normal)
            yield fields.u, -ufl.dot(traction, virtual) * fields.ds(fields.body.boundaries[name])
