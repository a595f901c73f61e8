"""The exported particle, in real PyBaMM and under the BPX parser."""

import json
import runpy

import numpy as np
import pytest
from particles import CONCENTRATION, HOST, RADIUS, lattice
from support import FARADAY, LINE, ROOT, command, shipped, solid

import lithiax
from lithiax import InputError
from lithiax.studies.export import comparison


@pytest.fixture(scope="module")
def tube(tmp_path_factory):
    folder = tmp_path_factory.mktemp("export") / "out"
    arguments = "--set", "geometry.dimension=1", "--out", folder
    return folder, command("export", ROOT / "problems/nanotube.toml", *arguments).stdout


def gaps_in_pybamm(folder, problem, rate):
    """Over the second cycle but for its steep ends, with each program finding its own cut-offs."""
    import pybamm

    ours = [f"Lithiate at {rate} until 0.01 V", f"Delithiate at {rate} until 1 V"]
    theirs = [f"Discharge at {rate} until 0.01 V", f"Charge at {rate} until 1 V"]
    result = lithiax.run(problem.replace({"protocol": {"steps": 2 * ours}}))
    model, values = runpy.run_path(str(folder / "lithiax_particle.py"))["half_cell"]()
    experiment = pybamm.Experiment(2 * theirs, period="1 minute")
    solution = pybamm.Simulation(model, parameter_values=values, experiment=experiment).solve()
    gaps = []
    for step, way in ((3, 1), (4, -1)):
        soc, voltage = (
            result[name][result["step"] == step][::way] for name in ("soc", "voltage_V")
        )
        names = "Average positive particle stoichiometry", "Voltage [V]"
        curve = [solution.cycles[step - 1][name].entries[::way] for name in names]
        inner = soc[0] + np.ptp(soc) * np.linspace(0.05, 0.95)
        gaps += [*(np.interp(inner, *curve) - np.interp(inner, soc, voltage))]
    return np.abs(gaps)


@pytest.mark.slow
def test_pybamms_half_cell_follows_the_clamped_tube_and_the_command_says_how_well(tube):
    folder, said = tube
    assert gaps_in_pybamm(folder, shipped("nanotube", LINE), "C/5").max() < 0.015
    told = lithiax.Result.load(folder).summary["headline"]
    assert (
        told["checked_in"] == "PyBaMM" and 0 < told["rms_error_V"] < told["largest_error_V"] < 0.015
    )
    assert f"{1e3 * told['largest_error_V']:.4g} mV" in said


@pytest.mark.slow
def test_it_holds_at_a_rate_that_was_not_fitted(tube):
    gaps = gaps_in_pybamm(tube[0], shipped("nanotube", LINE), "C/2")
    assert np.sqrt(np.mean(gaps**2)) < 0.015


@pytest.mark.slow
def test_the_tube_keeps_its_area_per_volume_its_swelling_and_its_plastic_hysteresis(tube):
    data = json.loads((tube[0] / "particle.json").read_text())
    assert data["radius_m"] == pytest.approx(3 * (180**2 - 150**2) / (2 * 180) * 1e-9)
    half = {name: np.interp(0.5, data["soc"], y) for name, y in data.items() if np.size(y) > 2}
    assert half["volume_change"] == pytest.approx(2.625 * 0.49, rel=0.03)
    assert 0.05 < half["delithiation_voltage_V"] - half["lithiation_voltage_V"] < 0.2


@pytest.mark.slow
def test_it_serves_as_the_negative_electrode_of_a_full_cell(tube):
    import pybamm

    values = pybamm.ParameterValues("Chen2020")
    values.update(runpy.run_path(str(tube[0] / "lithiax_particle.py"))["parameters"]("Negative"))
    values["Initial concentration in negative electrode [mol.m-3]"] = 0.5 * 0.295e6
    model = pybamm.lithium_ion.DFN({"open-circuit potential": ("one-state hysteresis", "single")})
    solution = pybamm.Simulation(model, parameter_values=values).solve([0, 1800])
    soc = solution["Average negative particle stoichiometry"].entries[-1]
    data = json.loads((tube[0] / "particle.json").read_text())
    assert soc < 0.48 and solution.t[-1] == 1800
    assert solution["X-averaged negative electrode open-circuit potential [V]"].entries[
        -1
    ] == pytest.approx(np.interp(soc, data["soc"], data["delithiation_voltage_V"]), abs=5e-3)


@pytest.mark.slow
def test_the_bpx_file_parses_and_means_the_same(tube):
    import bpx

    data = json.loads((tube[0] / "particle.json").read_text())
    electrode = bpx.parse_bpx_file(
        tube[0] / "particle.bpx.json"
    ).parameterisation.negative_electrode
    assert electrode.ocp_lith.y == data["lithiation_voltage_V"]
    assert electrode.ocp_delith.y == data["delithiation_voltage_V"]
    assert electrode.particle_radius == data["radius_m"]
    assert electrode.reaction_rate_constant == pytest.approx(3.25e-7, rel=0.3)


def test_a_plain_sphere_gives_back_its_own_parameters_even_without_pybamm(monkeypatch):
    monkeypatch.setattr(comparison, "has_pybamm", lambda: False)
    host = HOST | {"diffusivity": "3e-16 m^2/s", "rate_constant": "2e-6 mol/m^2/s"}
    result = lithiax.export(
        solid(host, ["Rest for 1 s"], f"{RADIUS} m"), between=["0.1 V", "0.3 V"]
    )
    data, soc = result.summary["particle"], np.linspace(0.1, 0.9)

    def table(name):
        return np.interp(soc, data["soc"], data[name])

    assert (data["radius_m"], data["max_concentration_mol_per_m3"]) == pytest.approx(
        (RADIUS, CONCENTRATION)
    )
    assert table("diffusivity_m2_per_s") == pytest.approx(3e-16, rel=0.1)
    assert table("exchange_coefficient_A_per_m2") == pytest.approx(FARADAY * 2e-6, rel=0.03)
    for way in ("lithiation", "delithiation"):
        assert table(f"{way}_voltage_V") == pytest.approx(lattice(soc), abs=5e-4)
    assert "not installed" in result.summary["warnings"][0]


@pytest.mark.thorough
def test_a_spheroid_of_the_measured_silicon_on_two_ranks(here):
    settings = ["regions.silicon.material=silicon-sethuraman2010", "solver.refinement=0.5"]
    arguments = [part for setting in settings for part in ("--set", setting)]
    command("export", ROOT / "problems/spheroid.toml", *arguments, "--out", "out", ranks=2)
    assert lithiax.Result.load("out").summary["headline"]["largest_error_V"] < 0.015


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"rate": "1 A/m^2"}, "rate: expected a C-rate"),
        ({"rate": "fast"}, "rate: cannot read"),
        ({"between": ["1 V"]}, "between: expected two voltages"),
        ({"between": ["1 V", "2 m"]}, "between: "),
    ],
)
def test_bad_options_are_named_before_anything_is_written(options, said, here):
    with pytest.raises(InputError, match=said):
        lithiax.export(shipped("nanotube", LINE), "out", **options)
    assert not (here / "out").exists()


def test_voltages_that_the_particle_never_has_are_explained():
    with pytest.raises(lithiax.SolverError, match="hardly cycles"):
        lithiax.export(solid(HOST, ["Rest for 1 s"], f"{RADIUS} m"), between=["3 V", "4 V"])
