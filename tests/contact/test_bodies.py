"""Several bodies in a run: where they lie, what they share, and what is refused."""

import numpy as np
import pytest
from contact.bodies import HOST, block, meshed, polygon
from support import SILICON, command, ends, reasons, shipped, written

import lithiax
from lithiax import InputError, Result
from lithiax.geometry import make_grid

DISCS = """
SetFactory("OpenCASCADE");
Disk(1) = {0, 50, 0, 50}; Disk(2) = {25, 141, 0, 40};
Physical Surface("host") = {1, 2};
Mesh.MeshSizeMin = 18; Mesh.MeshSizeMax = 18;
"""
RUBBING = {
    "regions": {"host": SILICON},
    "physics": {},
    "boundaries": {"surface": {"electrolyte": True}},
    "contact": {"walls": [{"y": "0 nm"}, {"y": "186 nm"}], "friction": 0.5},
    "protocol": {"steps": ["Lithiate at 1C for 400 s", "Delithiate at 1C for 380 s"]},
}


def _outlines(frame):
    return (frame.mesh.points + frame.fields["displacement"])[:, :2] * 1e9


@pytest.mark.slow
def test_discs_that_rub_keep_their_lithium_and_resume_on_two_ranks(tmp_path):
    problem = meshed(tmp_path, DISCS, **RUBBING)
    whole = lithiax.run(problem, tmp_path / "whole")
    assert whole.summary["lithium_balance"] < 1e-9
    assert whole["soc"] == pytest.approx(
        0.01 + np.interp(whole["time_s"], [0, 400, 780], [0, 400, 20]) / 3600
    )
    pressed, parted = ends(whole, "stack_pressure_Pa")
    assert pressed > 1e8 and parted < 1e-4 * pressed
    for number in range(len(whole.frame_times())):
        heights = _outlines(whole.frame(number))[:, 1]
        assert heights.min() > -0.02 * 18 and heights.max() < 186 + 0.02 * 18

    steps = ["Lithiate at 1C for 400 s", "Delithiate at 1C for 5 s"]
    straight = lithiax.run(problem.replace({"protocol.steps": steps}))
    lithiax.run(problem.replace({"protocol.steps": steps[:1]}), tmp_path / "halves")
    file = written(problem.replace({"protocol.steps": steps}), tmp_path / "p.toml")
    command("run", file, "--out", tmp_path / "halves", "--resume", ranks=2)
    resumed = Result.load(tmp_path / "halves")
    for column in ("stack_pressure_Pa", "max_contact_pressure_Pa", "voltage_V"):
        assert resumed[column][-1] == pytest.approx(straight[column][-1], rel=5e-3)


@pytest.mark.slow
def test_free_bodies_swell_about_their_own_middles_without_stress(tmp_path):
    script = block(1, "host", 0, 0, 40, 20, 10) + polygon(
        2, "host", [(90, 0), (150, 0), (90, 30)], 10
    )
    result = lithiax.run(meshed(tmp_path, script, "generalised-plane-strain"), tmp_path / "out")
    frame = result.frame(-1)
    before = frame.mesh.points[:, :2] * 1e9
    middles = np.where(before[:, :1] < 60, [20, 10], [110, 10])
    assert _outlines(frame) == pytest.approx(middles + 1.01 * (before - middles), abs=1e-4)
    assert result["max_von_mises_Pa"] < 1e3


def test_a_body_that_swells_against_one_wall_is_pushed_along_without_stress(tmp_path):
    script, wall = block(1, "host", 0, 0, 40, 20, 10), {"walls": [{"y": "0 nm"}]}
    problem = meshed(tmp_path, script, "generalised-plane-strain", contact=wall)
    result = lithiax.run(problem, tmp_path / "out")
    assert 0 <= _outlines(result.frame(-1))[:, 1].min() < 0.05
    assert result["max_von_mises_Pa"] < 1e4


@pytest.mark.slow
@pytest.mark.parametrize("plasticity", [True, False])
def test_an_equilibrium_meets_the_shell_that_a_cycle_does(plasticity):
    cycled = lithiax.run(shipped("yolk_shell"))
    changes = {"protocol": None, "equilibrium": {"soc": [cycled["soc"].max(), 0.1]}}
    result = lithiax.run(
        shipped("yolk_shell", changes | {"regions.silicon.plasticity": plasticity})
    )
    pressure = cycled["max_contact_pressure_Pa"].max()
    assert result["max_contact_pressure_Pa"] == pytest.approx([pressure, 0], rel=5e-3)


def test_a_porous_body_stays_in_its_place(tmp_path):
    ring = """SetFactory("OpenCASCADE"); Disk(1) = {0, 0, 0, 50}; Disk(2) = {0, 0, 0, 30};
    BooleanDifference(3) = { Surface{1}; Delete; }{ Surface{2}; Delete; };
    Physical Surface("host") = {3}; Mesh.MeshSizeMax = 10;\n"""
    frame = lithiax.run(meshed(tmp_path, ring, "generalised-plane-strain"), tmp_path / "out").frame(
        -1
    )
    assert _outlines(frame) == pytest.approx(1.01e9 * frame.mesh.points[:, :2], abs=1e-3)


def test_without_contact_a_step_ends_where_the_faces_meet():
    result = lithiax.run(shipped("yolk_shell", {"contact": False}))
    assert reasons(result) == ["faces have met, and contact is off", "voltage_V reached 1"]
    assert ends(result, "soc")[0] == pytest.approx(0.01 + ((65 / 50) ** 3 - 1) / 2.625, abs=1e-3)
    assert any("'silicon' at (5e-08) m" in text for text in result.summary["warnings"])
    assert not result["max_contact_pressure_Pa"].any()


def test_every_active_body_of_a_layered_shape_is_wet():
    active = SILICON | {"diffusivity": "1e-13 m^2/s"}
    changes = {
        "regions.carbon": active,
        "optimise": None,
        "protocol.steps": ["Lithiate at C/5 for 1 h"],
    }
    result = lithiax.run(shipped("yolk_shell", changes))
    assert min(result["silicon.soc"][-1], result["carbon.soc"][-1]) > 0.15


SQUARE = block(1, "host", 0, 0, 40, 40, 10)
REFUSED = {
    r"the regions 'host' and 'lid' overlap at \(3\d": SQUARE + block(2, "lid", 35, 10, 30, 20, 7),
    r"'host' and 'lid' overlap at": SQUARE + block(2, "lid", 15, 15, 5, 5, 7),
    r"'host' and 'lid' touch without sharing nodes.*\[contact\]": SQUARE
    + block(2, "lid", 40, 10, 30, 20, 7),
    r"two parts of 'host' touch without sharing": SQUARE + block(2, "host", 40, 10, 30, 20, 7),
    r"share only a corner or an edge, at \(40, 40\)": SQUARE
    + block(2, "lid", 40, 40, 9, 9, 7)
    + "Coherence;",
}


@pytest.mark.parametrize(("message", "script"), REFUSED.items())
def test_bodies_that_clash_are_refused_by_name_and_place(tmp_path, message, script):
    with pytest.raises(InputError, match=message):
        make_grid(meshed(tmp_path, "Geometry.AutoCoherence = 0;\n" + script))


def test_faces_may_coincide_with_a_contact_table_and_corners_without(tmp_path):
    flush = meshed(tmp_path, SQUARE + block(2, "lid", 40, 10, 30, 20, 7), contact={})
    tip = meshed(tmp_path, SQUARE + polygon(2, "lid", [(40, 15), (60, 5), (60, 25)], 7))
    for problem in (flush, tip):
        assert make_grid(problem).cell_data["piece"].max() == 1


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"contact.walls": [{"y": "30 nm"}]},
            r"walls.0: the wall y = 30 nm has material on both sides: 'host'",
        ),
        ({"contact.walls": [{"z": "90 nm"}]}, "would break the symmetry of this plane-strain body"),
        (
            {"contact.walls": [{"x": "90 nm", "y": "90 nm"}]},
            "contact.walls.0: give one of x, y, z and radius",
        ),
        ({"contact.friction": -1}, "contact.friction: must be at least 0"),
        ({"contact.fricton": 1}, "Did you mean 'friction'"),
    ],
)
def test_bad_walls_are_refused(tmp_path, changes, message):
    with pytest.raises(InputError, match=message):
        make_grid(meshed(tmp_path, SQUARE, regions={"host": HOST}).replace(changes))


@pytest.mark.parametrize("order", ["gs", "sg", "sggs"])
def test_a_gap_lies_between_layers(order):
    kinds = {"g": {"gap": "5 nm"}, "s": {"region": "silicon", "thickness": "5 nm"}}
    with pytest.raises(InputError, match="a gap lies between two layers"):
        shipped("yolk_shell", {"geometry.layers": [kinds[letter] for letter in order]})
