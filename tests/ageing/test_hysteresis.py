"""Two branches of voltage, against the closed form of a uniform particle."""

import jsonschema
import numpy as np
import pytest
from particles import CONCENTRATION, HOST, LATTICE, RADIUS, lattice
from support import FARADAY, ends, reasons, solid

import lithiax
from lithiax import InputError, Problem
from lithiax.problem.problem import json_schema

TURNS = (0.6, 0.52, 0.7, 0.2, 0.5)
HIGH = LATTICE | {"reference_voltage": "0.5 V"}
BOTH = {"law": "hysteresis", "lithiation": LATTICE, "delithiation": HIGH, "soc_scale": 0.05}


def particle(potential, turns=TURNS, **host):
    steps = [
        f"{'Lithiate' if to > start else 'Delithiate'} at C/5 until soc = {to}"
        for start, to in zip((0.5, *turns), turns, strict=False)
    ]
    return solid(HOST | {"potential": potential} | host, [*steps, "Rest for 1 h"], f"{RADIUS} m")


def states(scale, turns=TURNS):
    """h at the end of each step."""
    found = [0.0]
    for moved in np.diff([0.5, *turns]):
        found.append(np.sign(moved) + (found[-1] - np.sign(moved)) * np.exp(-abs(moved) / scale))
    return np.array([*found[1:], found[-1]])


@pytest.mark.parametrize("scale", [0.003, 0.05, 0.5])
def test_minor_loops_follow_the_closed_form_and_a_rest_keeps_the_state(scale):
    result = lithiax.run(particle(BOTH | {"soc_scale": scale}, diffusivity="1e-11 m^2/s"))
    expected = lattice(ends(result, "soc"), 0.35) - 0.15 * states(scale)
    assert ends(result, "equilibrium_voltage_V") == pytest.approx(expected, abs=3e-4)


def test_the_heat_of_a_closed_loop_is_its_area():
    result = lithiax.run(particle(BOTH, turns=(0.8, 0.5)))
    area = -FARADAY * CONCENTRATION * np.trapezoid(result["voltage_V"], result["soc"])
    heats = result.summary["cycles"][0]["dissipation_J_per_m3"]
    assert heats["total"] == pytest.approx(area, rel=3e-3) and heats["hysteresis"] > 0.9 * area


@pytest.fixture
def loop(here):
    """A table that goes in and comes out, between soc 0.1 and 0.9."""
    soc = np.linspace(0.1, 0.9, 41)
    rows = np.r_[np.c_[soc, 0.4 - 0.3 * soc], np.c_[soc, 0.7 - 0.4 * soc][::-1]]
    np.savetxt("loop.csv", rows, delimiter=",", header="soc,voltage / V", comments="")
    return {"law": "hysteresis", "table": "loop.csv", "soc_scale": 0.05}


@pytest.mark.slow
def test_one_table_gives_both_branches_and_its_end_stops_a_step(loop):
    problem = particle(loop, turns=(0.7, 0.3, 0.95))
    apart = {way: {"table": "loop.csv"} for way in ("lithiation", "delithiation")}
    law = problem.regions["host"].potential
    assert law == particle(BOTH | apart).regions["host"].potential
    assert law == Problem.from_dict(problem.resolved()).regions["host"].potential
    jsonschema.validate(problem.resolved(), json_schema())
    result = lithiax.run(problem)
    soc, h = ends(result, "soc"), states(0.05, (0.7, 0.3, 0.9))
    expected = (1 + h) / 2 * (0.4 - 0.3 * soc) + (1 - h) / 2 * (0.7 - 0.4 * soc)
    assert ends(result, "equilibrium_voltage_V") == pytest.approx(expected, abs=3e-4)
    assert "table of voltages" in reasons(result)[2]


def test_a_material_file_finds_its_tables(loop, here):
    (here / "folder").mkdir()
    (here / "loop.csv").rename("folder/loop.csv")
    own = 'lithiation.table = "loop.csv"\ndelithiation.table = "loop.csv"\nsoc_scale = 0.1\n'
    (here / "folder/mine.toml").write_text(f'[potential]\nlaw = "hysteresis"\n{own}')
    host = {key: value for key, value in HOST.items() if key != "potential"}
    law = solid(host | {"material": "folder/mine.toml"}, ["Rest for 1 s"]).regions["host"].potential
    assert (law.lithiation.y[0], law.delithiation.y[0]) == pytest.approx((0.37, 0.66))


def test_a_resumed_run_remembers_its_branch(here):
    whole = particle(BOTH)
    lithiax.run(whole.replace({"protocol.steps": whole.protocol.steps[:2]}), "out")
    result = lithiax.run(whole, "out", resume=True)
    expected = lattice(ends(result, "soc"), 0.35) - 0.15 * states(0.05)
    assert ends(result, "equilibrium_voltage_V") == pytest.approx(expected, abs=3e-4)


def test_an_equilibrium_takes_the_mean_and_says_so():
    result = lithiax.run(particle(BOTH).replace({"protocol": None, "equilibrium.soc": [0.3]}))
    assert result["voltage_V"] == pytest.approx(lattice(0.3, 0.35), abs=1e-4)
    assert any("mean of its two branches" in text for text in result.summary["warnings"])


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"lithiation": HIGH, "delithiation": LATTICE}, "swap them"),
        ({"lithiation": BOTH}, "potential.lithiation: expected one of"),
        ({"lithiation": "dilute"}, "must be dilute too"),
        ({"soc_scale": 0}, "soc_scale: must be at least"),
        ({"table": "loop.csv"}, "gives both branches"),
    ],
)
def test_bad_laws_are_named(changes, said):
    with pytest.raises(InputError, match=said):
        particle(BOTH | changes)


def test_a_table_of_one_branch_is_refused(loop, here):
    (here / "loop.csv").write_text("soc,voltage / V\n0,1\n0.5,0.4\n1,0.1\n")
    with pytest.raises(InputError, match="it holds one branch"):
        particle(loop)
