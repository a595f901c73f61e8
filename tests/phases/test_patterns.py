"""Phases in two and three dimensions, and on two ranks."""

import numpy as np
import pytest
from phosphate import QUENCHED, body, largest_rise, meshed, square
from support import command, shipped, written

import lithiax

pytestmark = pytest.mark.slow

ROD = """SetFactory("OpenCASCADE");
Box(1) = {0, 0, 0, 3, 3, 18};
Transfinite Curve{:} = 3;
Transfinite Curve{1, 3, 5, 7} = 13;
Transfinite Surface{:};
Recombine Surface{:};
Transfinite Volume{1};
Physical Volume("host") = {1};
"""


def last_soc(result):
    """With the places of its nodes in nm, in an order that does not depend on the ranks."""
    frame = result.frame(len(result.frame_times()) - 1)
    places, first = np.unique((frame.mesh.points * 1e9).round(6), axis=0, return_index=True)
    return places, frame.fields["soc"].ravel()[first]


def test_a_pattern_is_that_of_its_seed_on_any_number_of_ranks(tmp_path):
    problem = square(body(["Rest for 1 s"], **QUENCHED), tmp_path, 18, 12)
    alone = lithiax.run(problem, tmp_path / "alone")
    command("run", written(problem, tmp_path / "p.toml"), "--out", tmp_path / "two", ranks=2)
    other = lithiax.run(problem.replace({"geometry.seed": 1}), tmp_path / "other")
    soc = last_soc(alone)[1]
    assert np.ptp(soc) > 0.9
    assert largest_rise(alone) < 0
    assert last_soc(lithiax.Result.load(tmp_path / "two"))[1] == pytest.approx(soc, abs=1e-3)
    assert np.abs(last_soc(other)[1] - soc).max() > 0.1


@pytest.mark.parametrize("axis", [0, 1])
def test_a_crystal_that_swells_along_one_axis_forms_plates_across_it(tmp_path, axis):
    """They are free of stress, where any others would bear some GPa."""
    keys = {
        "initial_soc": 0.5,
        "swelling": None,
        "lattice_strain": {"a": [0, 0.08], "b": [0, 0], "c": [0, 0]},
        "a_axis": np.eye(3)[axis].tolist(),
    }
    result = lithiax.run(square(body(["Rest for 1 h"], **keys), tmp_path, 18, 12), tmp_path / "out")
    places, soc = last_soc(result)
    planes = [soc[places[:, axis] == at] for at in np.unique(places[:, axis])]
    assert max(map(np.ptp, planes)) < 0.05
    assert np.ptp(soc) > 0.9
    assert result["max_von_mises_Pa"][-1] < 1e7
    assert largest_rise(result) < 1e-6


def test_a_rod_separates_alike_by_sweeps_and_by_factors(tmp_path):
    problem = body(["Rest for 1 min"], initial_soc=0.5, swelling=0.04)
    problem = meshed(problem, tmp_path / "rod.geo", ROD)
    factored, swept = (
        lithiax.run(problem.replace({"solver.linear": linear}), tmp_path / linear)
        for linear in ("auto", "iterative")
    )
    assert np.ptp(last_soc(factored)[1]) > 0.9
    assert last_soc(swept)[1] == pytest.approx(last_soc(factored)[1], abs=5e-3)
    assert max(map(largest_rise, (factored, swept))) < 1e-6
    assert "changes_of_solver" not in swept.summary["timing"]


def test_the_platelet_stays_uniform_at_a_high_rate_and_separates_at_a_low_one():
    result = lithiax.run(shipped("lfp_platelet"))
    halfway = np.abs(result["soc"] - 0.5) < 0.03
    fast, slow = (result["mixed_fraction"][halfway & (result["step"] == n)] for n in (1, 2))
    assert fast.min() > 0.95
    assert slow.max() < 0.05


@pytest.mark.thorough
def test_the_particles_fill_one_after_another_from_the_smallest():
    result = lithiax.run(shipped("lfp_particles"))
    names = "smallest", "small", "middling", "large", "largest"
    socs = np.array([result[f"{name}.soc"] for name in names])
    assert np.all(np.diff(np.argmax(socs > 0.5, axis=1)) > 0)
    assert np.sum((socs > 0.25) & (socs < 0.75), axis=0).max() == 1
