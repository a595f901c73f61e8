"""Conservation of lithium, and its chemical potential.

Storage and the potential are taken at the nodes. The state of charge then keeps its bounds
however sharp a front is, and no stress is felt between nodes that the potential cannot balance.
"""

import ufl

from lithiax.materials.algebra import Value
from lithiax.materials.potentials import open_circuit_voltage
from lithiax.materials.properties import moduli, swelling_ratio
from lithiax.physics import STRESS
from lithiax.physics.fields import Fields
from lithiax.physics.momentum import Equations, test
from lithiax.physics.part import Part
from lithiax.problem import Dilute


def diffusion(fields: Fields, part: Part) -> Equations:
    """dc/dt = -J div j, with the spatial flux j = -m grad mu."""
    mu, v = fields.mu, test(fields.mu)
    rate = part.algebra.number(part.share) * (part.soc - part.soc_history) / fields.span
    yield mu, rate * v * part.lumping * part.vertices
    yield mu, part.mobility * ufl.dot(part.grad(mu), part.grad(v)) * fields.weight * part.dx


def content(fields: Fields, part: Part, soc: Value) -> Equations:
    """In equilibrium the potential is one number, fixed by the body's state of charge `soc`."""
    surplus = part.algebra.number(part.share) * (part.soc - soc)
    yield fields.mu, surplus * test(fields.mu) * part.lumping * part.vertices


def potential(fields: Fields, part: Part) -> Equations:
    """mu = -F U(soc) - Omega p, and on request the terms quadratic in elastic strain."""
    region, algebra, physics = part.region, part.algebra, fields.problem.physics
    voltage = open_circuit_voltage(region.potential, part.soc, fields.problem.temperature, algebra)
    mu = -voltage / algebra.number(fields.thermal_voltage)
    if isinstance(region.potential, Dilute) and fields.kinematics().finite:
        _, compressibility = moduli(part.soc, region, algebra)
        squeeze = algebra.number(physics.stress_coupling) * compressibility * STRESS * part.p
        mu -= ufl.ln(swelling_ratio(part.soc, region, algebra)) + squeeze
    coupling = algebra.number(physics.stress_coupling / (region.max_concentration or 1) / fields.RT)
    mu -= coupling * algebra.number(region.swelling) * STRESS * part.p
    mu += fields.relaxation * (part.soc - part.soc_history)

    v = test(part.soc)
    yield part.soc, (mu - fields.mu) * v * part.lumping * part.vertices
    if physics.quadratic_terms:
        yield part.soc, coupling * part.law.outputs["energy"].function * v * fields.weight * part.dx
