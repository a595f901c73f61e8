"""Material properties as functions of the state of charge."""

from typing import Any

from lithiax.materials.algebra import NUMPY, Algebra, Value
from lithiax.problem import Curve, Enhanced, Exponential, Linear, Mixture, Region, Swollen


def evaluate(law: Any, soc: Value, region: Region, algebra: Algebra = NUMPY) -> Value:
    """The property at `soc`. Beyond empty and full it keeps its end values."""
    number, x = algebra.number, algebra.clip(soc, 0.0, 1.0)
    match law:
        case float() | int():
            return number(law) + 0 * x
        case Linear():
            return number(law.empty) * (1 - x) + number(law.full) * x
        case Curve():
            return algebra.interpolate(soc, law.x, law.y)
        case Mixture():
            atoms = number(law.lithium_per_host) * x
            return (number(law.host) + number(law.lithium) * atoms) / (1 + atoms)
        case Swollen():
            share = x * swelling_ratio(1.0, region, algebra) / swelling_ratio(x, region, algebra)
            return number(law.empty) * (1 - share) + number(law.full) * share
        case Exponential():
            decay = algebra.exp(-x / number(law.soc_scale))
            return number(law.saturated) + number(law.initial - law.saturated) * decay
        case Enhanced():
            per_swollen_volume = x / swelling_ratio(x, region, algebra)
            gain = number(law.beta * (region.max_concentration or 0.0))
            return number(law.value) * (1 + gain * per_swollen_volume)
        case _:
            return algebra.call(law, x)


def swelling_ratio(soc: Value, region: Region, algebra: Algebra = NUMPY) -> Value:
    """Js = 1 + swelling (soc - stress_free_soc)."""
    return 1 + algebra.number(region.swelling) * (soc - algebra.number(region.stress_free_soc))


def moduli(soc: Value, region: Region, algebra: Algebra = NUMPY) -> tuple[Value, Value]:
    """The shear modulus G and the compressibility 1/K, which is zero at Poisson's ratio 0.5."""
    young = evaluate(region.youngs_modulus, soc, region, algebra)
    poisson = evaluate(region.poissons_ratio, soc, region, algebra)
    return young / (2 + 2 * poisson), (3 - 6 * poisson) / young
