"""Several materials in equilibrium: finite elements, the closed form and slow cycling."""

import numpy as np
import pytest
from support import LINE, LINEAR, ends, reasons, shipped, slow, solid

import lithiax

SOCS = {"equilibrium.soc": [0.005, 0.03, 0.1, 0.5, 0.95]}


@pytest.mark.parametrize(("fraction", "dimension"), [(0.05, 1), slow(0.5, 2), (0.95, 1)])
def test_finite_elements_meet_the_closed_form(fraction, dimension):
    changes = {"geometry.core_fraction": fraction, "geometry.dimension": dimension}
    problem = shipped("core_shell", SOCS | changes)
    found, exact = lithiax.run(problem), lithiax.core_shell(problem)
    for column in ("core.soc", "shell.soc"):
        assert found[column] == pytest.approx(exact[column], abs=1e-3)
    assert found["voltage_V"] == pytest.approx(exact["voltage_V"], abs=2e-3)
    for column in ("volume_ratio", "core.mean_stress_Pa", "max_von_mises_Pa"):
        assert found[column] == pytest.approx(exact[column], rel=0.005)


@pytest.mark.parametrize(("strain", "volume"), [("finite", 3.8), ("small", (1 + 2.8 / 3) ** 3)])
def test_pure_silicon_swells_freely(strain, volume):
    tables = {"equilibrium": {"soc": [1]}, "physics": {"strain": strain}}
    result = lithiax.run(solid({"material": "silicon-roper2019"}, None, **tables))
    assert result["volume_ratio"][-1] == pytest.approx(volume, rel=1e-4)


def test_plateaus_share_lithium_by_the_lever_rule_and_a_full_material_stays_full():
    def material(*voltages):
        curve = {"soc": [0, 0.01, 0.99, 1], "values": voltages, "unit": "V"}
        return LINEAR | {"swelling": 0, "potential": curve}

    regions = {"core": material(0.3, 0.2, 0.2, 0.1), "shell": material(0.6, 0.5, 0.5, 0.4)}
    changes = {"regions": regions, "geometry.core_fraction": 0.5, "equilibrium.soc": [0.2, 0.75]}
    result = lithiax.run(shipped("core_shell", LINE).replace(changes))
    assert result["shell.soc"] == pytest.approx([0.4, 1], abs=1e-4)
    assert result["core.soc"] == pytest.approx([0, 0.5], abs=1e-4)
    assert result["voltage_V"] == pytest.approx([0.5, 0.2], abs=1e-3)


def test_of_several_roots_the_emptiest_shell_is_taken_and_said():
    """The shell's curve is steep or flat, so its stress can outweigh it at some socs only."""
    changes = {
        "geometry.core_fraction": 0.95,
        "equilibrium.soc": np.linspace(0.01, 0.3, 59).tolist(),
    }
    problem = shipped("core_shell", LINE | changes)
    exact = lithiax.core_shell(problem)
    several = exact["equilibria"] > 1
    assert several.any()
    found = lithiax.run(problem.replace({"equilibrium.soc": exact["soc"][several][:2].tolist()}))
    assert found["shell.soc"] == pytest.approx(exact["shell.soc"][several][:2], abs=2e-3)
    assert any("several" in warning.lower() for warning in found.summary["warnings"])


@pytest.mark.slow
def test_ever_slower_cycling_converges_to_the_equilibrium_curve():
    particle = shipped("core_shell_cycle", {"regions.shell.yield_stress": None})
    particle = particle.replace({"regions.shell.youngs_modulus": "1 GPa"})
    socs = [0.1, 0.3, 0.6]
    rest = lithiax.run(particle.replace({"protocol": None, "equilibrium": {"soc": socs}}))
    errors = []
    for rate in ("10C", "1C", "C/100"):
        steps = [f"Lithiate at {rate} until soc = {soc}" for soc in socs]
        result = lithiax.run(particle.replace({"protocol.steps": steps}))
        errors.append(np.abs(ends(result, "voltage_V") - rest["voltage_V"]).max())
    assert errors[0] > errors[1] > errors[2] and errors[2] < 1e-3
    assert ends(result, "shell.soc") == pytest.approx(rest["shell.soc"], abs=2e-3)


def test_a_strain_that_no_material_bears_gets_a_warning():
    for soc, warned in ((0.01, False), (0.9, True)):
        result = lithiax.run(shipped("core_shell", LINE | {"equilibrium.soc": soc}))
        assert any("strain in 'shell'" in text for text in result.summary["warnings"]) == warned


@pytest.mark.slow
def test_lithium_crosses_a_saturated_shell_and_comes_back():
    result = lithiax.run(shipped("core_shell_cycle"))
    assert reasons(result) == ["voltage_V reached 0.01", "its time was up", "voltage_V reached 1"]
    assert result["shell.soc"].max() == pytest.approx(1, abs=2e-3)
    assert ends(result, "core.soc")[0] > 0.9 and result["soc"][-1] < 0.1


def test_the_closed_form_knows_no_gradient_energy():
    with pytest.raises(lithiax.InputError, match="does not apply: a region has a gradient_energy"):
        lithiax.core_shell(shipped("core_shell", {"regions.core.gradient_energy": "1e-9 J/m"}))
