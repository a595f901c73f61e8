"""One model, seen through different meshes and numbers of ranks."""

import numpy as np
import pytest
from support import LINE, ROOT, SILICON, command, ends, reasons, shipped, solid

import lithiax

QUARTER_DISC = """
Point(1) = {0, 0, 0, 10}; Point(2) = {100, 0, 0, 5}; Point(3) = {0, 100, 0, 5};
Line(1) = {1, 2}; Circle(2) = {2, 1, 3}; Line(3) = {3, 1};
Curve Loop(1) = {1:3}; Plane Surface(1) = {1};
Physical Surface("host") = {1}; Physical Curve("surface") = {2}; Physical Curve("equator") = {1};
"""
FAST = ["Lithiate at 10C until soc = 0.12"]
SLOW_SILICON = SILICON | {"diffusivity": "4e-18 m^2/s"}
COMPARED = ["voltage_V", "volume_ratio", "centre_stress_Pa", "mean_plastic_strain"]


@pytest.fixture(scope="module")
def sphere():
    result = lithiax.run(solid(SLOW_SILICON, FAST))
    assert result["mean_plastic_strain"][-1] > 0.01
    return result


def assert_like(result, truth, columns, share):
    for column in columns:
        along = np.interp(truth["time_s"], result["time_s"], result[column])
        assert along[-1] == pytest.approx(truth[column][-1], rel=share), column


@pytest.mark.slow
def test_an_imported_quarter_disc_is_the_sphere(sphere, tmp_path):
    (tmp_path / "disc.geo").write_text(QUARTER_DISC)
    changes = {
        "geometry": {"mesh": str(tmp_path / "disc.geo"), "unit": "nm"},
        "boundaries": {"surface": {"electrolyte": True}, "equator": {"fixed": ["y"]}},
    }
    result = lithiax.run(solid(SLOW_SILICON, FAST).replace(changes))
    columns = ["voltage_V", "volume_ratio", "max_mean_stress_Pa", "mean_plastic_strain"]
    assert_like(result, sphere, [*columns, "plastic_dissipation_J_per_m3"], 0.02)


@pytest.mark.slow
def test_a_three_dimensional_octant_is_the_sphere(sphere):
    result = lithiax.run(solid(SLOW_SILICON, FAST, dimension=3))
    assert_like(result, sphere, [*COMPARED, "plastic_dissipation_J_per_m3"], 0.02)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["nanotube", "film"])
def test_the_shipped_meshes_have_the_voltage_of_the_endless_shapes(name):
    steps = {"protocol": {"steps": ["Lithiate at 1C for 20 min"]}, "side_reaction": None}
    result, truth = (
        lithiax.run(shipped(f"{name}_mesh", steps)),
        lithiax.run(shipped(name, steps | LINE)),
    )
    assert_like(result, truth, ["voltage_V"], 0.02)


@pytest.mark.slow
def test_the_middle_of_a_finite_wafer_is_the_film():
    layers = [
        {"region": "quartz", "thickness": "10 um"},
        {"region": "silicon", "thickness": "0.1 um"},
    ]
    changes = {"protocol": {"steps": ["Lithiate at 1C for 10 min"]}, "side_reaction": None}
    film = shipped("film", changes | {"geometry.layers": layers})
    wafer = film.replace({"geometry.shape": "wafer", "geometry.radius": "100 um"})
    truth = lithiax.run(film.replace(LINE))
    assert_like(lithiax.run(wafer), truth, ["curvature_per_m", "film_stress_Pa", "voltage_V"], 0.02)


@pytest.mark.slow
def test_a_bonded_pillar_completes_a_cycle_with_uneven_current(tmp_path):
    result = lithiax.run(shipped("pillar"), tmp_path / "out")
    assert reasons(result) == ["voltage_V reached 0.01", "voltage_V reached 1"]
    assert ends(result, "soc")[0] > 0.5
    frame = result.frame(int(np.argmin(np.abs(result.frame_times() - ends(result, "time_s")[0]))))
    soc = frame.fields["soc"]
    assert np.ptp(soc[soc > 0]) > 0.05


@pytest.mark.slow
def test_one_two_and_four_ranks_agree(tmp_path):
    arguments = ["run", ROOT / "problems/nanotube.toml", "--set"]
    arguments += ['protocol={steps=["Lithiate at 1C for 90 s"]}']
    results = []
    for ranks in (1, 2, 4):
        printed = command(*arguments, "--out", tmp_path / str(ranks), ranks=ranks).stdout
        assert printed.count("Step 1 of 1") == 1
        results.append(lithiax.Result.load(tmp_path / str(ranks)))
    for result in results[1:]:
        for column in ("soc", "voltage_V", "max_plastic_strain", "max_von_mises_Pa"):
            assert ends(result, column) == pytest.approx(ends(results[0], column), rel=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("material", ["silicon-dileo2015", "silicon-zhao2011"])
def test_multigrid_on_two_ranks_agrees_with_the_direct_solver(tmp_path, material):
    changes = {
        "geometry.dimension": 3,
        "solver.refinement": 0.4,
        "regions.silicon.material": material,
        "protocol.steps.0": "Lithiate at 1C for 20 s",
        "protocol.steps.1": "Rest for 1 s",
    }
    settings = [word for key, value in changes.items() for word in ("--set", f"{key}={value}")]
    path = ROOT / "problems/spheroid.toml"
    direct = lithiax.run(lithiax.load(path, changes))
    command("run", path, *settings, "--set", "solver.linear=iterative", "--out", tmp_path, ranks=2)
    iterative = lithiax.Result.load(tmp_path)
    counts = iterative.summary["timing"]
    assert 2 < counts["linear_iterations"] / counts["iterations"] < 40
    assert_like(iterative, direct, ["surface_soc", "max_mean_stress_Pa", "volume_ratio"], 1e-3)
