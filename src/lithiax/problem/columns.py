"""The columns of `history.csv`."""

from lithiax.problem import ageing, contact, cracks, fronts, phases
from lithiax.problem.contents import Contents


def history_columns(problem: Contents) -> list[str]:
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
        "film_stress_Pa": film and len(geometry.region_names) > 1 and not geometry.has_gap,
        **dict.fromkeys(cracks.columns(problem), True),
        "lithium_mol_per_m3": True,
        "charge": cycled,
        **dict.fromkeys((*ageing.columns(problem), *contact.columns(problem)), True),
        **dict.fromkeys((*phases.columns(problem), *fronts.columns(problem)), True),
    }
    own = ("soc", "mean_stress_Pa", "max_von_mises_Pa")
    regions = [f"{name}.{column}" for name in problem.regions for column in own]
    return [name for name, present in applies.items() if present] + regions + added_columns(problem)


def added_columns(problem: Contents) -> list[str]:
    """Those of the user's modules."""
    return [name for one in (problem.modules or {}).values() for name in one.module.columns]
