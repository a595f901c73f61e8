"""The cracking wire of Ryu, Choi, Cui and Nix (2011), as in docs/validation.md.

The values are those of a separate solver of the paper's model. Where it gives a range, that spans
the readings of the paper's text.
"""

import pytest
from support import LINE, shipped

import lithiax

TOUGHNESS, G_TOLERANCE = 2.0, 0.15
SIZE_TOLERANCE = G_TOLERANCE / 5
"""G grows at most as the fifth power of the diameter."""
SMALL_STRAIN = {
    "physics.strain": "small",
    "regions.silicon.youngs_modulus": "185 GPa",
    "regions.silicon.poissons_ratio": 0.228,
}


@pytest.mark.slow
def test_the_critical_diameters_and_the_worst_crack():
    found = lithiax.critical_size(shipped("wire", LINE), workers=1)
    assert list(found["way"]) == ["lithiation", "delithiation"]
    assert list(found["crack"]) == ["penny", "annular"]
    ranges = (357e-9, 367e-9), (463e-9, 489e-9)
    for diameter, (low, high) in zip(found["critical_diameter_m"], ranges, strict=True):
        assert low * (1 - SIZE_TOLERANCE) < diameter < high * (1 + SIZE_TOLERANCE)
    assert 0.34 <= found["crack_size"][0] <= 0.39


@pytest.mark.slow
@pytest.mark.parametrize(("changes", "nanometres"), [({}, 138), (SMALL_STRAIN, 181)])
def test_without_stress_coupling_g_reaches_the_toughness_at_this_diameter(changes, nanometres):
    wire = {
        "physics.stress_coupling": False,
        "geometry.layers.0.thickness": f"{nanometres / 2} nm",
        "protocol.steps": ["Lithiate at C/10 until surface_soc = 1"],
    }
    rates = lithiax.run(shipped("wire", LINE | wire | changes))["energy_release_rate_J_per_m2"]
    assert rates.max() == pytest.approx(TOUGHNESS, rel=G_TOLERANCE)


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("changes", "rate", "nanometres"),
    [
        ({}, "1C", (162, 209)),
        ({}, "10C", (73, 96)),
        ({"geometry.shape": "sphere"}, "C/10", (449, 546)),
        ({"geometry.inner_radius": "180 nm", "fracture.size": 0.6}, "C/10", (530, 654)),
    ],
)
def test_the_diameters_beyond_the_paper_are_those_of_the_manual(changes, rate, nanometres):
    """They have no independent value."""
    found = lithiax.critical_size(shipped("wire", LINE | changes), rates=[rate], workers=1)
    assert 1e9 * found["critical_diameter_m"] == pytest.approx(nanometres, rel=SIZE_TOLERANCE)
