"""The library's measured silicon, as in docs/validation.md."""

import importlib

import numpy as np
import pytest
from support import FARADAY, ROOT

import lithiax
from lithiax.materials.potentials import open_circuit_voltage

MEASURED = ROOT.parent / "shared/data/measured"


@pytest.fixture(scope="module")
def silicon():
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(ROOT / "validation")
        return importlib.import_module("silicon")


@pytest.fixture(scope="module")
def film(silicon):
    return lithiax.run(silicon.film())


@pytest.mark.slow
@pytest.mark.skipif(not MEASURED.is_dir(), reason="the measured curves are not ours to pass on")
def test_both_branches_are_within_25_millivolts_of_the_measured_ones(silicon, film):
    gaps = silicon.simulated(film) - silicon.measured(MEASURED, "sethuraman")
    assert silicon.rms(gaps).max() < 0.025


@pytest.mark.slow
def test_the_film_flows_at_the_measured_stresses(silicon, film):
    coming_out = silicon.simulated(film, "film_stress_Pa")[1]
    assert film["film_stress_Pa"].min() == pytest.approx(-1.75e9, rel=0.03)
    assert np.interp(0.7, silicon.COMPARED, coming_out) == pytest.approx(1e9, rel=0.05)
    assert not film.summary["warnings"]


@pytest.mark.slow
def test_stress_moves_the_voltage_by_two_thirds_of_the_partial_molar_volume(silicon):
    assert silicon.coupling() == pytest.approx(2 / 3 * 2.625 / 0.295e6 / FARADAY, rel=0.02)


def test_the_branches_fall_and_never_cross(silicon):
    soc, law = np.linspace(1e-3, 1 - 1e-3, 999), silicon.film().regions["silicon"].potential
    low, high = (open_circuit_voltage(branch, soc, 298.15) for branch in law.branches)
    assert (np.diff([low, high]) < 0).all() and (low < high).all()
