"""The stress at a point: Hencky elasticity with swelling and J2 flow."""

from dataclasses import dataclass

import ufl

from lithiax.materials.algebra import Algebra, Value
from lithiax.materials.kinematics import FiniteStrain
from lithiax.materials.plasticity import radial_return
from lithiax.materials.properties import evaluate, moduli
from lithiax.materials.tensors import EYE, variable
from lithiax.problem import Region


@dataclass(frozen=True)
class Response:
    """What a point answers to a deformation, a state of charge and a mean stress."""

    piola: Value
    cauchy: Value
    mismatch: Value
    """ln Je - p/K: zero when the mean stress p suits the deformation."""
    state: Value
    """The plastic state at the end of the step."""
    flow: Value
    """The equivalent plastic strain gained in the step."""
    overstress: Value
    flow_stress: Value
    """Plastic work per reference volume and unit of plastic strain."""
    energy: Value
    """The derivative by soc of the elastic energy per reference volume, at fixed strain."""


def respond(
    region: Region,
    motion: FiniteStrain,
    soc: Value,
    mean_stress: Value,
    state: Value,
    dt: Value,
    algebra: Algebra,
    overstress: Value = 0.0,
) -> Response:
    """Mandel stress M = 2 G dev Ee + p I, after the flow of a time dt from the plastic `state`.

    The mean stress p is a field of its own, so that neither Poisson's ratio 0.5 nor isochoric
    flow locks. Adding G times the mismatch to it changes no exact solution, and gives stiffness
    to the volume changes that a linear p cannot see, of which perfect plasticity has none.
    A flow law written in Python starts from a guess of the `overstress`.
    """
    shear, compressibility = moduli(soc, region, algebra)
    strain, dilatation = motion.distortion(state), motion.dilatation()
    flow = flow_stress = ufl.zero()
    if region.yields:
        size = ufl.sqrt(2 / 3 * ufl.inner(strain, strain) + 1e-30)
        strength = evaluate(region.yield_stress, soc, region, algebra)
        excess = 3 * shear * size - strength
        flow, overstress = radial_return(region, excess, shear, dt, soc, algebra, overstress)
        flow_stress = ufl.max_value(3 * shear * (size - flow), strength)
        strain = (1 - flow / size) * strain
        state = motion.state(strain)
    if region.elasticity is None:
        deviator, mismatch = 2 * shear * strain, dilatation - compressibility * mean_stress
    else:
        mandel = region.elasticity(strain + dilatation / 3 * EYE, soc)
        deviator, mismatch = ufl.dev(mandel), (ufl.tr(mandel) / 3 - mean_stress) * compressibility
    return Response(
        piola=motion.piola(deviator + (mean_stress + shear * mismatch) * EYE),
        cauchy=motion.cauchy(deviator + mean_stress * EYE),
        mismatch=mismatch,
        state=state,
        flow=flow,
        overstress=overstress,
        flow_stress=motion.stress_free_volume * flow_stress,
        energy=_energy_slope(region, motion, soc, strain, mean_stress, algebra),
    )


def _energy_slope(
    region: Region,
    motion: FiniteStrain,
    soc: Value,
    strain: Value,
    mean_stress: Value,
    algebra: Algebra,
) -> Value:
    """d/dsoc of Js (G |dev Ee|^2 + K (tr Ee)^2 / 2): the last terms of Di Leo's eq. 2.7."""
    soc = variable(soc, 2)
    shear, compressibility = moduli(soc, region, algebra)
    distortion, pressure = ufl.inner(strain, strain), mean_stress**2 / 2
    stiffening = ufl.diff(shear, soc) * distortion - ufl.diff(compressibility, soc) * pressure
    growth = region.swelling if motion.finite else 0.0
    density = shear * distortion + compressibility * pressure
    return motion.stress_free_volume * stiffening + algebra.number(growth) * density
