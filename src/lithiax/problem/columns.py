"""The columns of `history.csv`."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from lithiax.problem.problem import Problem

_UNITS = {
    "_J_per_m3": "J/m^3",
    "_J_per_m2": "J/m^2",
    "_mol_per_m3": "mol/m^3",
    "_per_m": "1/m",
    "_Pa": "Pa",
    "_V": "V",
    "_s": "s",
}


def history_columns(problem: Problem) -> list[str]:
    """Those that apply to the problem, in order."""
    geometry, cycled = problem.geometry, problem.equilibrium is None
    is_round, film = geometry.shape in ("sphere", "cylinder"), geometry.flat
    applies = {
        **dict.fromkeys(("time_s", "step", "c_rate"), cycled),
        "soc": True,
        "surface_soc": cycled,
        **dict.fromkeys(("voltage_V", "equilibrium_voltage_V", "volume_ratio"), True),
        **dict.fromkeys(
            ("max_principal_stress_Pa", "max_von_mises_Pa", "max_mean_stress_Pa"), True
        ),
        **dict.fromkeys(("max_plastic_strain", "mean_plastic_strain"), True),
        "plastic_dissipation_J_per_m3": True,
        "reaction_dissipation_J_per_m3": cycled,
        "diffusion_dissipation_J_per_m3": cycled,
        "centre_stress_Pa": is_round and not geometry.inner_radius,
        "surface_hoop_stress_Pa": is_round,
        "curvature_per_m": film,
        "film_stress_Pa": film and len(geometry.region_names) > 1,
        "energy_release_rate_J_per_m2": problem.fracture is not None,
        "energy_release_rate_spread": problem.fracture is not None,
        "lithium_mol_per_m3": True,
        "charge": cycled,
        "side_reaction_loss": problem.side_reaction is not None,
    }
    own = ("soc", "mean_stress_Pa", "max_von_mises_Pa")
    regions = [f"{name}.{column}" for name in problem.regions for column in own]
    return [name for name, present in applies.items() if present] + regions


def column_unit(column: str) -> str:
    """The SI unit that a column's name ends with."""
    return next((unit for ending, unit in _UNITS.items() if column.endswith(ending)), "")
