"""Every kind of step does what its sentence says."""

import numpy as np
import pytest
from support import FARADAY, LINE, LINEAR, SILICON, UNCOUPLED, ends, reasons, shipped, solid

import lithiax


def run(*steps, **tables):
    return lithiax.run(solid(SILICON, list(steps), **tables))


def test_currents_in_any_unit_move_the_lithium_that_they_should():
    result = run(
        "Discharge at C/2 for 6 min",
        "Lithiate at 420 mA/g for 10 min",
        "Charge at 0.01 A/m^2 for 100 s",
    )
    capacity = 0.295e6 * FARADAY
    moved = [0.05, 420 * 2211 * 600 / capacity, -0.01 * 100 * 3 / 100e-9 / capacity]
    assert np.diff(ends(result, "soc"), prepend=0.01) == pytest.approx(moved, rel=1e-6)


def test_steps_end_exactly_on_the_first_of_their_conditions():
    result = run(
        "Lithiate at 1C for 10 h or until 0.2 V or until soc = 0.9",
        "Hold at 0.2 V until C/20",
        "Delithiate at 1C until volume_ratio = 1.3",
        "Rest for 100 h",
    )
    assert ends(result, "voltage_V")[:2] == pytest.approx(0.2, abs=1e-6)
    assert ends(result, "c_rate")[1] == pytest.approx(0.05, rel=1e-3)
    assert ends(result, "volume_ratio")[2] == pytest.approx(1.3, rel=1e-4)
    assert np.diff(ends(result, "time_s"))[-1] == pytest.approx(360_000)
    assert result["voltage_V"][-1] == pytest.approx(result["equilibrium_voltage_V"][-1], abs=1e-5)


def test_a_sweep_is_a_straight_line_in_voltage():
    result = run("Sweep to 0.1 V at 0.5 mV/s")
    line = result["voltage_V"][0] - 0.5e-3 * result["time_s"]
    assert result["voltage_V"] == pytest.approx(line, abs=1e-9)
    assert result["voltage_V"][-1] == pytest.approx(0.1)
    charge = np.trapezoid(result["c_rate"], result["time_s"]) / 3600
    assert result["soc"][-1] - 0.01 == pytest.approx(charge, rel=0.005)


def test_a_held_surface_fills_a_sphere_as_in_the_series():
    steps = ["Hold at surface_soc = 0.8 for 100 s"]
    result = lithiax.run(solid(LINEAR | {"initial_soc": 0.2}, steps, "1 um", physics=UNCOUPLED))
    n = np.arange(1, 50) * np.pi
    uptake = 1 - np.sum(6 / n**2 * np.exp(-(n**2) * 0.1))
    assert result["soc"][-1] == pytest.approx(0.2 + 0.6 * uptake, rel=0.002)


def test_a_step_that_is_met_is_skipped_and_one_that_cannot_end_says_why(caplog):
    caplog.set_level("INFO", "lithiax")
    result = run("Delithiate at 1C until 0.2 V", "Lithiate at C/5 for 100 h", "Rest until 3 V")
    assert reasons(result)[0].startswith("skipped") and "skipped" in caplog.text
    assert "full" in reasons(result)[1] and "steady" in reasons(result)[2]
    assert result.summary["status"] == "complete"


@pytest.mark.parametrize(("interpolation", "charge"), [("linear", 200), ("hold", 100)])
def test_a_current_profile_is_followed(tmp_path, interpolation, charge):
    (tmp_path / "drive.csv").write_text("time (s),C-rate\n0,1\n100,2\n200,-2\n300,3\n")
    result = run({"table": str(tmp_path / "drive.csv"), "interpolation": interpolation})
    assert result["time_s"][-1] == pytest.approx(300)
    assert result["soc"][-1] - 0.01 == pytest.approx(charge / 3600, rel=1e-6)


def test_repeats_are_unrolled_and_cycles_are_summed():
    result = lithiax.run(shipped("cccv_gitt"))
    assert len(result.summary["steps"]) == result["step"][-1] == 17
    first, _, last = result.summary["cycles"]
    assert first["lithiation_capacity_mAh_per_g"] == pytest.approx(5 * 350)
    assert last["coulombic_efficiency"] == pytest.approx(1, abs=1e-3)


def test_the_side_reaction_takes_its_capped_square_root():
    result = lithiax.run(
        shipped("film", LINE | {"protocol": {"steps": ["Lithiate at C/8 for 1 h"]}})
    )
    capacity, b = 0.295e6 * 100e-9, 1.3364e-5
    flux = capacity / 8 / 3600
    capped = (b / flux) ** 2
    lost = (flux * capped + 2 * b * (60 - np.sqrt(capped))) / capacity
    assert result["side_reaction_loss"][-1] == pytest.approx(lost, rel=1e-6)
    assert result["soc"][-1] == pytest.approx(0.01 + 1 / 8 - lost, abs=1e-7)
    assert result["charge"][-1] == pytest.approx(0.01 + 1 / 8)


def test_verify_estimates_the_error_that_there_is():
    problem = solid(LINEAR, ["Lithiate at 1C for 2000 s"], "1 um", physics=UNCOUPLED)
    coarse = problem.replace({"solver.refinement": 0.15})
    found = lithiax.run(coarse, verify=True).summary["verification"]["max_von_mises_Pa"]
    steady = 10e9 * 0.09 / 2.1 * 0.2 * 1e-12 / (3 * 3600 * 1e-15)
    assert 0.5 < found["estimated_error"] / abs(found["value"] - steady) < 4


@pytest.mark.parametrize("soc", [0, 1])
def test_an_empty_or_full_electrode_can_rest(soc):
    wire = shipped("wire", {"protocol.steps": ["Rest for 1 s"], "regions.silicon.initial_soc": soc})
    assert reasons(lithiax.run(wire)) == ["its time was up"]
