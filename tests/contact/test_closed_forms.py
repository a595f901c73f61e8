"""Contact against Hertz, uniform pressure, Coulomb's limit and Lamé."""

import numpy as np
import pytest
from contact.bodies import HOST, LID, NU, SWELLING, E, block, hemisphere, meshed
from support import UNCOUPLED, slow

import lithiax
from lithiax import Problem, SolverError


@pytest.mark.slow
def test_a_sphere_on_a_wall_approaches_hertz_as_its_cells_shrink(tmp_path):
    """The sphere is so lightly pressed that its finite size adds under 1%."""
    radius, soc = 1000e-9, 0.02
    approach, modulus = radius * SWELLING * soc / 3, E / (1 - NU**2)
    force = 4 / 3 * modulus * radius**0.5 * approach**1.5
    patch = (radius * approach) ** 0.5
    errors = []
    for finest in (8, 2, 0.5):
        tables = {
            "boundaries": {"equator": {"fixed": ["y"]}},
            "contact": {"walls": [{"y": "1 um"}]},
        }
        problem = meshed(tmp_path, hemisphere(1000, finest), "axisymmetric", soc, **tables)
        result = lithiax.run(problem, tmp_path / f"{finest}.out")
        frame = result.frame(-1)
        x, y, _ = frame.mesh.points.T
        face = (np.hypot(x, y) > radius * (1 - 1e-7)) & (x < 2 * patch)
        peak = 3 * force / (2 * np.pi * patch**2)
        exact = peak * np.sqrt(np.maximum(1 - (x[face] / patch) ** 2, 0))
        errors.append(np.abs(frame.fields["contact_pressure"][face] - exact).mean() / peak)
    assert errors[0] > 1.5 * errors[1] > 2.25 * errors[2]
    assert result["max_contact_pressure_Pa"] == pytest.approx(peak, rel=0.015)
    assert result["stack_pressure_Pa"] * np.pi * radius**2 == pytest.approx(force, rel=0.015)


def _stack(tmp_path, gap, **tables):
    """Two blocks between mirrors, whose nodes do not match."""
    lower = block(1, "host", 0, 0, 50, 40, 11, floor=0, right=1, left=3)
    upper = block(2, "lid", 0, 40 + gap, 50, 30, 7, ceiling=2, right=1, left=3)
    held = {name: {"fixed": ["x"]} for name in ("left", "right")} | {"floor": {"fixed": ["y"]}}
    return meshed(tmp_path, lower + upper, boundaries=held | tables.pop("boundaries"), **tables)


@pytest.mark.parametrize("gap", [0, 3])
def test_a_uniform_pressure_crosses_meshes_that_do_not_match(tmp_path, gap):
    """Only contact holds the lid, which the load first carries across the gap."""
    pressed = {"ceiling": {"pressure": "100 MPa"}}
    problem = _stack(tmp_path, gap, boundaries=pressed, contact={"friction": 0}, soc=0.0)
    result = lithiax.run(problem, tmp_path / "out")
    frame = result.frame(-1)
    assert frame.fields["cauchy_stress"][:, 1, 1] == pytest.approx(-100e6, rel=5e-3)
    assert result["max_contact_pressure_Pa"] == pytest.approx(100e6, rel=5e-3)
    heights = (frame.mesh.points + frame.fields["displacement"])[:, 1]
    lower, upper = (heights[frame.mesh.cells[frame.mesh.region == n]] for n in (0, 1))
    assert 0 < lower.max() - upper.min() < 0.02 * 7e-9


def test_faces_part_again_and_leave_no_stress(tmp_path):
    problem = _stack(tmp_path, 0.3, boundaries={"ceiling": {"fixed": ["y"]}}, soc=[0.2, 0.9, 0.2])
    pressures = lithiax.run(problem)["max_contact_pressure_Pa"]
    free = 40 * SWELLING * 0.9 / 3 * (1 + NU) / (1 - NU)
    compliance = sum(
        h * (1 + n) * (1 - 2 * n) / (1 - n) / e for h, e, n in [(40, E, NU), (30, 50e9, 0.2)]
    )
    assert pressures == pytest.approx([0, (free - 0.3) / compliance, 0], rel=0.01)


@pytest.mark.parametrize("on", ["wall", slow("body")])
def test_a_block_slips_at_coulombs_limit(tmp_path, on):
    def pushed(share):
        script = block(1, "host", 0, 0, 100, 10, 5, top=2)
        boundaries = {"top": {"traction": {"x": f"{share * 0.3 * 10} MPa", "y": "-10 MPa"}}}
        contact = {"friction": 0.3, "walls": [{"y": "0 nm"}] * (on == "wall")}
        if on == "body":
            script += block(2, "lid", -30, -20, 160, 20, 9, floor=0)
            boundaries["floor"] = {"fixed": ["x", "y"]}
        return meshed(tmp_path, script, soc=0.0, boundaries=boundaries, contact=contact)

    held = lithiax.run(pushed(0.97), tmp_path / "out").frame(-1)
    assert np.abs(held.fields["displacement"]).max() < 0.1e-9
    with pytest.raises(SolverError, match=r"nothing holds the body of 'host'.*slip"):
        lithiax.run(pushed(1.03))


@pytest.mark.slow
def test_a_block_that_is_dragged_far_feels_coulombs_force(tmp_path):
    """It slides over four facets of the other body, as the strut behind it swells."""
    script = block(1, "host", 0, 0, 100, 10, 5, top=2, back=3)
    script += block(2, "lid", -10, -20, 170, 20, 7, floor=0)
    boundaries = {
        "top": {"traction": {"y": "-1 MPa"}},
        "back": {"displacement": {"x": "30 nm"}},
        "floor": {"fixed": ["x", "y"]},
    }
    problem = meshed(tmp_path, script, soc=0.0, boundaries=boundaries, contact={"friction": 0.2})
    frame = lithiax.run(problem, tmp_path / "out").frame(-1)
    cells = frame.mesh.cells[frame.mesh.region == 1]
    a, b, c = frame.mesh.points[cells[:, :3]].transpose(1, 0, 2)
    areas = np.abs(np.cross(b - a, c - a)[:, 2]) / 2
    shear = frame.fields["cauchy_stress"][cells[:, 3:], 0, 1].mean(axis=1) @ areas / 20e-9
    assert shear == pytest.approx(0.2 * 1e6 * 100e-9, rel=0.02)


def _nested(shape, dimension, host=HOST, gap="0.3 nm", **tables):
    layers = [
        {"region": "host", "thickness": "100 nm"},
        {"gap": gap},
        {"region": "lid", "thickness": "30 nm"},
    ]
    data = {
        "geometry": {"shape": shape, "layers": layers, "dimension": dimension},
        "regions": {"host": host, "lid": LID},
        "physics": UNCOUPLED,
        "equilibrium": {"soc": 1.0},
    }
    return Problem.from_dict(data | tables)


@pytest.mark.parametrize("dimension", [1, slow(2), pytest.param(3, marks=pytest.mark.thorough)])
def test_a_yolk_presses_its_shell_as_lame_says(dimension):
    a, b = 100.3, 130.3
    shell = a / 50e9 * ((1 - 2 * 0.2) * a**3 + (1 + 0.2) * b**3 / 2) / (b**3 - a**3)
    pressure = (100 * SWELLING / 3 - 0.3) / (100 * (1 - 2 * NU) / E + shell)
    result = lithiax.run(_nested("sphere", dimension))
    assert result["host.mean_stress_Pa"] == pytest.approx(-pressure, rel=0.01)


@pytest.mark.slow
def test_a_wire_slides_along_its_tube_and_both_feel_one_pressure():
    """Swollen to twice its volume, the wire is 26% longer than the tube. Neither bears a pull."""
    swollen = HOST | {"swelling": 1.0}
    physics = {"stress_coupling": False}
    result = lithiax.run(_nested("cylinder", 1, swollen, "25.7 nm", physics=physics))
    a, b, pressure = 125.7, 155.7, result["max_contact_pressure_Pa"]
    tube = a / 50e9 * ((a**2 + b**2) / (b**2 - a**2) + 0.2)
    assert pressure == pytest.approx((100 * 2 ** (1 / 3) - a) / (a * (1 - NU) / E + tube), rel=0.01)
    assert result["host.mean_stress_Pa"] == pytest.approx(-2 / 3 * pressure, rel=0.01)
    assert result["lid.mean_stress_Pa"] == pytest.approx(
        2 / 3 * pressure * a**2 / (b**2 - a**2), rel=0.01
    )


def test_a_rigid_tube_holds_a_wire():
    problem = _nested("cylinder", 1).replace(
        {
            "geometry.layers": [{"region": "host", "thickness": "100 nm"}],
            "regions.lid": None,
            "contact": {"walls": [{"radius": "100.4 nm"}]},
        }
    )
    pressure = E / (1 - NU) * (SWELLING / 3 - 0.004)
    assert lithiax.run(problem)["max_contact_pressure_Pa"] == pytest.approx(pressure, rel=0.01)
