"""The critical diameters of crystalline silicon, as in docs/fronts.md."""

import importlib

import pytest
from support import ROOT, ends

import lithiax
from lithiax.studies.critical_size.search import RATE, UNCRACKED


@pytest.fixture(scope="module")
def crystalline():
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(ROOT / "validation")
        return importlib.import_module("crystalline")


def lithiated(crystalline, case, diameter):
    return lithiax.run(crystalline.search_of(case).design(diameter, UNCRACKED))


@pytest.mark.slow
def test_a_search_follows_a_front_that_cannot_keep_up_until_the_crystal_is_gone(crystalline):
    """The current falls to a twentieth while most of the crystal is left, long before G peaks."""
    result = lithiated(crystalline, crystalline.Case("sphere", 10), 700e-9)
    slowed = result["c_rate"] < 10 / 20
    assert result["crystalline_fraction"][slowed & (result["step"] > 1)].max() > 0.5
    assert result["crystalline_fraction"][-1] < 0.011


@pytest.mark.slow
def test_unhindered_silicon_keeps_up_its_rate(crystalline):
    result = lithiated(crystalline, crystalline.unhindered("sphere", 100), 110e-9)
    soc, time = ends(result, "soc")[0], ends(result, "time_s")[0]
    assert soc > 0.9
    assert time == pytest.approx(36 * soc, rel=1e-3)


@pytest.mark.thorough
def test_the_rate_acts_only_through_the_flow_law(crystalline):
    """Silicon that flows at one stress has no time scale, and so the same G at every rate."""
    perfect = {"yield_stress": "1 GPa", "plasticity": None}
    rates = []
    for rate in (0.1, 100):
        silicon = dict(crystalline.unhindered("sphere", rate).silicon) | perfect
        search = crystalline.search_of(crystalline.Case("sphere", rate, silicon=silicon))
        rates.append(search.trial(150e-9)[RATE])
    assert rates[1] == pytest.approx(rates[0], rel=0.03)


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("group", "name", "stated"),
    [
        ("Wire, by Ryu's sweep", "Sweep and hold", 190),
        ("Particle, by rate", "C/10, unhindered", 790),
        ("Particle, by rate", "100C, unhindered", 110),
    ],
)
def test_the_manuals_diameters_are_repeated(crystalline, group, name, stated):
    diameter, _ = crystalline.critical(crystalline.experiments()[group][name], stated)
    assert diameter == pytest.approx(stated, rel=0.05)
