"""The core and shell of Roper, Chapman and Please (2019), as in docs/validation.md.

The values are those of the authors' program. Its open-circuit curves are not ours, but in each
case the shell is full or empty, so that they do not matter.
"""

import pytest
from support import LINE, shipped

import lithiax

pytestmark = pytest.mark.slow

SILICON = shipped("core_shell").lookup("regions.core.max_concentration")
TOLERANCE = 0.003
FINITE = {"physics.strain": "finite"}
YIELDING = FINITE | {f"regions.{name}.yield_stress": "1 GPa" for name in ("core", "shell")}


def last_row(problem, changes):
    """By finite elements, with the paper's Q, V and the stress."""
    result = lithiax.run(problem.replace(LINE | changes))
    row = {name: column[-1] for name, column in result.history.items()}
    return row | {"Q": row["lithium_mol_per_m3"] / SILICON, "V": row["volume_ratio"]}


def optimum(name, **aim):
    """The design that the optimiser finds by the closed form, and what finite elements give it."""
    problem = shipped(name)
    best = lithiax.optimise(problem, workers=1, **aim).summary["best"]
    return best["geometry.core_fraction"], last_row(problem, best)


def test_the_most_lithium_per_volume():
    fraction, row = optimum("best_density")
    assert (fraction, row["Q"] / row["V"]) == pytest.approx((0.4828, 0.2104), rel=TOLERANCE)


def test_the_most_lithium_under_limits_on_volume():
    fraction, row = optimum("best_under_volume")
    assert (fraction, row["Q"]) == pytest.approx((0.05541, 0.1136), rel=TOLERANCE)
    _, row = optimum("best_under_volume", limits=["volume_ratio <= 1.8"])
    assert row["Q"] == pytest.approx(0.3506, rel=TOLERANCE)


def test_a_thin_shell_reaches_10_mpa_while_the_core_is_nearly_empty():
    """With the authors' curves the shell is still empty, as a low voltage keeps it here."""
    low = {"soc": [0, 1], "values": [0.1, 0.0], "unit": "V"}
    design = {"geometry.core_fraction": 0.99, "equilibrium.soc": 2e-4}
    row = last_row(shipped("core_shell", {"regions.shell.potential": low}), design)
    soc_at_10_mpa = row["core.soc"] * 10e6 / row["max_von_mises_Pa"]
    assert soc_at_10_mpa == pytest.approx(2.272e-4, rel=0.02)


@pytest.mark.parametrize(
    ("physics", "stress", "fraction", "lithium"),
    [(FINITE, 46e9, 0.055, 0.113), (YIELDING, 1e9, 0.039, 0.098)],
    ids=["elastic", "yielding"],
)
def test_in_finite_strain_pure_silicon_is_best(physics, stress, fraction, lithium):
    """Free silicon swells to 3.8. The rest has no independent value, and holds the manual true."""
    problem = shipped("best_density", physics)
    limited, half, most = (
        last_row(problem, {"geometry.core_fraction": core}) for core in (fraction, 0.5, 0.99)
    )
    assert half["Q"] / half["V"] < most["Q"] / most["V"] == pytest.approx(1 / 3.8, rel=TOLERANCE)
    assert half["max_von_mises_Pa"] == pytest.approx(stress, rel=0.02)
    assert limited["V"] == pytest.approx(1.2, rel=TOLERANCE)
    assert limited["Q"] == pytest.approx(lithium, abs=0.001)
