"""Tables of swelling and of lattices are read for what their headings say."""

import numpy as np
import pytest
from support import solid

import lithiax
from lithiax import InputError, Problem
from lithiax.materials.properties import Material

HOST = {
    "max_concentration": "48000 mol/m^3",
    "youngs_modulus": "150 GPa",
    "poissons_ratio": 0.25,
    "potential": {"law": "lattice", "reference_voltage": "3.8 V"},
    "diffusivity": "1e-15 m^2/s",
    "density": "4700 kg/m^3",
    "stress_free_soc": 1,
}
SOC = np.array([1, 0.8, 0.55, 0.3, 0.1])
A = np.array([2.874, 2.858, 2.839, 2.824, 2.816])
C = np.array([14.21, 14.31, 14.42, 14.47, 13.9])
VOLUME = A**2 * C
PER_GRAM = 48000 * 96485.33212 / 4700 / 3600
CHARGE = (1 - SOC) * PER_GRAM


@pytest.fixture
def table(tmp_path):
    def write(columns, **keys):
        rows = [columns, *np.transpose([*columns.values()]).tolist()]
        path = tmp_path / "t.csv"
        path.write_text("\n".join(";".join(map(str, row)) for row in rows), encoding="utf-8")
        return {"table": str(path), **keys}

    return write


def ball(**keys):
    return solid(HOST | keys, ["Rest for 1 s"])


def volumes(**keys):
    """The free volume at each of `SOC`, which is the same after the problem has been stored."""
    problem = ball(**keys)
    stored = Problem.from_dict(problem.resolved())
    assert stored.regions == problem.regions
    return Material(stored.regions["host"], 300).swelling_ratio(SOC)


ALONG_C = {
    "c (Å)": C,
    "c [A]": C,
    "c / nm": C / 10,
    "c_angstrom": C,
    "Lattice parameter c (pm)": 100 * C,
    "d003 (Angstrom)": C / 3,
    "dc/c (%)": 100 * (C / C[0] - 1),
    "Δc/c0 %": 100 * (C / C[0] - 1),
    "Δc/c": C / C[0] - 1,
    "(c-c0)/c0": C / C[0] - 1,
    "c/c0": C / C[0],
    "c/c0 - 1": C / C[0] - 1,
    "c/c₀ (%)": 100 * C / C[0],
    "strain_c": C / C[-1] - 1,
}


@pytest.mark.parametrize("heading", ALONG_C)
def test_each_axis_finds_its_own_column_and_its_meaning(table, heading):
    keys = table({heading: ALONG_C[heading], "a (Å)": A, "V (Å^3)": VOLUME, "x": SOC})
    assert volumes(lattice_strain={"a": keys, "c": keys}) == pytest.approx(VOLUME / VOLUME[0])


@pytest.mark.parametrize(
    "law",
    [
        {"soc": SOC.tolist(), "values": C.tolist(), "unit": "Å"},
        {"soc": SOC.tolist(), "values": (C / 10).tolist(), "unit": "nm"},
    ],
)
@pytest.mark.parametrize("free", [1, 0.55])
def test_lengths_count_from_the_stress_free_state_also_when_that_is_changed(law, free):
    problem = ball(lattice_strain={"a": ["2.8 Å", "0.29 nm"], "c": law})
    region = problem.replace({"regions.host.stress_free_soc": free}).regions["host"]
    a, _, c = region.lattice_laws
    assert np.interp(SOC, c.x, c.y) == pytest.approx(C / C[free == SOC] - 1)
    assert a.y[0] == pytest.approx(2.8 / (2.8 + 0.1 * free) - 1)


def test_lengths_measured_from_full_are_free_of_stress_there_and_that_is_said(table):
    problem = ball(lattice_strain=table({"x": SOC, "a (Å)": A}), stress_free_soc=0)
    problem = problem.replace({"regions.host.stress_free_soc": None})
    assert problem.regions["host"].stress_free_soc == 1
    assert any("lengths at soc 1" in text for text in problem.warnings())


AXES = {
    "x in Li1-xMO2": (1 - SOC, {}),
    "x in Li(1-x)": (1 - SOC, {}),
    "x_in_li1_x_mo2": (1 - SOC, {}),
    "x in Li(1−x)CoO2 (%)": (100 * (1 - SOC), {}),
    "y in Li$_{1-y}$NiO$_2$": (1 - SOC, {}),
    "Li₁₋ₓMO₂": (1 - SOC, {}),
    "x in Li1.2-xMO2": (1.2 * (1 - SOC), {}),
    "1-x in Li1-xMO2": (SOC, {}),
    "x in LixMO2": (SOC, {}),
    "Li content": (SOC, {}),
    "Degree of delithiation (%)": (100 * (1 - SOC), {}),
    "Li extracted": (1 - SOC, {}),
    "x": (1 - SOC, {"first_soc": 1}),
    "Charge capacity (mAh/g)": (CHARGE, {"first_soc": 1}),
    "Capacity (mAh)": (2 * (1 - SOC), {"first_soc": 1, "capacity": "2 mAh"}),
    "Discharge capacity (mAh/g)": (SOC * PER_GRAM, {}),
}


@pytest.mark.parametrize("heading", AXES)
def test_the_heading_tells_which_way_the_first_column_counts(table, heading):
    x, keys = AXES[heading]
    strain = table({"da/a (%)": 100 * (A / A[0] - 1), heading: x}, **keys)
    assert volumes(lattice_strain=strain) == pytest.approx((A / A[0]) ** 3)


def test_any_property_is_read_against_the_lithium_removed(table):
    modulus = table({"x in Li1-xCoO2": [0, 0.5], "E (GPa)": [200, 100]})
    curve = ball(youngs_modulus=modulus).regions["host"].youngs_modulus
    assert (curve.x, curve.y) == ((0.5, 1), (100e9, 200e9))


def test_a_cells_state_of_charge_is_told_by_its_voltage_or_doubted(table):
    def read(heading, **more):
        columns = {heading: [0, 50], "E (GPa)": [200, 100], **more}
        law = table(columns) | {"columns": [heading, "E (GPa)"]}
        return ball(youngs_modulus=law).regions["host"].youngs_modulus

    charged = read("SOC (%)", **{"Voltage (V)": [3.5, 3.9]})
    assert (charged.x, charged.y) == ((0.5, 1), (100e9, 200e9))
    assert read("SOC (%)", **{"Voltage (V)": [3.9, 3.5]}).x == read("soc (%)").x == (0, 0.5)
    assert "lithium held" in read("SOC (%)").notes[0]
    assert not read("soc (%)").notes


def test_a_voltage_is_read_against_the_lithium_removed(table):
    curve = ball(potential=table({"x in Li1-xCoO2": [0, 0.2, 0.5], "U (V)": [3, 3.9, 4.2]}))
    assert curve.regions["host"].potential.x == (0.5, 0.8, 1)


def test_from_the_middle_a_branch_or_a_voltage_tells_the_direction(table):
    columns = {"Capacity (mAh/g)": [0, 0.3 * PER_GRAM], "dV/V": [0, -0.1]}
    with pytest.raises(InputError, match="branch"):
        ball(swelling=table(columns, first_soc=0.5))
    for more, keys in (({}, {"branch": "delithiation"}), ({"Voltage (V)": [3.8, 4.2]}, {})):
        law = ball(swelling=table(columns | more, first_soc=0.5, **keys)).regions["host"].swelling
        assert law.x == pytest.approx((0.2, 0.5))


def test_a_capacity_that_does_not_tell_its_start_or_its_direction_is_refused_or_said(table):
    with pytest.raises(InputError, match="first_soc"):
        ball(lattice_strain=table({"Charge capacity (mAh/g)": CHARGE, "strain": A / A[0] - 1}))
    plain = ball(lattice_strain=table({"Capacity (mAh/g)": CHARGE, "strain": A / A[0] - 1}))
    assert any("first_soc = 1" in text for text in plain.warnings())


OF_VOLUME = {
    "Volume change [%]": 100 * (VOLUME / VOLUME[0] - 1),
    "dV/V": VOLUME / VOLUME[-1] - 1,
    "ΔV/V0 (%)": 100 * (VOLUME / VOLUME[0] - 1),
    "volumetric strain": VOLUME / VOLUME[0] - 1,
    "V/V0": VOLUME / VOLUME[0],
    "Relative volume": VOLUME / VOLUME[0],
    "Relative volume change": VOLUME / VOLUME[0] - 1,
    "V (Å3)": VOLUME,
    "Unit cell volume (nm^3)": VOLUME / 1000,
}


@pytest.mark.parametrize("key", ["swelling", "lattice_strain"])
@pytest.mark.parametrize("heading", OF_VOLUME)
def test_a_volume_is_never_taken_for_a_linear_strain(table, heading, key):
    keys = table({"soc": SOC, heading: OF_VOLUME[heading]})
    assert volumes(**{key: keys}) == pytest.approx(VOLUME / VOLUME[0])
    with pytest.raises(InputError, match="is a volume"):
        ball(lattice_strain={"a": 0, "c": keys})


@pytest.mark.parametrize(
    ("key", "heading", "values", "words"),
    [
        ("lattice_strain", "d002", [3.35, 3.71], "If it is a length"),
        ("lattice_strain", "d002", [0.335, 0.371], "If it is a length"),
        ("lattice_strain", "c", [1, 1.1], "ratio"),
        ("swelling", "volume", [1, 3.8], "ratio"),
        ("swelling", "c (Å)", [3.35, 3.71], "lattice_strain"),
        ("swelling", "linear strain", [0, 0.1], "lattice_strain"),
    ],
)
def test_what_cannot_be_the_keys_quantity_is_refused(table, key, heading, values, words):
    with pytest.raises(InputError, match=words):
        ball(**{key: table({"x": [0, 1], heading: values})})


def test_a_percentage_without_its_sign_is_said(table):
    problem = ball(swelling=table({"x": [0, 1], "volume change": [0, 12.4]}))
    assert any('unit = "%"' in text for text in problem.warnings())


@pytest.mark.parametrize("strain", ["finite", pytest.param("small", marks=pytest.mark.slow)])
def test_a_straight_table_of_swelling_is_the_coefficient(strain):
    def ran(swelling):
        host = HOST | {"swelling": swelling, "stress_free_soc": 0, "initial_soc": 0.1}
        physics = {"strain": strain}
        return lithiax.run(solid(host, ["Lithiate at 2C for 10 min"], "1 um", physics=physics))

    number, points = ran(0.3), ran({"soc": [0, 0.4, 1], "values": [0, 12, 30], "unit": "%"})
    for column in ("volume_ratio", "max_von_mises_Pa", "voltage_V", "surface_soc"):
        assert points[column][-1] == pytest.approx(number[column][-1], rel=1e-3)


def test_stress_shifts_the_voltage_by_the_local_slope_of_a_curve_of_swelling():
    """Larche and Cahn's term is the partial molar volume times the mean stress."""
    layers = [{"region": "glass", "thickness": "1 mm"}, {"region": "host", "thickness": "1 um"}]
    swelling = {"soc": [0, 0.4, 1], "values": [0, 0.004, 0.028]}
    data = {
        "geometry": {"shape": "film", "layers": layers, "dimension": 1},
        "regions": {"glass": {"material": "silica"}, "host": HOST | {"swelling": swelling}},
        "equilibrium": {"soc": [0.2, 0.7]},
    }
    result = lithiax.run(Problem.from_dict(data).replace({"regions.host.stress_free_soc": 0}))
    soc, stress = result["soc"], result["host.mean_stress_Pa"]
    shift = result["voltage_V"] - 3.8 + 0.0256926 * np.log(soc / (1 - soc))
    assert stress == pytest.approx(-200e9 * np.array([0.002, 0.016]) * 2 / 9, rel=0.03)
    assert shift == pytest.approx(np.array([0.01, 0.04]) * stress / 48000 / 96485.3, rel=0.02)
