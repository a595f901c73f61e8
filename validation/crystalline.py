"""The diameters above which crystalline silicon cracks in its first lithiation."""

from collections.abc import Mapping
from typing import Any

from sheets import problem, sheet

from lithiax import Problem
from lithiax.problem.steps import parse_current
from lithiax.studies.critical_size.search import RATE, Search

TOUGHNESS = 6.0
"""J/m^2. Pharr, Suo and Vlassak (2013) bound it by 5.4 and 6.9 at Li2.8Si."""
BODIES = {
    "Particle": ("sphere", "annular", (150, 150)),
    "Wire, split lengthwise": ("cylinder", "lengthwise", (220, 260)),
}
"""Each with its measured range in nm: Liu and others (2012), Ryu and others (2011)."""
INPUTS: dict[str, dict[str, Any]] = {
    "As in the library, at C/10": {},
    "Toughness 3.2 J/m²": {"toughness": 3.2},
    "Toughness 8.8 J/m²": {"toughness": 8.8},
    "Flow at 1 GPa": {"silicon": {"yield_stress": "1 GPa", "plasticity": None}},
    "Modulus 12 GPa": {"silicon": {"youngs_modulus": "12 GPa"}},
    "At 2C, without kinetics": {"rate": "2C", "silicon": {"rate_constant": None}},
}


def diameter(
    shape: str,
    crack: str,
    start: float,
    toughness: float = TOUGHNESS,
    rate: str = "C/10",
    silicon: Mapping[str, Any] | None = None,
) -> float:
    """In nm. Behind a front G is nearly in proportion to the size, so a few trials find it."""
    changes = {"geometry.shape": shape, "fracture.crack": crack, "solver.refinement": 0.5}
    data = problem("crystalline_particle", changes).resolved()
    region = data["regions"]["silicon"] | {"material": None} | dict(silicon or {})
    data["regions"]["silicon"] = {key: x for key, x in region.items() if x is not None}
    body = Problem.from_dict(data)
    search = Search(body, "lithiation", parse_current(rate), (0, 1))
    while abs((factor := toughness / search.trial(start * 1e-9)[RATE]) - 1) > 0.1:
        start *= factor
    return start * factor


def draw() -> None:
    panels = [(f"{name}: critical diameter (nm)", "") for name in BODIES]
    with sheet("crystalline", "Predicted, and measured (shaded)", *panels) as all_axes:
        for axes, (name, (shape, crack, (low, high))) in zip(all_axes, BODIES.items(), strict=True):
            found = 300.0
            for number, (case, inputs) in enumerate(INPUTS.items()):
                start = found * inputs.get("toughness", TOUGHNESS) / TOUGHNESS
                size = diameter(shape, crack, start, **inputs)
                found = found if number else size
                axes.barh(case, size, color="C0")
                print(f"{name}. {case}: {size:.0f} nm", flush=True)
            axes.axvspan(low, high, color="C1", alpha=0.6, linewidth=2)
            axes.invert_yaxis()
            axes.label_outer()
