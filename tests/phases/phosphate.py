"""A regular solution like LiFePO4, and its closed forms. Energies are in RT for each site."""

import numpy as np
from scipy.integrate import quad
from scipy.optimize import brentq
from support import FARADAY, GAS_CONSTANT, solid

RT, SITES, KAPPA, INTERACTION, PLATEAU = GAS_CONSTANT * 298.15, 22900, 5.0148e-10, 4.51, 3.422
VOLTS, GRADIENT, DIFFUSIVITY = RT / FARADAY, KAPPA / RT / SITES, 1e-16
REGULAR = {"law": "regular-solution", "reference_voltage": "3.422 V", "interaction": INTERACTION}
PHOSPHATE = {
    "max_concentration": f"{SITES} mol/m^3",
    "swelling": 0.068,
    "youngs_modulus": "125 GPa",
    "poissons_ratio": 0.25,
    "potential": REGULAR,
    "gradient_energy": f"{KAPPA} J/m",
    "diffusivity": f"{DIFFUSIVITY} m^2/s",
    "rate_constant": "1e-6 mol/m^2/s",
    "initial_soc": 0.02,
}
QUENCHED = {"initial_soc": 0.5, "swelling": 0}


def body(steps, size="30 nm", shape="sphere", dimension=1, **keys):
    """A key that is None is left out."""
    region = {key: value for key, value in (PHOSPHATE | keys).items() if value is not None}
    tables = {"physics": {"strain": "small"}, "output": {"report": False}}
    return solid(region, steps, size, shape, dimension, **tables)


def meshed(problem, path, text, **geometry):
    path.write_text(text)
    geometry |= {"mesh": str(path), "unit": "nm"}
    return problem.replace({"geometry": geometry, "boundaries": {"surface": {"electrolyte": True}}})


def square(problem, folder, side, cells):
    text = f"""SetFactory("OpenCASCADE");
        Rectangle(1) = {{0, 0, 0, {side}, {side}}};
        Transfinite Curve{{1:4}} = {cells + 1};
        Transfinite Surface{{1}};
        Recombine Surface{{1}};
        Physical Surface("host") = {{1}};
    """
    return meshed(problem, folder / "square.geo", text, symmetry="generalised-plane-strain")


def energy(s):
    return s * np.log(s) + (1 - s) * np.log(1 - s) + INTERACTION * s * (1 - s)


def potential(s):
    return np.log(s / (1 - s)) + INTERACTION * (1 - 2 * s)


def coherency(swelling):
    """What stress adds to the slope of the potential: Cahn (1961)."""
    return 2 * 125e9 / (1 - 0.25) * (swelling / 3) ** 2 / (RT * SITES)


def poor_phase(stress=0.0):
    """Its state of charge by the common tangent. That of the rich one is as far from full."""
    return brentq(lambda s: potential(s) + stress * (s - 0.5), 1e-6, 0.49)


def flat_boundary():
    """Its width in metres, and its energy in J/m^2: Cahn and Hilliard (1958)."""
    poor = poor_phase()

    def above(s):
        return max(energy(s) - energy(poor), 0)

    tension = quad(lambda s: np.sqrt(2 * GRADIENT * above(s)), poor, 1 - poor)[0]
    return (1 - 2 * poor) * np.sqrt(GRADIENT / 2 / above(0.5)), tension * RT * SITES


def table(potential_of, soc):
    return {"soc": [*soc], "values": [*(PLATEAU - VOLTS * potential_of(soc))], "unit": "V"}


def last_profile(result):
    return [*result.profiles().values()][-1]


def largest_rise(result):
    """Of the free energy from one row of a rest to the next."""
    resting = (result["c_rate"][1:] == 0) & (result["c_rate"][:-1] == 0)
    return np.diff(result["free_energy_J_per_m3"])[resting].max() / (RT * SITES)
