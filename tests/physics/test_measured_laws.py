"""Laws as laboratories give them: Arrhenius's, Fick's coefficient, and curves that end early."""

import numpy as np
import pytest
import ufl
from support import FARADAY, GAS_CONSTANT, LINEAR, UNCOUPLED, ends, reasons, shipped, slow, solid

import lithiax
from lithiax.materials.properties import Material

THERMAL = GAS_CONSTANT * 298.15 / FARADAY
COLD = np.exp(-30e3 / GAS_CONSTANT * (1 / 263.15 - 1 / 298.15))
HOST = {key: value for key, value in LINEAR.items() if key != "diffusivity"} | {"initial_soc": 0.1}
FICK = HOST | {"chemical_diffusivity": "1e-15 m^2/s"}
LATTICE = {"law": "lattice", "reference_voltage": "0.3 V"}


def arrhenius(value, energy="30 kJ/mol"):
    keys = {"activation_energy": energy, "reference_temperature": "25 degC"}
    return {"law": "arrhenius", "value": value} | keys


def table(soc, volts):
    return {"soc": list(soc), "values": list(volts), "unit": "V"}


def lead(diffusivity, radius=1e-6):
    """Of a sphere's surface over its mean soc, by Fick's law at a steady 1C."""
    return radius**2 / (15 * 3600 * diffusivity)


@pytest.mark.parametrize(
    "inner",
    [
        "10 GPa",
        ["10 GPa", "4 GPa"],
        {"soc": [0, 0.5, 1], "values": [10, 5, 4], "unit": "GPa"},
        {"law": "mixture", "host": "80 GPa", "lithium": "5 GPa", "lithium_per_host": 3.75},
        lambda soc: 1e10 * ufl.exp(-soc),
    ],
)
def test_arrhenius_scales_any_property(inner):
    def modulus(law):
        problem = solid(LINEAR | {"youngs_modulus": law}, ["Rest for 1 s"]).replace({})
        return Material(problem.regions["host"], 263.15).value("youngs_modulus", np.r_[0, 0.3, 1])

    assert modulus(arrhenius(inner)) == pytest.approx(COLD * modulus(inner))


@pytest.mark.slow
def test_a_cold_run_is_that_of_the_scaled_values():
    values = {
        "youngs_modulus": (1e11, "Pa"),
        "yield_stress": (2e8, "Pa"),
        "diffusivity": (1e-15, "m^2/s"),
        "rate_constant": (1e-5, "mol/m^2/s"),
    }
    warm = {key: arrhenius(f"{x} {unit}") for key, (x, unit) in values.items()}
    cold = {key: f"{COLD * x} {unit}" for key, (x, unit) in values.items()}
    ours, theirs = (
        lithiax.run(
            solid(HOST | keys, ["Lithiate at 1C for 9 min"], "1 um", temperature="-10 degC")
        )
        for keys in (
            warm | {"poissons_ratio": arrhenius(0.4)},
            cold | {"poissons_ratio": 0.4 * COLD},
        )
    )
    assert theirs["max_plastic_strain"][-1] > 0
    for column in ("voltage_V", "centre_stress_Pa", "max_plastic_strain"):
        assert ours[column][-1] == pytest.approx(theirs[column][-1], rel=1e-4)


def test_a_material_file_finds_its_table_and_is_swept_and_fitted(tmp_path):
    (tmp_path / "d.csv").write_text("soc,D (cm^2/s)\n0,1e-10\n1,1e-10\n")
    (tmp_path / "m.toml").write_text(
        '[chemical_diffusivity]\nlaw = "arrhenius"\nvalue = { table = "d.csv" }\n'
        'activation_energy = "30 kJ/mol"\nreference_temperature = "25 degC"\n'
    )
    material = HOST | {"material": str(tmp_path / "m.toml"), "potential": LATTICE}
    problem = solid(material, ["Lithiate at 1C for 20 min"], "1 um", physics=UNCOUPLED)
    stress = lithiax.sweep(problem, {"temperature": ["25 degC", "-10 degC"]}, workers=1)
    expected = 10e9 * 0.09 / (3 * 0.7) * np.array([lead(1e-14), lead(1e-14 * COLD)])
    assert stress["max_principal_stress_Pa"] == pytest.approx(expected, rel=0.01)

    cold, key = problem.replace({"temperature": "-10 degC"}), "regions.host.chemical_diffusivity"
    times = np.r_[0, np.linspace(200, 1200, 20)]
    surface = 0.1 + times / 3600 + (times > 0) * lead(1e-14 * COLD)
    volts = 0.3 - THERMAL * 263.15 / 298.15 * np.log(surface / (1 - surface))
    np.savetxt(tmp_path / "v.csv", np.c_[times, volts], header="time (s) voltage (V)")
    start = cold.replace({f"{key}.activation_energy": "20 kJ/mol"})
    vary = {f"{key}.activation_energy": ("10 kJ/mol", "60 kJ/mol")}
    found = lithiax.fit(start, tmp_path / "fit", vary=vary, data=[tmp_path / "v.csv"], workers=1)
    fitted = cold.replace({"regions.host": {"material": str(tmp_path / "fit/fitted-host.toml")}})
    for best in (cold.replace(found.summary["best"]), fitted):
        assert best.lookup(f"{key}.activation_energy") == pytest.approx(30e3, rel=0.01)


def test_the_closed_form_of_a_core_and_shell_is_cold_too():
    problem = shipped("core_shell", {"temperature": "-10 degC", "equilibrium.soc": [0.5]})
    key = f"regions.{problem.geometry.layers[1].region}.youngs_modulus"
    ours = lithiax.core_shell(problem.replace({key: arrhenius("100 GPa")}))
    theirs = lithiax.core_shell(problem.replace({key: f"{100 * COLD} GPa"}))
    assert ours["max_von_mises_Pa"] == pytest.approx(theirs["max_von_mises_Pa"])


def ragged():
    soc = np.linspace(0, 1, 300)
    volts = 0.15 + 0.5 * np.exp(-20 * soc) - 0.03 * np.tanh(30 * (soc - 0.5)) - 0.02 * soc
    return table(soc, volts + np.random.default_rng(0).normal(0, 5e-4, 300))


POTENTIALS = {
    "flat": table([0, 0.05, 0.4, 0.45, 0.95, 1], [0.8, 0.2, 0.2, 0.1, 0.1, 0.0]),
    "ragged": ragged(),
    "tanh": {"law": "tanh-fit", "offset": "0.2 V", "steps": [["-0.05 V", 20, 0.5]]},
    "lattice": LATTICE | {"activity": ["0.3 V"]},
    "dilute": "dilute",
}


@pytest.mark.parametrize(
    ("name", "dimension"), [*((name, 1) for name in POTENTIALS), slow("flat", 2)]
)
def test_without_stress_lithium_follows_ficks_law_whatever_the_potential(name, dimension):
    material, steps = FICK | {"potential": POTENTIALS[name]}, ["Lithiate at 1C until soc = 0.7"]
    result = lithiax.run(solid(material, steps, "1 um", dimension=dimension, physics=UNCOUPLED))
    late = result["soc"] > 0.25
    assert (result["surface_soc"] - result["soc"])[late] == pytest.approx(lead(1e-15), rel=0.02)


@pytest.mark.slow
@pytest.mark.parametrize(("potential", "strain"), [(LATTICE, "finite"), ("dilute", "small")])
def test_the_two_diffusivities_are_one_in_an_ideal_solution_under_stress(potential, strain):
    keys = {"potential": potential, "swelling": 0.5}
    ours, theirs, unstressed = (
        lithiax.run(solid(m | keys, ["Lithiate at 1C for 30 min"], "1 um", physics=physics))
        for m, physics in (
            (FICK, {"strain": strain}),
            (LINEAR | HOST, {"strain": strain}),
            (FICK, {"strain": strain, "stress_coupling": False}),
        )
    )
    stress = theirs["centre_stress_Pa"][-1]
    assert ours["centre_stress_Pa"][-1] == pytest.approx(stress, rel=0.005)
    assert unstressed["centre_stress_Pa"][-1] > 1.1 * stress


def two_materials(core, shell, steps, **tables):
    layers = [{"region": "core", "thickness": "100 nm"}, {"region": "host", "thickness": "50 nm"}]
    return solid(shell, steps, **tables).replace({"geometry.layers": layers, "regions.core": core})


@pytest.mark.parametrize("name", ["lattice", "dilute", "ragged"])
def test_a_stressed_body_of_two_materials_comes_to_rest_in_its_equilibrium(name):
    """Under a body force, the mean stress and the lithium of the shell are not uniform."""
    core = FICK | {"potential": LATTICE | {"reference_voltage": "0.15 V"}, "swelling": 0.4}
    shell = FICK | {"potential": POTENTIALS[name], "body_force": {"x": "2e15 N/m^3"}}
    if name == "dilute":
        shell["potential"] = {"law": "dilute", "reference_voltage": "0.1 V"}
    problem = two_materials(core, shell, ["Lithiate at 1C until soc = 0.4", "Rest for 5 h"])
    rested = lithiax.run(problem)
    settled = lithiax.run(problem.replace({"protocol": None, "equilibrium.soc": [0.4]}))
    assert rested["voltage_V"][-1] == pytest.approx(settled["voltage_V"][-1], abs=1e-4)
    assert rested["core.soc"][-1] == pytest.approx(settled["core.soc"][-1], abs=1e-3)


@pytest.mark.parametrize("name", ["flat", "lattice"])
def test_a_full_shell_still_passes_lithium_and_a_hold_fills_the_body(name):
    core = FICK | {"potential": LATTICE | {"reference_voltage": "-0.2 V"}}
    shell = FICK | {"potential": POTENTIALS[name]}
    steps = ["Lithiate at C/10 until soc = 0.9", "Hold at -0.8 V for 10 h"]
    result = lithiax.run(two_materials(core, shell, steps))
    assert ends(result, "soc") == pytest.approx([0.9, 1], abs=1e-5)


@pytest.mark.slow
def test_the_stress_at_a_corner_cannot_drain_a_plateau_past_empty():
    graphite = {"material": "graphite-roper2019", "chemical_diffusivity": "3e-16 m^2/s"}
    layers = [{"region": "base", "thickness": "40 nm"}, {"region": "host", "thickness": "20 nm"}]
    problem = solid(graphite, ["Lithiate at 4C until soc = 0.6"], dimension=2).replace(
        {
            "geometry": {"shape": "pillar", "layers": layers, "radius": "25 nm"},
            "regions.base": {"youngs_modulus": "90 GPa", "poissons_ratio": 0.2},
        }
    )

    def observe(simulation, state, row):
        assert simulation.functions["host.soc"].x.array.min() > -1e-5

    assert reasons(lithiax.run(problem, observe=observe)) == ["soc reached 0.6"]


def test_a_regions_own_diffusivity_replaces_its_materials_of_either_kind(tmp_path):
    library = {"material": "silicon-dileo2015"}
    (tmp_path / "a.toml").write_text(
        'material="silicon-dileo2015"\nchemical_diffusivity="1 nm^2/s"'
    )
    (tmp_path / "b.toml").write_text('material = "a.toml"\ndiffusivity = "1 nm^2/s"')

    def given(keys, changes=None):
        problem = solid(keys, ["Rest for 1 s"]).replace(changes or {})
        region = lithiax.Problem.from_dict(problem.resolved()).regions["host"]
        return region.diffusivity, region.chemical_diffusivity

    assert given(library | {"chemical_diffusivity": "1 nm^2/s"}) == (None, 1e-18)
    assert given(library, {"regions.host.chemical_diffusivity": "1 nm^2/s"}) == (None, 1e-18)
    assert given({"material": str(tmp_path / "a.toml")}) == (None, 1e-18)
    assert given({"material": str(tmp_path / "b.toml")}) == (1e-18, None)
    with pytest.raises(lithiax.InputError, match="give only one"):
        given(library | LINEAR | FICK)


@pytest.mark.parametrize(
    ("material", "warned"),
    [
        *((LINEAR | {"potential": law}, name != "dilute") for name, law in POTENTIALS.items()),
        (LINEAR | {"potential": LATTICE}, False),
        (LINEAR | {"potential": lambda soc: 1 - soc}, True),
        (LINEAR | {"potential": lambda soc: -1.9 * THERMAL * ufl.ln(soc / (1 - soc))}, False),
        (FICK | {"potential": POTENTIALS["tanh"]}, False),
        ({"material": "graphite-roper2019"}, False),
        ({"material": "graphite-roper2019", "diffusivity": "1e-14 m^2/s"}, True),
    ],
)
def test_a_mobility_far_from_ficks_coefficient_gets_a_warning(material, warned):
    warnings = solid(material, ["Rest for 1 s"]).warnings()
    assert any("give it as chemical_diffusivity" in text for text in warnings) == warned


PARTIAL = FICK | {"potential": table([0.3, 0.7], [0.4, 0.2]), "initial_soc": 0.5}
KINETIC = {"rate_constant": "1e-5 mol/m^2/s"}
TOP, BOTTOM = (f"the table of voltages of 'host' ends at soc {end}" for end in (0.7, 0.3))


@pytest.mark.parametrize("dimension", [1, slow(2)])
def test_a_step_ends_at_either_end_of_a_table_and_a_rest_may_follow(dimension):
    steps = ["Lithiate at 1C for 1 h", "Rest for 1 h", "Delithiate at 1C for 1 h"]
    problem = solid(PARTIAL, [*steps, steps[-1]], "1 um", dimension=dimension, physics=UNCOUPLED)
    result = lithiax.run(problem)
    assert reasons(result) == [TOP, "its time was up", BOTTOM, f"skipped: {BOTTOM}"]
    expected = [0.7 - lead(1e-15)] * 2 + [0.3 + lead(1e-15)] * 2
    assert ends(result, "soc") == pytest.approx(expected, abs=1e-3)
    assert any(f"ended early: {TOP}" in text for text in result.summary["warnings"])


@pytest.mark.parametrize("kinetics", [{}, KINETIC])
def test_a_hold_or_a_sweep_beyond_a_table_ends_at_its_end(kinetics):
    steps = ["Hold at 0.1 V for 1 h", "Hold at 0.3 V for 1 h", "Sweep to 0.6 V at 0.1 mV/s"]
    steps += ["Hold at surface_soc = 0.9 for 1 h"]
    result = lithiax.run(solid(PARTIAL | kinetics, steps, "1 um"))
    assert reasons(result) == [TOP, "its time was up", BOTTOM, TOP]
    assert ends(result, "surface_soc") == pytest.approx([0.7, 0.5, 0.3, 0.7], abs=1e-3)


def test_a_rest_ends_when_one_material_drives_another_past_its_table():
    shell = PARTIAL | {"potential": table([0, 1], [1.3, -0.7]), "chemical_diffusivity": "3 nm^2/s"}
    steps = ["Lithiate at 2C for 250 s", "Rest for 1 h"]
    result = lithiax.run(two_materials(PARTIAL, shell, steps, physics=UNCOUPLED))
    assert reasons(result) == ["its time was up", TOP.replace("host", "core")]
    assert 0.7 < result["core.soc"][-1] < 0.705


def test_a_body_outside_its_table_may_rest_or_move_towards_it_with_a_warning():
    steps = ["Rest for 1 min", "Delithiate at 1C for 1 min", "Lithiate at 1C for 1 h"]
    result = lithiax.run(solid(PARTIAL | {"initial_soc": 0.1}, steps))
    assert reasons(result) == ["its time was up", f"skipped: {BOTTOM}", TOP]
    assert any("beyond its table" in text for text in result.summary["warnings"])


def test_a_table_that_all_but_reaches_empty_has_no_end_there():
    material = PARTIAL | {"potential": table([1e-7, 1], [0.4, 0.2])}
    result = lithiax.run(solid(material, ["Delithiate at 1C until surface_soc = 0"]))
    assert reasons(result) == ["surface_soc reached 0"]


@pytest.mark.parametrize("key", ["diffusivity", "chemical_diffusivity"])
def test_a_hold_at_an_empty_surface_never_draws_lithium_in(key):
    material = {"material": "silicon-zhao2011", key: "1e-16 m^2/s", "initial_soc": 0.1}
    result = lithiax.run(solid(material, ["Hold at surface_soc = 0 for 40 s"], "4 um"))
    assert result["c_rate"].max() <= 0 < result["surface_soc"].min()
    assert result["voltage_V"].max() < 1
