"""A crystal whose front has closed forms: it turns into a rigid-plastic shell."""

import numpy as np
from support import FARADAY, GAS_CONSTANT, solid

SIZE, VELOCITY, VOLTAGE, YIELD, CONCENTRATION = 100e-9, 1e-13, 0.18, 1e9, 311000
THERMAL = GAS_CONSTANT * 298.15 / FARADAY
CRYSTAL = {"voltage": f"{VOLTAGE} V", "velocity": f"{VELOCITY} m/s"}
FACETS = {"100": "1e-13 m/s", "110": "4e-13 m/s", "111": "0.5e-13 m/s"}
AMORPHOUS = {
    "max_concentration": f"{CONCENTRATION} mol/m^3",
    "swelling": 3,
    "youngs_modulus": "200 GPa",
    "poissons_ratio": 0.3,
    "yield_stress": f"{YIELD} Pa",
    "potential": {"law": "lattice", "reference_voltage": "0.25 V"},
    "diffusivity": "1e-13 m^2/s",
}
UNCOUPLED = {"stress_coupling": False}


def crystal(steps, front=None, host=None, refinement=0.15, **tables):
    material = AMORPHOUS | {"crystal": CRYSTAL | (front or {})} | (host or {})
    tables = {"physics": UNCOUPLED, "solver": {"refinement": refinement}} | tables
    return solid(material, steps, f"{SIZE} m", **tables)


def speed(voltage, velocity=VELOCITY):
    return velocity * np.expm1((VOLTAGE - voltage) / THERMAL)
