"""Zhao, Pharr, Cai, Vlassak and Suo (2011): figures 4 to 9."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from sheets import run, sheet

from lithiax import Result
from lithiax.constants import GAS_CONSTANT

RADIUS, YIELD, DIFFUSION_TIME = 1e-6, 1.75e9, 1e4

type Profile = Mapping[str, np.ndarray]

FIELDS: dict[str, tuple[str, Callable[[Profile], np.ndarray]]] = {
    "soc": ("C / Cmax", lambda p: p["soc"]),
    "motion": ("r / A", lambda p: p["deformed_position_m"] / RADIUS),
    "ratio": ("Radial over hoop stretch", lambda p: p["radial_stretch"] / p["hoop_stretch"]),
    "plastic": ("Radial plastic stretch", lambda p: p["radial_plastic_stretch"]),
    "mu": ("Potential / kT", lambda p: p["chemical_potential_J_per_mol"] / (GAS_CONSTANT * 300)),
    "radial": ("Radial stress / yield", lambda p: p["radial_stress_Pa"] / YIELD),
    "hoop": ("Hoop stress / yield", lambda p: p["hoop_stress_Pa"] / YIELD),
    "mises": ("Equivalent stress / yield", lambda p: p["von_mises_Pa"] / YIELD),
}


def fields(number: int, title: str, names: str, profiles: Mapping[str, Profile]) -> None:
    chosen = [FIELDS[name] for name in names.split()]
    with sheet(f"zhao-{number}", title, *(("R / A", label) for label, _ in chosen)) as panels:
        for axes, (_, field) in zip(panels, chosen, strict=True):
            for label, profile in profiles.items():
                axes.plot(profile["position_m"] / RADIUS, field(profile), label=label)


def over_time(result: Result) -> dict[str, Profile]:
    return {f"Dt/A² = {t / DIFFUSION_TIME:.3f}": p for t, p in result.profiles().items() if t > 0}


def last(result: Result) -> Profile:
    return list(result.profiles().values())[-1]


def sphere(**changes: Any) -> Result:
    return run("sphere", {key.replace("__", "."): value for key, value in changes.items()})


def draw() -> None:
    rates = {
        f"τ = {1 / rate:g} h": sphere(protocol__values__rate=f"{rate}C") for rate in (2, 1, 0.5)
    }
    hour = rates["τ = 1 h"]
    fields(4, "A sphere charged in τ = 1 h", " ".join(FIELDS), over_time(hour))

    elastic = sphere(regions__silicon__plasticity=False).profiles()[480.0]
    both = {"with yield": hour.profiles()[480.0], "without": elastic}
    fields(5, "The effect of yield, at Dt/A² = 0.048", "soc plastic radial hoop", both)

    uncoupled = sphere(physics__stress_coupling=False)
    both = {"stress in the potential": last(hour), "none": last(uncoupled)}
    fields(6, "The effect of stress on diffusion, at the end", "soc mu radial hoop", both)

    finals = {label: last(result) for label, result in rates.items()}
    fields(7, "The effect of the rate, at the end", "soc ratio radial hoop", finals)

    with sheet("zhao-8", "Tension at the centre", ("Dt/A²", "Stress / yield")) as (axes,):
        for label, result in rates.items():
            stress = result["centre_stress_Pa"] / YIELD
            axes.plot(result["time_s"] / DIFFUSION_TIME, stress, label=label)

    emptied = sphere(
        regions__silicon__initial_soc=1,
        protocol={"steps": ["Delithiate at 2C until surface_soc = 0"]},
    )
    fields(9, "A sphere discharged in τ = 0.5 h", "soc radial hoop mises", over_time(emptied))

    for label, result in (rates | {"τ = 1 h, uncoupled": uncoupled}).items():
        end, peak = result["time_s"][-1] / DIFFUSION_TIME, result["centre_stress_Pa"].max()
        print(f"sphere, {label}: ends at Dt/A² = {end:.4f}, centre stress peaks at {peak:.4g} Pa")
