"""Growing cracks against Griffith's criterion and the J-integral."""

import numpy as np
import pytest
from scipy.optimize import brentq
from support import UNCOUPLED, shipped, solid

import lithiax
from lithiax.physics.fracture.phase_field.driving import SCATTER
from lithiax.problem import Current
from lithiax.studies.critical_size.growing import GrowthSearch
from lithiax.studies.critical_size.history import release_rates
from lithiax.studies.critical_size.search import Search

pytestmark = pytest.mark.thorough
TOUGHNESS = 0.075
SILICON = {
    "max_concentration": "166053.9 mol/m^3",
    "swelling": 1.418,
    "youngs_modulus": "185 GPa",
    "poissons_ratio": 0.228,
    "diffusivity": "2 nm^2/s",
}
FLAW = {"crack": "penny", "size": 0.4, "toughness": f"{TOUGHNESS} J/m^2"}
WIRE = solid(
    SILICON,
    ["Lithiate at 0.2201849C for 1000 s"],
    "50 nm",
    "cylinder",
    physics=UNCOUPLED,
    fracture=FLAW,
)


@pytest.fixture(scope="module")
def arrest():
    """Where the J-integral of the last state falls to the mean of the scattered toughness."""
    sizes = np.linspace(0.6, 0.75, 7)
    rates = release_rates(WIRE, sizes)[1][-1]
    mean = TOUGHNESS * (1 + SCATTER / 2) ** 2
    return brentq(lambda size: np.interp(size, sizes, rates) - mean, 0.6, 0.75)


def misses(arrest, length, refinement=1):
    """Of the crack's size, and of the energy spent over the toughness times its new area."""
    changes = {"fracture.grow": True, "fracture.length": f"{length} nm", "geometry.dimension": 2}
    result = lithiax.run(WIRE.replace(changes | {"solver.refinement": refinement}))
    first, last = result["crack_size"][[0, -1]]
    area = (last**2 - first**2) / (2 * 75e-9)  # the slice and its mirror image are 150 nm long
    return np.abs(
        [last - arrest, result["fracture_dissipation_J_per_m3"][-1] / TOUGHNESS / area - 1]
    )


def test_a_crack_arrests_ever_nearer_to_griffiths_size_as_its_length_and_cells_shrink(arrest):
    coarse = misses(arrest, 2)
    assert np.all(misses(arrest, 2, refinement=2) < 0.6 * coarse)
    assert np.all(misses(arrest, 1) < 0.5 * coarse)
    assert np.all(misses(arrest, 0.5) < [0.01, 0.03])


def test_the_critical_size_in_lithiation_by_growth_is_that_of_the_j_integral():
    wire = shipped("wire", {"fracture.grow": True, "fracture.length": "7.2 nm"})
    by_rate, by_growth = (
        kind(wire, "lithiation", Current(0.1, "C"), (5e-8, 1e-5))()[0]["diameter_m"]
        for kind in (Search, GrowthSearch)
    )
    assert by_growth == pytest.approx(by_rate, rel=0.05)
