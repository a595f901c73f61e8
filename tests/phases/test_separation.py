"""Phases on a line, against the closed forms of Cahn and Hilliard's equation."""

import numpy as np
import pytest
from phosphate import (
    DIFFUSIVITY,
    GRADIENT,
    INTERACTION,
    PLATEAU,
    QUENCHED,
    RT,
    SITES,
    VOLTS,
    body,
    coherency,
    energy,
    flat_boundary,
    largest_rise,
    last_profile,
    poor_phase,
    potential,
    table,
)
from scipy.optimize import brentq, fsolve
from support import ends, reasons

import lithiax

HALF_FILLED = ["Lithiate at 1C until soc = 0.5", "Rest for 10 h"]
NO_RISE = 1e-7
"""In RT for each site, where separating gains 0.1: the square of what a time step may err by."""


@pytest.fixture(scope="module")
def flat(tmp_path_factory):
    problem = body(HALF_FILLED, "40 nm", "film", swelling=0)
    return lithiax.run(problem, tmp_path_factory.mktemp("flat") / "out")


@pytest.fixture(scope="module")
def sphere():
    return lithiax.run(body(["Lithiate at 1C until soc = 0.82"], "50 nm"))


def test_two_phases_rest_on_their_common_tangent(flat):
    soc, poor = last_profile(flat)["soc"], poor_phase()
    assert [soc.min(), 1 - soc.max()] == pytest.approx([poor, poor], abs=1e-5)
    assert flat["voltage_V"][-1] == pytest.approx(PLATEAU, abs=1e-5)
    assert flat["rich_phase_fraction"][-1] == pytest.approx(0.5, abs=1e-3)


def test_their_boundary_has_its_width_and_its_energy(flat):
    profile, (width, tension) = last_profile(flat), flat_boundary()
    steepest = np.abs(np.diff(profile["soc"]) / np.diff(profile["position_m"])).max()
    assert np.ptp(profile["soc"]) / steepest == pytest.approx(width, rel=0.01)
    bulk = RT * SITES * (energy(poor_phase()) - PLATEAU / VOLTS / 2)
    assert (flat["free_energy_J_per_m3"][-1] - bulk) * 40e-9 == pytest.approx(tension, rel=0.005)


@pytest.mark.slow
def test_a_lopsided_lattice_law_finds_its_own_common_tangent(tmp_path):
    def slope(s):
        return np.log(s / (1 - s)) - 4 * s - 4.5 * s**2

    def height(s):
        return s * np.log(s) + (1 - s) * np.log(1 - s) - 2 * s**2 - 1.5 * s**3

    def misses(pair):
        return np.ptp(height(pair) - slope(pair[0]) * pair), np.diff(slope(pair))[0]

    pair = fsolve(misses, [0.03, 0.99])
    activity = [f"{-2 * VOLTS} V", f"{-1.5 * VOLTS} V"]
    law = {"law": "lattice", "reference_voltage": "3 V", "activity": activity}
    result = lithiax.run(body(HALF_FILLED, "40 nm", "film", swelling=0, potential=law), tmp_path)
    soc = last_profile(result)["soc"]
    assert [soc.min(), soc.max()] == pytest.approx(pair, abs=1e-4)
    assert result["voltage_V"][-1] == pytest.approx(3 - VOLTS * slope(pair[0]), abs=2e-5)


@pytest.mark.slow
def test_a_table_with_two_spinodals_has_two_plateaus_and_three_phases(tmp_path):
    def staged(s):
        return 6 * (s - 0.5) + 1.5 * np.sin(4 * np.pi * s)

    # Each wave is odd about its middle, so its plateau lies at the potential there.
    steps = [
        f"{verb} until soc = {soc}" if soc else "Rest for 100 h"
        for verb, soc in [("Lithiate at 1C", 0.25), ("", 0), ("Lithiate at 1C", 0.75), ("", 0)]
    ]
    law = table(staged, np.linspace(0, 1, 201))
    result = lithiax.run(body(steps, "40 nm", "film", swelling=0, potential=law), tmp_path)
    plateaus = PLATEAU - VOLTS * staged(np.array([0.25, 0.75]))
    assert ends(result, "voltage_V")[1::2] == pytest.approx(plateaus, abs=5e-5)
    assert ends(result, "rich_phase_fraction")[1::2] == pytest.approx([0, 0.5], abs=0.01)
    half_gap = brentq(lambda d: staged(0.75 + d) - staged(0.75), 0.1, 0.24)
    fields = result.frame(len(result.frame_times()) - 1).fields
    assert np.ptp(fields["soc"]) == pytest.approx(2 * half_gap, abs=2e-3)
    assert [fields["phase"].min(), fields["phase"].max()] == [1, 2]


def test_a_coherent_sphere_agrees_with_a_separate_finite_volume_solver(sphere):
    def at(column):
        return np.interp([0.1, 0.4, 0.6, 0.8], sphere["soc"], sphere[column])

    assert at("voltage_V") == pytest.approx([3.37662, 3.40524, 3.42072, 3.43646], abs=4e-4)
    assert at("surface_soc") == pytest.approx([0.100879, 0.922615, 0.924063, 0.923204], abs=2e-3)
    assert at("centre_stress_Pa") == pytest.approx([3.7e6, 8.419e8, 1.3477e9, 1.8565e9], abs=2e6)


def test_time_steps_follow_the_nucleation_and_lengthen_again(sphere):
    steps, born = np.diff(sphere["time_s"]), np.argmax(sphere["mixed_fraction"] > 0.1)
    assert steps[born] < steps[:born].max() / 50
    assert steps[born:].max() > 100 * steps[born]
    assert len(steps) < 200


def test_however_slowly_it_fills_a_sphere_separates_at_its_coherent_spinodal():
    """Its first radial mode has k R = 4.493. A little richer outside is stable a little longer."""
    result = lithiax.run(body(["Lithiate at C/1000 until soc = 0.3"], "50 nm"))
    stiffening = coherency(0.068) + GRADIENT * (4.493 / 50e-9) ** 2
    spinodal = brentq(lambda s: 1 / (s * (1 - s)) - 2 * INTERACTION + stiffening, 0.01, 0.5)
    born = np.argmax(result["surface_soc"] > 0.5)
    assert spinodal < result["soc"][born] < spinodal + 0.005


@pytest.mark.parametrize(("share", "separates"), [(0.8, True), (1.05, False)])
def test_enough_coherency_stress_keeps_a_sphere_uniform(share, separates):
    swelling = np.sqrt(share * (2 * INTERACTION - 4) / coherency(1))
    result = lithiax.run(body(["Rest for 100 h"], initial_soc=0.5, swelling=swelling))
    assert (result["mixed_fraction"][-1] < 0.9) == separates
    assert largest_rise(result) < NO_RISE


def test_a_disturbance_grows_at_the_rate_of_linear_theory():
    """One wave alone is unstable in so thin a film. 1 - mixed_fraction is its square."""
    keys = QUENCHED | {"rate_constant": "1e-12 mol/m^2/s"}
    wavenumber = np.pi / 6e-9
    rate = DIFFUSIVITY / 4 * wavenumber**2 * (2 * INTERACTION - 4 - GRADIENT * wavenumber**2)
    problem = body(["Rest until mixed_fraction = 0.99"], "6 nm", "film", **keys)
    for tolerance, error in [(1, 0.1), (0.01, 0.01)]:
        result = lithiax.run(problem.replace({"solver.tolerance": tolerance}))
        size, time = np.sqrt(np.abs(1 - result["mixed_fraction"])), result["time_s"]
        found = np.polyfit(time[size > 0.02], np.log(size[size > 0.02]), 1)[0]
        assert found == pytest.approx(rate, rel=error)


@pytest.mark.slow
def test_two_particles_at_rest_are_not_steady_until_one_has_filled_the_other():
    """Stress keeps each uniform. They trade lithium a million times slower than it diffuses."""
    slow = {"initial_soc": 0.5, "swelling": 0.12, "rate_constant": "1e-10 mol/m^2/s"}
    problem = body(["Rest until voltage_V = 1 V"], **slow)
    shell = (7**3 + 5**3) ** (1 / 3) - 7  # of the same volume
    layers = [
        {"region": "host", "thickness": "5 nm"},
        {"gap": "2 nm"},
        {"region": "shell", "thickness": f"{shell} nm"},
    ]
    twin = problem.resolved()["regions"]["host"]
    result = lithiax.run(problem.replace({"geometry.layers": layers, "regions.shell": twin}))
    assert reasons(result) == ["a steady state was reached"]
    socs = sorted(result[f"{name}.soc"][-1] for name in ("host", "shell"))
    assert socs == pytest.approx([poor_phase(), 1 - poor_phase()], abs=1e-4)


@pytest.mark.slow
def test_a_coat_that_stores_lithium_holds_a_core_steady_and_lets_the_steps_grow():
    """The core alone would be unstable. The coat is too small to give what it would take."""
    problem = body(["Rest for 100 h"], initial_soc=0.5, swelling=0)
    coat = problem.resolved()["regions"]["host"] | {"gradient_energy": False}
    coat["potential"] = {"law": "lattice", "reference_voltage": f"{PLATEAU} V"}
    layers = [{"region": "host", "thickness": "5 nm"}, {"region": "coat", "thickness": "0.8 nm"}]
    result = lithiax.run(problem.replace({"geometry.layers": layers, "regions.coat": coat}))
    assert result["host.soc"][-1] == pytest.approx(0.5, abs=1e-3)
    assert len(result["soc"]) < 60


def test_at_rest_the_free_energy_only_falls_and_all_of_it_turns_to_heat(tmp_path):
    result = lithiax.run(body(["Rest for 100 h"], initial_soc=0.5), tmp_path)
    assert largest_rise(result) < NO_RISE
    heat = sum(result[f"{way}_dissipation_J_per_m3"][-1] for way in ("diffusion", "reaction"))
    assert heat == pytest.approx(-np.diff(result["free_energy_J_per_m3"][[0, -1]])[0], rel=0.01)
    assert heat > 0.05 * RT * SITES
    assert len(result.frame_times()) > 10  # though the state of charge never moves


def test_a_run_that_is_resumed_just_before_its_nucleation_goes_the_same_way(tmp_path):
    steps = ["Rest until mixed_fraction = 0.9999", "Rest for 3 s"]
    whole = lithiax.run(body(steps, **QUENCHED), tmp_path / "whole")
    lithiax.run(body(steps[:1], **QUENCHED), tmp_path / "parts")
    parts = lithiax.run(body(steps, **QUENCHED), tmp_path / "parts", resume=True)
    assert np.ptp(last_profile(whole)["soc"]) > 0.9
    assert last_profile(parts)["soc"] == pytest.approx(last_profile(whole)["soc"], abs=1e-3)
    assert parts.frame_times() == pytest.approx(whole.frame_times(), rel=1e-3)


@pytest.mark.slow
def test_a_table_of_the_regular_solution_separates_as_the_formula_does(sphere):
    law = table(potential, np.linspace(0.002, 0.998, 499))
    result = lithiax.run(body(["Lithiate at 1C until soc = 0.82"], "50 nm", potential=law))
    ours, theirs = (np.interp([0.1, 0.4, 0.8], r["soc"], r["voltage_V"]) for r in (result, sphere))
    assert ours == pytest.approx(theirs, abs=3e-4)
