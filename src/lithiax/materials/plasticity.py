"""J2 flow: the radial return, as one monotone scalar equation.

With a trial von Mises stress `excess` above the yield stress, the overstress s that is left
after a time dt solves s + 3 G dt rate(s) = excess.
"""

from collections.abc import Callable

import ufl

from lithiax.materials.algebra import Algebra, Value
from lithiax.problem import PowerLaw, Region

TINY_STRESS = 1e-6
"""Pa. Keeps powers and logarithms of the overstress defined in elastic material."""
NUDGE = 1e-6


def is_viscous(region: Region) -> bool:
    return region.yields and region.plasticity is not True


def radial_return(
    region: Region,
    excess: Value,
    shear: Value,
    dt: Value,
    soc: Value,
    algebra: Algebra,
    guess: Value = None,
) -> tuple[Value, Value]:
    """The equivalent plastic strain gained in a time dt, and the overstress that is left.

    For a law written in Python this only improves on a `guess` of that overstress.
    """
    law, driving = region.plasticity, ufl.max_value(excess, TINY_STRESS)
    if isinstance(law, PowerLaw):
        left = _power_law_overstress(law, driving, 3 * shear * dt, algebra)
    elif callable(law):
        left = _improved(guess, lambda s: law(s, soc), driving, 3 * shear * dt)
    else:
        left = 0.0
    return ufl.conditional(excess > TINY_STRESS, (driving - left) / (3 * shear), 0.0), left


def _power_law_overstress(law: PowerLaw, excess: Value, drag: Value, algebra: Algebra) -> Value:
    """rate = reference_rate (s / reference_stress)^m.

    Either term of the equation alone bounds s from above, and from there Newton's method
    descends monotonically. The iterations given leave less than 1e-6 of the excess.
    """
    unit, m = algebra.number(law.reference_stress), algebra.number(law.exponent)
    target, drag = excess / unit, drag * algebra.number(law.reference_rate) / unit
    s = ufl.min_value(target, (target / drag) ** (1 / m))
    for _ in range(4 if law.exponent <= 6 else 8):
        secant = drag * s ** (m - 1)
        s = (target + (m - 1) * secant * s) / (1 + m * secant)
    return unit * s


def _improved(s: Value, rate: Callable[[Value], Value], excess: Value, drag: Value) -> Value:
    """One step of Newton's method in logarithms, where a power law is a straight line.

    Taken from the root itself, the step has the root's derivatives.
    """
    total, nudged = (x + drag * rate(x) for x in (s, s * (1 + NUDGE)))
    return s * (excess / total) ** (ufl.ln(1 + NUDGE) / ufl.ln(nudged / total))
