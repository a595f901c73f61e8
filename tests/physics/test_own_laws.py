"""Laws written in Python, against the built-in laws that they restate or a closed form."""

import numpy as np
import pytest
import ufl
from scipy.integrate import solve_ivp
from scipy.optimize import brentq
from support import FARADAY, GAS_CONSTANT, LINE, LINEAR, SILICON, ends, shipped, slow, solid

import lithiax


@pytest.mark.slow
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


SHEAR, BULK, YIELD = 2e10, 4e10, 5e8
MODULI = {"youngs_modulus": f"{9 * BULK * SHEAR / (3 * BULK + SHEAR)} Pa", "poissons_ratio": 2 / 7}
PLASTIC = LINEAR | MODULI | {"yield_stress": f"{YIELD} Pa", "swelling": 0.6}
RATED = {"reference_rate": "1e-5 1/s", "reference_stress": "100 MPa"}
FLOW_LAWS = {
    "perfect": (True, None),
    "power": (RATED | {"law": "power", "exponent": 3}, lambda s: 1e-5 * (s / 1e8) ** 3),
    "sinh": (RATED | {"law": "sinh"}, lambda s: 1e-5 * np.sinh(s / 1e8)),
    "python": (lambda s, soc: 1e-5 * (ufl.exp(s / 1e8) - 1), lambda s: 1e-5 * np.expm1(s / 1e8)),
}
"""As a problem gives each, and its rate."""


def stiffening(gain):
    def mandel(strain, soc):
        distortion = ufl.dev(strain)
        shear = SHEAR * (1 + gain * ufl.inner(distortion, distortion))
        return 2 * shear * distortion + BULK * ufl.tr(strain) * ufl.Identity(3)

    return mandel


def clamped_film(changes, dimension=1, steps=("Lithiate at 1C until soc = 0.2",)):
    """So thin that it is uniform, on a base that neither stretches nor bends."""
    layers = [{"region": "base", "thickness": "1 mm"}, {"region": "host", "thickness": "10 nm"}]
    material = PLASTIC | {"diffusivity": "1e-14 m^2/s"} | changes
    return solid(material, list(steps), shape="film", dimension=dimension).replace(
        {
            "geometry.layers": layers,
            "regions.base": {"youngs_modulus": "100 GPa", "poissons_ratio": 0.2},
            "physics.stress_coupling": False,
        }
    )


def film_by_scipy(gain, rate):
    """The von Mises stress and the plastic strain of that film, from its one equation.

    With elastic strains (-e, -e, t) and d = e + t, the stress through the thickness is zero.
    """

    def mandel(d):
        return 2 * SHEAR * (1 + gain * 2 / 3 * d**2) * d

    def distortion(time, plastic):
        e = np.log(1 + 0.6 * time / 3600) / 3 - plastic / 2
        return brentq(lambda d: 2 / 3 * mandel(d) + BULK * (d - 3 * e), -1, 1, xtol=1e-15)

    def flow(time, plastic):
        return [rate(max(mandel(distortion(time, plastic[0])) - YIELD, 0))]

    if rate:
        plastic = solve_ivp(flow, (0, 720), [0], "Radau", rtol=1e-8, atol=1e-12, max_step=5).y[
            0, -1
        ]
    else:
        plastic = brentq(lambda p: mandel(distortion(720, p)) - YIELD, 0, 0.1, xtol=1e-15)
    stress = mandel(distortion(720, plastic))
    return stress * np.exp(2 / 3 * stress / BULK), plastic


@pytest.mark.slow
@pytest.mark.parametrize("dimension", [1, 2])
@pytest.mark.parametrize("flow", FLOW_LAWS)
def test_a_stiffening_elastic_law_flows_as_scipy_has_it(flow, dimension):
    law, rate = FLOW_LAWS[flow]
    changes = {"elasticity": stiffening(2e4), "plasticity": law}
    result = lithiax.run(clamped_film(changes, dimension))
    stress, strain = film_by_scipy(2e4, rate)
    assert result["host.max_von_mises_Pa"][-1] == pytest.approx(stress, rel=2e-3)
    assert result["mean_plastic_strain"][-1] == pytest.approx(strain, rel=2e-3)


@pytest.mark.parametrize(
    ("flow", "dimension"),
    [("perfect", 1), slow("power", 1), slow("sinh", 1), slow("python", 1), slow("power", 2)],
)
def test_henckys_law_restated_gives_the_same_cycle(flow, dimension):
    material = PLASTIC | {"plasticity": FLOW_LAWS[flow][0], "initial_soc": 0.05}
    steps = ["Lithiate at 4C for 2 min", "Delithiate at 2C for 30 s"]
    problem = solid(
        material, steps, "1.5 um", dimension=dimension, physics={"stress_coupling": False}
    )
    theirs = lithiax.run(problem)
    ours = lithiax.run(problem.replace({"regions.host.elasticity": stiffening(0)}))
    assert theirs["max_plastic_strain"][-1] > 0.01
    for column in ("centre_stress_Pa", "surface_hoop_stress_Pa", "plastic_dissipation_J_per_m3"):
        assert ends(ours, column) == pytest.approx(ends(theirs, column), rel=5e-3)


STEEP = {
    "sinh": (lambda s, soc: 1e-12 * ufl.sinh(s / 1e5), lambda rate: 1e5 * np.arcsinh(rate / 1e-12)),
    "exp - 1": (lambda s, soc: 1e-9 * (ufl.exp(s / 5e6) - 1), lambda r: 5e6 * np.log1p(r / 1e-9)),
    "exp": (lambda s, soc: 1e-9 * ufl.exp(s / 5e6), lambda rate: 5e6 * np.log(rate / 1e-9)),
    "cosh - 1": (
        lambda s, soc: 1e-4 * (ufl.cosh(s / 1e8) - 1),
        lambda r: 1e8 * np.arccosh(1 + r / 1e-4),
    ),
    "power": (lambda s, soc: 1e-3 * (s / 1e8) ** 10, lambda rate: 1e8 * (rate / 1e-3) ** (1 / 10)),
}
"""Each law, and the overstress at a rate."""


@pytest.mark.parametrize("name", STEEP)
def test_a_steep_flow_law_relaxes_in_the_initial_state_and_then_keeps_its_overstress(name):
    law, overstress = STEEP[name]
    steps = ["Rest for 1 s", "Lithiate at 1C until soc = 0.5"]
    result = lithiax.run(clamped_film({"plasticity": law, "initial_soc": 0.3}, steps=steps))
    mandel = np.array([YIELD, YIELD + overstress(2 / 3 * 0.6 / 3600 / 1.3)])
    cauchy = mandel * np.exp(2 / 3 * mandel / BULK)
    assert ends(result, "host.max_von_mises_Pa") == pytest.approx(cauchy, rel=1e-3)


UNSOLVABLE = {
    "negative": lambda s, soc: -1e-5 * s / 1e8,
    "undefined": lambda s, soc: 1e-5 * ufl.sqrt(1 - s / 1e8),
    "jump": lambda s, soc: ufl.conditional(s > 1e8, 1.0, 0.0),
}


@pytest.mark.parametrize("initial_soc", [slow(0), 0.3])
@pytest.mark.parametrize("name", UNSOLVABLE)
def test_a_flow_law_without_a_solution_is_named(name, initial_soc):
    steps = ["Lithiate at 1C for 10 min"]
    film = clamped_film({"plasticity": UNSOLVABLE[name], "initial_soc": initial_soc}, steps=steps)
    with pytest.raises(lithiax.SolverError, match=r"regions\.host\.plasticity has no solution"):
        lithiax.run(film)


def test_an_elastic_law_needs_a_compressibility_to_scale_it():
    with pytest.raises(lithiax.InputError, match=r"poissons_ratio: .* below 0\.5"):
        clamped_film({"elasticity": stiffening(0), "poissons_ratio": 0.5})
