"""Roper, Chapman and Please (2019): figures 3 to 13, and their optimum in finite strain.

The library's open-circuit formulas stand in for the measured curves of the paper.
"""

import numpy as np
from sheets import problem, sheet

import lithiax
from lithiax.messages import silenced

SOCS = np.unique(np.r_[np.geomspace(1e-5, 0.05, 150), np.linspace(0.05, 0.999, 250)])
FRACTIONS = np.unique(np.r_[np.geomspace(1e-3, 0.1, 40), np.linspace(0.1, 0.99, 90)])
SHOWN = (0.05, 0.25, 0.5, 0.75, 0.95)
SILICON = problem("core_shell").lookup("regions.core.max_concentration")
FRACTION, MISES = "Core fraction ψ", "Largest von Mises stress (GPa)"

type Table = dict[str, np.ndarray]


def table(fractions: object, socs: object, coupled: bool = True) -> Table:
    """Every column by the closed form, as an array (fraction, soc)."""
    changes = {"equilibrium.soc": np.array(socs).tolist(), "physics.stress_coupling": coupled}
    with silenced():
        history = lithiax.core_shell(problem("core_shell", changes), np.array(fractions)).history
    columns = {name: column.reshape(-1, np.size(socs)) for name, column in history.items()}
    return columns | {"Q": columns["lithium_mol_per_m3"] / SILICON}


def against_soc(
    number: int, title: str, label: str, solid: np.ndarray, dashed: object = ()
) -> None:
    with sheet(f"roper-{number}", title, ("SOC", label)) as (axes,):
        for fraction, values in zip(SHOWN, solid, strict=True):
            axes.plot(SOCS, values, label=f"ψ = {fraction}")
        for n, values in enumerate(dashed):
            axes.plot(SOCS, values, "--", color=f"C{n}")


def draw() -> None:
    sharing()
    design()
    beyond()


def sharing() -> None:
    for coupled, shares, voltage in ((True, 3, 5), (False, 6, 7)):
        at, how = table(SHOWN, SOCS, coupled), "" if coupled else ", uncoupled"
        against_soc(shares, f"Core and shell (dashed){how}", "soc", at["core.soc"], at["shell.soc"])
        against_soc(voltage, f"Chemical potential{how}", "μ / F (V)", -at["voltage_V"])
    at = table(SHOWN, SOCS)
    core, shell = (3e-9 * at[f"{name}.mean_stress_Pa"] for name in ("core", "shell"))
    against_soc(4, "Core and shell (dashed)", "tr σ (GPa)", core, shell)
    against_soc(12, "Stress at the interface", MISES, at["max_von_mises_Pa"] / 1e9)


def design() -> None:
    at = table(FRACTIONS, socs := (0.1, 0.25, 0.5, 0.75, 1.0))
    for number, title, label, values in (
        (8, "Expanded volume", "V", at["volume_ratio"]),
        (9, "Stress at the interface", MISES, at["max_von_mises_Pa"] / 1e9),
        (10, "Lithium per expanded volume", "Q / V", at["Q"] / at["volume_ratio"]),
    ):
        with sheet(f"roper-{number}", title, (FRACTION, label)) as (axes,):
            axes.plot(FRACTIONS, values, label=[f"SOC {soc:g}" for soc in socs])
    at = table(FRACTIONS, SOCS)
    for number, name, values, limits in (
        (11, "V", at["volume_ratio"], (1.2, 1.4, 1.6, 1.8, 2.0)),
        (13, "stress in GPa", at["max_von_mises_Pa"] / 1e9, (0.5, 1, 2, 4, 8)),
    ):
        with sheet(f"roper-{number}", f"Most lithium under a limit on {name}", (FRACTION, "Q")) as (
            axes,
        ):
            peaks = np.maximum.accumulate(values, axis=1)  # a limit holds all the way
            for limit in limits:
                most = [np.interp(limit, *row) for row in zip(peaks, at["Q"], strict=True)]
                axes.plot(FRACTIONS, most, label=f"{limit:g}")


def beyond() -> None:
    """By finite elements, fully lithiated. The yield stresses are assumed."""
    finite = {"physics.strain": "finite"}
    flowing = {f"regions.{name}.yield_stress": "1 GPa" for name in ("core", "shell")}
    fractions = [0.01, 0.03, 0.055, *np.linspace(0.1, 0.9, 9).tolist(), 0.99]
    panels = (FRACTION, "Q / V"), (FRACTION, "V"), (FRACTION, MISES)
    with sheet("roper-beyond", "The full particle beyond small strain", *panels) as (a, b, c):
        for label, changes in {"small": {}, "finite": finite, "plastic": finite | flowing}.items():
            base = problem("best_density", changes)
            with silenced():
                runs = [lithiax.run(base.replace({"geometry.core_fraction": f})) for f in fractions]
            lithium, volume, stress = (
                np.array([result[column][-1] for result in runs])
                for column in ("lithium_mol_per_m3", "volume_ratio", "max_von_mises_Pa")
            )
            density = lithium / SILICON / volume
            a.plot(fractions, density, "o-", label=label)
            b.plot(fractions, volume, "o-")
            c.semilogy(fractions, stress / 1e9, "o-")
            print(
                f"core-shell, {label}: Q/V is best at {fractions[density.argmax()]:.2f}, "
                f"{density.max():.4f}; at 0.5 it is {density[7]:.4f} with {stress[7]:.3g} Pa; "
                f"V = 1.2 at {np.interp(1.2, volume, fractions):.4f}, "
                f"with Q = {np.interp(1.2, volume, lithium) / SILICON:.4f}"
            )
