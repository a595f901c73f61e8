"""Seeded physical problems: every shape and library material, 10 nm to 10 um, C/100 to 50C."""

import numpy as np

from lithiax import Problem

SHAPES = ["sphere", "cylinder", "film", "spheroid", "pillar", "capped-tube", "wafer"]
MATERIALS = [
    "silicon-dileo2015",
    "silicon-zhao2011",
    "silicon-ryu2011",
    "silicon-roper2019",
    "graphite-roper2019",
]
DILUTE = ("silicon-zhao2011", "silicon-ryu2011")
PASSIVE = {"youngs_modulus": "90 GPa", "poissons_ratio": 0.2}


def random_problem(seed):
    """Any 35 seeds in a row hold every pair of shape and material."""
    rng = np.random.default_rng(seed)
    shape, material = SHAPES[seed % 7], MATERIALS[seed % 5]
    geometry = _geometry(shape, _between(rng, 10, 10_000), rng)
    soc = float(rng.choice([0, 0.01, 0.1]))
    regions = {"host": {"material": material, "initial_soc": soc, "stress_free_soc": soc}}
    if any(layer["region"] == "passive" for layer in geometry.get("layers", ())):
        regions["passive"] = PASSIVE
    steps = _steps(material in DILUTE, rng)
    return Problem.from_dict(
        {"geometry": geometry, "regions": regions, "protocol": {"steps": steps}}
    )


def _between(rng, low, high):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def _geometry(shape, size, rng):
    def length(low=1.0, high=1.0):
        return f"{size * _between(rng, low, high):.4g} nm"

    def passive(low, high):
        return {"region": "passive", "thickness": length(low, high)}

    host = {"region": "host", "thickness": length()}
    coated, hollow = rng.random(2) < 0.3
    round_body = {"layers": [host, passive(0.02, 0.3)] if coated else [host]}
    round_body |= {"inner_radius": length(1, 6)} if hollow else {}
    dimension = {"dimension": int(rng.choice([1, 2]))}
    return {"shape": shape} | {
        "sphere": round_body | dimension,
        "cylinder": round_body | dimension,
        "film": {"layers": [passive(100, 1e4), host]} | dimension,
        "spheroid": {"region": "host", "radius": length(), "half_length": length(0.4, 3)},
        "pillar": {"layers": [passive(1, 3), host], "radius": length(0.3, 2)},
        "capped-tube": round_body | {"half_length": length(2, 6)},
        "wafer": {"layers": [passive(30, 100), host], "radius": length(300, 1000)},
    }[shape]


def _steps(dilute, rng):
    def rate():
        return f"{_between(rng, 0.01, 50):.3g}C"

    def wait():
        return f"{_between(rng, 10, 36_000):.3g} s"

    level = rng.uniform(0.3, 1) if dilute else rng.choice([0.01, 0.05, 0.1])
    full = f"surface_soc = {level:.2f}" if dilute else f"{level} V"
    empty = "surface_soc = 0" if dilute else "1 V"
    return [
        f"Lithiate at {rate()} until {full}",
        f"Hold at {full} for {wait()}" if rng.random() < 0.5 else f"Rest for {wait()}",
        f"Delithiate at {rate()} until {empty}",
        f"Hold at {empty} for {wait()}" if rng.random() < 0.5 else f"Rest for {wait()}",
    ]
