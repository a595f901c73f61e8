"""Loads and held boundaries on a user's mesh, against states that are known exactly."""

import numpy as np
import pytest
from support import FARADAY, GAS_CONSTANT, LINEAR, SILICON, UNCOUPLED, solid

import lithiax

BLOCK = """
Point(1) = {0, 0, 0, 25}; Point(2) = {100, 0, 0, 25};
Point(3) = {100, 200, 0, 25}; Point(4) = {0, 200, 0, 25};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {4, 1};
Curve Loop(1) = {1:4}; Plane Surface(1) = {1}; Physical Surface("host") = {1};
Physical Curve("bottom") = {1}; Physical Curve("side") = {2}; Physical Curve("top") = {3};
"""
E, NU, HEIGHT = 10e9, 0.3, 200e-9
HELD = {"bottom": {"fixed": ["y"]}, "side": {"electrolyte": True}}


def block(folder, boundaries, symmetry="axisymmetric", steps=("Rest for 1 s",), changes=()):
    (folder / "block.geo").write_text(BLOCK)
    geometry = {"mesh": str(folder / "block.geo"), "unit": "nm", "symmetry": symmetry}
    problem = solid(LINEAR | {"initial_soc": 0.5, "stress_free_soc": 0.5}, list(steps))
    keys = {"geometry": geometry, "boundaries": boundaries, "physics": UNCOUPLED}
    return lithiax.run(problem.replace(keys | dict(changes)), folder / "out")


def stresses(result):
    return result.frame().fields["cauchy_stress"].reshape(-1, 3, 3)


@pytest.mark.slow
@pytest.mark.parametrize(
    "top",
    [{"pressure": "10 MPa"}, {"traction": {"y": "-10 MPa"}}, {"displacement": {"y": "-0.2 nm"}}],
)
def test_three_ways_to_compress_a_cylinder(tmp_path, top):
    result = block(tmp_path, HELD | {"top": top})
    assert np.abs(stresses(result) - np.diag([0, -1e7, 0])).max() < 1e3


@pytest.mark.slow
@pytest.mark.parametrize(
    ("symmetry", "share"), [("plane-strain", NU), ("generalised-plane-strain", 0)]
)
def test_the_stress_out_of_the_plane(tmp_path, symmetry, share):
    result = block(tmp_path, HELD | {"top": {"pressure": "10 MPa"}}, symmetry)
    assert np.abs(stresses(result) - np.diag([0, -1e7, -1e7 * share])).max() < 1e3


@pytest.mark.slow
def test_a_column_between_smooth_walls_bears_its_weight(tmp_path):
    walls = HELD | {"side": {"electrolyte": True, "fixed": ["x"]}}
    result = block(tmp_path, walls, changes={"regions.host.body_force.y": "-1e14 N/m^3"})
    depth = HEIGHT - result.frame().mesh.points[:, 1]
    assert stresses(result)[:, 1, 1] == pytest.approx(-1e14 * depth, abs=0.01 * 1e14 * HEIGHT)


@pytest.mark.slow
def test_a_pressure_all_round_follows_a_body_that_swells_and_floats(tmp_path):
    pressed = {name: {"pressure": "100 MPa"} for name in ("bottom", "side", "top")}
    pressed["side"]["electrolyte"] = True
    swollen = {"physics": {}, "regions.host": SILICON | {"initial_soc": 0.8}}
    result = block(tmp_path, pressed, changes=swollen)
    assert np.abs(stresses(result) + 1e8 * np.eye(3)).max() < 1e5


@pytest.mark.slow
def test_an_unbalanced_load_on_a_floating_body_is_refused(tmp_path):
    with pytest.raises(lithiax.InputError, match="net force"):
        block(tmp_path, {"side": {"electrolyte": True}, "top": {"pressure": "1 MPa"}})


@pytest.mark.slow
def test_a_boundary_of_given_potential_fills_the_body_to_that_potential(tmp_path):
    voltage = -GAS_CONSTANT * 298.15 / FARADAY * np.log(0.8)
    boundaries = HELD | {"top": {"voltage": f"{voltage} V"}}
    result = block(tmp_path, boundaries, steps=["Rest for 1000 s"])
    assert result["soc"][-1] == pytest.approx(0.8, abs=1e-4)
    assert result.summary["lithium_balance"] < 1e-6


def test_a_body_that_is_overloaded_fails_by_place_and_time_and_keeps_its_results(tmp_path):
    """Perfectly plastic, it softens with lithium until it cannot bear a dead load."""
    changes = {
        "physics.strain": "finite",
        "regions.host.yield_stress": ["200 MPa", "1 MPa"],
    }
    pulled = HELD | {"top": {"traction": {"y": "60 MPa"}}}
    with pytest.raises(lithiax.SolverError, match=r"step 1 .* failed at .* s.* (near|at) "):
        block(tmp_path, pulled, steps=["Lithiate at 1C until soc = 0.9"], changes=changes)
    kept = lithiax.Result.load(tmp_path / "out")
    assert kept.summary["status"] == "failed"
    assert kept["soc"][-1] == pytest.approx(0.7, abs=0.02)
    assert all(np.isfinite(column).all() for column in kept.history.values())
