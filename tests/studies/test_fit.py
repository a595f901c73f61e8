"""Calibration against synthetic data, whose true values are known."""

import numpy as np
import pytest
from support import LINEAR, ROOT, UNCOUPLED, command, shipped, solid

import lithiax

TRUE = {
    "yield_stress.initial": 1.6e9,
    "yield_stress.saturated": 0.4e9,
    "yield_stress.soc_scale": 0.04,
    "rate_constant": 3.25e-7,
}


@pytest.mark.slow
def test_four_of_di_leos_parameters_are_recovered_from_a_factor_of_two_away(tmp_path):
    problem = shipped("film_fit")
    result = lithiax.fit(problem, tmp_path / "out")
    assert result.summary["warnings"] == []
    assert (tmp_path / "out/report.html").exists()
    ready = {"material": str(tmp_path / "out/fitted-silicon.toml")}
    fitted = problem.replace({"regions.silicon": ready})
    for (key, true), error in zip(TRUE.items(), result["standard_error"], strict=True):
        start, found = (p.lookup(f"regions.silicon.{key}") for p in (problem, fitted))
        assert max(start / true, true / start) == pytest.approx(2)
        assert found == pytest.approx(true, rel=0.05)
        assert abs(found - true) < 4 * error < 0.2 * true


def test_parameters_that_the_data_cannot_tell_apart_get_a_warning(tmp_path):
    """A small-strain film's stress knows only the product of modulus and swelling."""
    layers = [{"region": "base", "thickness": "1 mm"}, {"region": "host", "thickness": "10 nm"}]
    material = LINEAR | {"initial_soc": 0.1, "swelling": 0.003}
    film = solid(material, ["Lithiate at 1C for 10 min"], shape="film", physics=UNCOUPLED).replace(
        {
            "geometry.layers": layers,
            "regions.base": {"youngs_modulus": "70 GPa", "poissons_ratio": 0},
        }
    )
    truth, times = lithiax.run(film), np.linspace(0, 600, 40)
    stress = np.interp(times, truth["time_s"], truth["film_stress_Pa"])
    stress += np.random.default_rng(0).normal(0, 2e4, 40)
    np.savetxt(tmp_path / "synthetic.csv", np.c_[times, stress], header="time (s) stress (Pa)")
    vary = {
        "regions.host.youngs_modulus": ("1 GPa", "90 GPa"),
        "regions.host.swelling": (1e-3, 0.01),
    }
    result = lithiax.fit(film, vary=vary, data=[tmp_path / "synthetic.csv"], workers=1)
    assert any("cannot tell" in warning for warning in result.summary["warnings"])


def test_check_reads_the_data(tmp_path):
    (tmp_path / "p.toml").write_text((ROOT / "problems/film_fit.toml").read_text())
    (tmp_path / "film_synthetic.csv").write_text("time (s),current (mA)\n0,1\n1,1")
    assert "no column is a voltage" in command("check", tmp_path / "p.toml", status=2).stderr
