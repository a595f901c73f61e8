"""Cracks that start and grow, against the strength, the toughness and the balance of lithium."""

import numpy as np
import pytest
from specimens import ELASTIC, HOST, PLANE, POISSON, YOUNG, plate, problem
from support import command, ends, shipped, written

import lithiax
from lithiax import InputError
from lithiax.geometry import make_grid
from lithiax.model.control import Control
from lithiax.report.surface import surface_of
from lithiax.solvers.time.bdf2 import BDF2

STRENGTH, TOUGHNESS, LENGTH, WIDTH = 5e8, 0.1, 120, 12
SWELLING = 0.09
BREAKS = {"grow": True, "toughness": f"{TOUGHNESS} J/m^2", "strength": f"{STRENGTH} Pa"}
HELD = {"foot": {"fixed": ["y"]}, "head": {"fixed": ["y"]}}
CYCLE = [
    "Delithiate at 1C until soc = 0.2",
    "Lithiate at 1C until soc = 0.9",
    "Delithiate at 1C until soc = 0.45",
]
LATTICE = {"law": "lattice", "reference_voltage": "0.2 V"}
SPENT = "fracture_dissipation_J_per_m3"


def bar(folder, steps, size=2, own=None, **tables):
    """It is held at both ends, and fed from one side."""
    regions = {"host": HOST | {"swelling": SWELLING} | (own or {})}
    geometry = plate(folder, WIDTH, -LENGTH / 2, LENGTH / 2, size)
    boundaries = HELD | {"right": {"electrolyte": True}}
    return problem(geometry, regions, boundaries, steps, **{"fracture": BREAKS} | tables)


def tension(result):
    """Along the bar, while it is whole or shut. The stress out of the plane gives the mean."""
    free = SWELLING / 3 * (0.5 - result["soc"])
    return (3 * result["host.mean_stress_Pa"] - YOUNG * free) / (1 + POISSON)


@pytest.fixture(scope="module")
def cycled(tmp_path_factory):
    folder = tmp_path_factory.mktemp("bar")
    return lithiax.run(bar(folder, CYCLE), folder / "out")


def test_a_bar_is_sound_up_to_its_strength_and_then_spends_its_toughness_once(cycled):
    sound = cycled[SPENT] == 0
    assert tension(cycled)[sound].max() == pytest.approx(STRENGTH, rel=0.03)
    assert not cycled["crack_area_per_m"][sound].any()
    assert ends(cycled, SPENT)[0] == pytest.approx(TOUGHNESS / (LENGTH * 1e-9), rel=0.1)
    assert ends(cycled, "crack_area_per_m")[0] == pytest.approx(1e9 / LENGTH, rel=0.05)


def test_a_shut_crack_carries_pressure_that_breaks_nothing_and_does_not_heal(cycled):
    squeezed = -PLANE * (1 + POISSON) * SWELLING / 3 * 0.4
    assert squeezed < -3 * STRENGTH
    fullest = cycled.frame(np.abs(cycled.frame_times() - ends(cycled, "time_s")[1]).argmin())
    assert np.median(fullest.fields["cauchy_stress"][:, 1, 1]) == pytest.approx(squeezed, rel=0.03)
    assert ends(cycled, SPENT) == pytest.approx(ends(cycled, SPENT)[0], rel=0.02)
    assert np.all(np.diff(cycled[SPENT]) > -1e-9 * cycled[SPENT][-1])
    whole = PLANE * (1 + POISSON) * SWELLING / 3 * 0.05
    assert np.abs(cycled.frame().fields["cauchy_stress"][:, 1, 1]).max() < 0.05 * whole


@pytest.mark.slow
def test_a_crystal_that_is_squeezed_squarely_across_its_cracks_does_not_feel_them(tmp_path):
    """It is held all round and swells along c, so its stress is (c13, c33, c13) by that strain."""
    moduli = {"c11": 300, "c12": 80, "c13": 60, "c33": 100, "c44": 20}
    crystal = {key: value for key, value in HOST.items() if key not in ELASTIC} | {
        "stiffness": {name: f"{value} GPa" for name, value in moduli.items()},
        "lattice_strain": {"a": [0, 0], "c": [0, 0.02]},
        "c_axis": [0, 1, 0],
    }
    held = HELD | {"left": {"fixed": ["x"]}, "right": {"fixed": ["x"]}}
    block = problem(
        plate(tmp_path, WIDTH, -6, 6, 2),
        {"host": crystal},
        held,
        equilibrium={"soc": 0.6},
        fracture=BREAKS | {"length": "8 nm"},
    )
    simulation = lithiax.Simulation(block)
    start = simulation.initial_state()
    record = start.variables[simulation.model.parts[0]]["crack"]
    record[..., 0], record[..., -4:] = 0.3, [0, 1, 0, 1]  # the degradation, and both normals
    state = simulation.solve([start], BDF2(1.0), Control("soc", 0.6))
    row, strain = simulation.row(state), 0.002 / 1.01
    assert row["max_von_mises_Pa"] == pytest.approx((100 - 60) * 1e9 * strain, rel=0.02)
    assert row["host.mean_stress_Pa"] == pytest.approx(-220e9 / 3 * strain, rel=0.02)


@pytest.mark.parametrize("normal", [(0, 1), (0.6, 0.8)])
def test_cracked_material_that_is_pressed_all_round_is_as_stiff_as_sound(normal, tmp_path):
    block = problem(
        plate(tmp_path, WIDTH, -6, 6, 2),
        {"host": HOST | {"swelling": SWELLING}},
        HELD | {"left": {"fixed": ["x"]}, "right": {"fixed": ["x"]}},
        equilibrium={"soc": 0.6},
        fracture=BREAKS | {"length": "8 nm"},
    )
    simulation = lithiax.Simulation(block)
    start = simulation.initial_state()
    record = start.variables[simulation.model.parts[0]]["crack"]
    record[..., 0], record[..., -4:] = 0.1, [*normal, *normal]  # the degradation, and both normals
    row = simulation.row(simulation.solve([start], BDF2(1.0), Control("soc", 0.6)))
    pressure = YOUNG / (3 - 6 * POISSON) * SWELLING * 0.1
    assert row["host.mean_stress_Pa"] == pytest.approx(-pressure, rel=1e-4)
    assert row["max_von_mises_Pa"] < 1e-4 * pressure


@pytest.mark.slow
@pytest.mark.parametrize("given", [{}, {"strength": None, "length": "5 nm"}], ids=str)
def test_a_crystal_is_ten_times_as_strong_as_what_it_turns_into(given, tmp_path):
    def breaks(stress, **own):
        host = HOST | {"initial_soc": 0, "stress_free_soc": 0, "potential": LATTICE} | own
        pulled = HELD | {"head": {"displacement": {"y": f"{stress / PLANE * 24} nm"}}}
        fracture = {key: value for key, value in (BREAKS | given).items() if value}
        boundaries = pulled | {"right": {"electrolyte": True}}
        geometry, rest = plate(tmp_path, WIDTH, -12, 12, 2), ["Rest for 1e-3 s"]
        specimen = problem(geometry, {"host": host}, boundaries, rest, fracture=fracture)
        return lithiax.run(specimen)[SPENT][-1] > 0

    # Without a strength it is that of the AT1 model, lowered by the width of the cells.
    strength = np.sqrt(3 / 8 * 1.2 * YOUNG * TOUGHNESS / 5e-9 / 1.15) if given else STRENGTH
    crystal = {"crystal": {"voltage": "0.1 V", "velocity": "1e-12 m/s"}}
    assert [breaks(share * strength) for share in (0.93, 1.05)] == [False, True]
    assert [breaks(share * strength, **crystal) for share in (9.3, 10.5)] == [False, True]


def test_damage_that_is_wider_than_a_crack_is_warned_of(cycled, tmp_path):
    assert not [text for text in cycled.summary["warnings"] if "crumbled" in text]
    simulation = lithiax.Simulation(bar(tmp_path, CYCLE))
    cracks, state = simulation.model.modules["cracks"], simulation.initial_state()
    damage = state.x[simulation.model.system.slices[cracks._d]]
    heights = np.abs(cracks._mesh.points[:, 1])
    for half_width, count in ((0.5, 0), (2.0, 1)):
        damage[:] = heights < half_width * cracks._field.lengths.max()
        texts = list(cracks.warnings(simulation.row(state)))
        assert sum("crumbled" in text for text in texts) == count
        assert simulation.diagnosis(state).count("has crumbled in") == count


def test_a_failure_is_put_down_to_broken_material_that_is_crushed(tmp_path):
    simulation = lithiax.Simulation(bar(tmp_path, CYCLE, physics={}))
    model, state = simulation.model, simulation.initial_state()
    u = model.modules["mechanics"].u
    state.variables[model.parts[0]]["crack"][..., :2] = 0.01, 1  # the degradation, of a gap
    for strain, count in ((-0.1, 0), (-0.8, 1)):
        moved = u.function_space.tabulate_dof_coordinates()[:, :2] * [strain, 0]
        state.x[model.system.slices[u]] = moved.ravel()
        assert simulation.diagnosis(state).count("Broken material is crushed in 'host'") == count


def test_a_crack_is_a_field_and_a_gap_in_the_picture(cycled):
    first, last = cycled.frame(0), cycled.frame()
    assert not first.fields["damage"].any() and last.fields["damage"].max() > 0.98
    assert len(surface_of(last).triangles) < len(surface_of(first).triangles)
    assert "Cracks are drawn as gaps" in (cycled.folder / "report.html").read_text()


@pytest.mark.slow
def test_a_resumed_run_on_two_ranks_has_the_same_crack(cycled, here):
    for steps, ranks in ((CYCLE[:1], 1), (CYCLE[:2], 2)):
        written(bar(here, steps), "bar.toml")
        command("run", "bar.toml", "--out", "out", "--resume", ranks=ranks)
    resumed = lithiax.Result.load(here / "out")
    for column in (SPENT, "crack_area_per_m", "host.mean_stress_Pa"):
        assert ends(resumed, column) == pytest.approx(ends(cycled, column)[:2], rel=5e-3)


@pytest.mark.slow
def test_a_regions_own_strength_prevails_and_follows_the_state_of_charge(tmp_path):
    own = {"strength": ["100 MPa", "900 MPa"]}
    result = lithiax.run(bar(tmp_path, ["Delithiate at 1C until soc = 0.35"], own=own))
    last = np.flatnonzero(result[SPENT] == 0)[-1]
    assert tension(result)[last] == pytest.approx(1e8 + 8e8 * result["soc"][last], rel=0.03)
    assert result["crack_area_per_m"][-1] > 0.9e9 / LENGTH


@pytest.mark.slow
def test_an_equilibrium_remembers_its_crack(tmp_path):
    result = lithiax.run(bar(tmp_path, None, equilibrium={"soc": [0.45, 0.2, 0.45]}))
    assert result["crack_area_per_m"] * LENGTH / 1e9 == pytest.approx([0, 1, 1], abs=0.06)
    assert result["host.mean_stress_Pa"][2] < 0.5 * result["host.mean_stress_Pa"][0]


def slab(folder, flaw, wet, steps, wetted=False):
    """Nothing swells, so its flaw stays as it is. The soc at the nodes is also returned."""
    fracture = {"grow": True, "toughness": "1 J/m^2", "length": "2 nm", "wetted": wetted} | flaw
    regions = {"host": HOST | {"diffusivity": "1e-17 m^2/s"}}
    boundaries = {wet: {"electrolyte": True}}
    own = problem(plate(folder, 20, -20, 20, 1, 3), regions, boundaries, steps, fracture=fracture)
    result = lithiax.run(own, folder / "out", overwrite=True)
    assert result["soc"] == pytest.approx(result["charge"], abs=1e-8)
    return result, result.frame().mesh.points * 1e9, result.frame().fields["soc"]


def test_lithium_does_not_cross_a_crack(tmp_path):
    flaw = {"crack": "penny", "size": 0.999}
    result, points, soc = slab(tmp_path, flaw, "head", ["Lithiate at 1C for 300 s"])
    gained = result["soc"][-1] - 0.5
    assert soc[points[:, 1] < -3].max() - 0.5 < 0.01 * gained
    assert soc[points[:, 1] > 3].min() - 0.5 > 1.8 * gained


def test_only_a_crack_that_reaches_the_electrolyte_takes_current(tmp_path):
    """The current is uniform, so at first the surface fills in inverse proportion to its area."""

    faces = {}

    def rise(crack, wetted):
        flaw = {"crack": crack, "size": 0.75}
        result, points, soc = slab(tmp_path, flaw, "right", ["Lithiate at 1C for 1 s"], wetted)
        faces[crack] = 2 * result["crack_area_per_m"][-1] * 1e-9 * 20 * 40
        return soc[(points[:, 0] > 19.99) & (np.abs(points[:, 1]) > 15)].mean() - 0.5

    assert rise("penny", True) == pytest.approx(rise("penny", False), rel=1e-4)
    gain = rise("annular", False) / rise("annular", True)
    assert gain == pytest.approx(1 + faces["annular"] / 40, rel=0.02)
    assert 2 * 15 < faces["annular"] < 2 * 15 + 2 * np.pi  # its tip is rounded over one length


def test_a_coarse_mesh_is_refused_with_the_size_that_it_needs(tmp_path):
    fracture = {"grow": True, "toughness": "1 J/m^2", "length": "1 nm"}
    with pytest.raises(InputError, match=r"too coarse.*cells of 0\.5 nm or less"):
        make_grid(bar(tmp_path, CYCLE, fracture=fracture))


def test_a_crack_that_leaves_its_fine_cells_ends_the_run(tmp_path):
    fracture = {"grow": True, "toughness": "0.01 J/m^2", "length": "2 nm"}
    geometry = plate(tmp_path, 12, -6, 200, 1, 8)
    boundaries = {"foot": {"electrolyte": True}, "head": {"fixed": ["x", "y"]}}
    regions = {"host": HOST | {"swelling": 0.3}}
    own = problem(geometry, regions, boundaries, CYCLE[:1], fracture=fracture)
    with pytest.raises(lithiax.SolverError, match="needs cells of 1 nm or less"):
        lithiax.run(own)


@pytest.mark.parametrize(
    ("geometry", "dimension"),
    [
        ({"shape": "sphere"}, 2),
        ({"shape": "sphere"}, 3),
        ({"shape": "cylinder", "inner_radius": "40 nm"}, 2),
        ({"shape": "film"}, 2),
        ({"shape": "capped-tube", "half_length": "100 nm", "inner_radius": "40 nm"}, 2),
        ({"shape": "wafer", "radius": "200 nm"}, 2),
        ({"shape": "pillar", "radius": "80 nm"}, 2),
    ],
)
def test_a_built_in_shape_resolves_the_cracks_of_its_layers(geometry, dimension):
    layers = [{"region": name, "thickness": "30 nm"} for name in ("silicon", "alumina")]
    changes = {"geometry": geometry | {"layers": layers, "dimension": dimension}}
    data = make_grid(shipped("coating_bursts", changes)).cell_data
    cracks = data["crack_length"] > 0
    assert 0 < cracks.sum() < len(cracks)
    assert np.max(data["width"][cracks] / data["crack_length"][cracks]) < 0.7


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"geometry.dimension": 1}, "2 or 3 dimensions"),
        ({"regions.alumina.toughness": None}, "a region with a strength needs one"),
        ({"regions.alumina.strength": None}, "give it or `length`"),
        ({"regions.alumina.poissons_ratio": 0.5}, "0.495 or less"),
        ({"fracture": {"wetted": True}}, "nothing can open"),
    ],
)
def test_what_cannot_crack_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        shipped("coating_bursts", changes)
