"""Laws written in Python, against the built-in laws that they restate or a closed form."""

import numpy as np
import pytest
import ufl
from support import FARADAY, GAS_CONSTANT, LINE, SILICON, shipped, solid

import lithiax


def test_a_flow_law_and_a_property_in_python_match_the_librarys():
    def rate(overstress, soc):
        return 2.3e-3 * (overstress / 0.4e9) ** 2.94

    def strength(soc):
        return 0.4e9 + 1.2e9 * ufl.exp(-soc / 0.04)

    film = shipped("film", LINE | {"protocol": {"steps": ["Lithiate at 1C for 20 min"]}})
    laws = {"regions.silicon.plasticity": rate, "regions.silicon.yield_stress": strength}
    ours, theirs = lithiax.run(film.replace(laws)), lithiax.run(film)
    for column in ("film_stress_Pa", "max_plastic_strain"):
        assert ours[column][-1] == pytest.approx(theirs[column][-1], rel=1e-3)


def test_an_elastic_law_and_a_potential_in_python_give_their_closed_form():
    """A clamped film has strain -e (1, 1, -2) / 3 beside its swelling, if incompressible."""
    thermal = GAS_CONSTANT * 298.15 / FARADAY

    def mandel(strain, soc):
        shear = 1e9 * (1 + 50 * ufl.inner(ufl.dev(strain), ufl.dev(strain)))
        return 2 * shear * ufl.dev(strain) + 1e13 * ufl.tr(strain) * ufl.Identity(3)

    def voltage(soc):
        return 0.4 - 0.2 * soc - thermal * ufl.ln(soc / (1 - soc))

    material = SILICON | {"elasticity": mandel, "potential": voltage, "plasticity": False}
    material |= {"youngs_modulus": "3 GPa", "poissons_ratio": 0.49}
    layers = [{"region": "base", "thickness": "1 mm"}, {"region": "host", "thickness": "100 nm"}]
    problem = solid(material, ["Lithiate at C/10 until soc = 0.1"], shape="film").replace(
        {
            "geometry.layers": layers,
            "regions.base": {"youngs_modulus": "100 GPa", "poissons_ratio": 0.2},
            "physics.stress_coupling": False,
        }
    )
    result = lithiax.run(problem)
    strain = np.log(1 + 2.625 * 0.09) / 3
    assert result["film_stress_Pa"][-1] == pytest.approx(
        -6e9 * (1 + 50 * 6 * strain**2) * strain, rel=0.005
    )
    assert result["equilibrium_voltage_V"][-1] == pytest.approx(voltage(0.1), abs=1e-3)
