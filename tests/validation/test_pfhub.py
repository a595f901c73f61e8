"""PFHub's benchmark 1b of spinodal decomposition, as in docs/phases.md."""

import importlib

import numpy as np
import pytest
from support import ROOT


@pytest.mark.thorough
def test_the_free_energy_falls_within_two_percent_of_a_spectral_solution(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "validation")
    pfhub = importlib.import_module("pfhub")
    times, energies = pfhub.free_energy()
    assert np.abs(pfhub.errors(times, energies)).max() < 0.02
    assert np.all(np.diff(energies) < 0)
