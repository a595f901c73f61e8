"""The film and the nanotube of Di Leo, Rejovitzky and Anand (2015), as in docs/validation.md.

The values are those of a separate solver of the paper's equations, converged to 0.3%.
"""

from functools import cache

import pytest
from support import LINE, ends, shipped

import lithiax

SOC_TOLERANCE = 0.003


@cache
def tube(rate, plastic=True):
    elastic = {} if plastic else {"regions.silicon.plasticity": False}
    return lithiax.run(shipped("nanotube", LINE | elastic | {"protocol.values.rate": rate}))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rate", "plastic", "socs"),
    [
        ("1C", True, [0.691175, 0.0884006, 0.691175]),
        ("1C", False, [0.314435, 0.0424965, 0.314435]),
        ("C/10", True, [0.886265, 0.0469565, 0.886265]),
        ("20C", True, [0.382233, 0.177822, 0.386137]),
    ],
)
def test_the_tube_reaches_its_cut_offs_at_these_states_of_charge(rate, plastic, socs):
    assert ends(tube(rate, plastic), "soc") == pytest.approx(socs, abs=SOC_TOLERANCE)


@pytest.mark.parametrize(("plastic", "soc"), [(True, 0.691175), (False, 0.314435)])
def test_the_capacity_is_right_to_four_digits_as_the_readme_says(plastic, soc):
    assert tube("1C", plastic)["soc"][-1] == pytest.approx(soc, abs=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rate", "work", "share", "strain"),
    [("1C", 1.23646e9, 0.203, 2.84183), ("C/10", 1.54878e9, 0.459, 4.20698)],
)
def test_plastic_flow_in_the_tube_over_a_closed_cycle(rate, work, share, strain):
    result = tube(rate, True)
    totals = (
        ends(result, f"{cause}_dissipation_J_per_m3")
        for cause in ("plastic", "reaction", "diffusion")
    )
    plastic, reaction, diffusion = (total[2] - total[0] for total in totals)
    assert plastic == pytest.approx(work, rel=0.02)
    assert plastic / (plastic + reaction + diffusion) == pytest.approx(share, rel=0.02)
    assert result["max_plastic_strain"][-1] == pytest.approx(strain, rel=0.05)


@pytest.mark.slow
def test_the_stress_of_the_film_at_c_over_8():
    steps = ["Lithiate at C/8 until 0.01 V", "Delithiate at C/8 until 1 V"]
    film = lithiax.run(shipped("film", LINE | {"protocol.steps": steps}))
    assert film["film_stress_Pa"].min() == pytest.approx(-1.16535e9, rel=0.03)
    assert ends(film, "film_stress_Pa") == pytest.approx([-4.8281e8, 7.17547e8], rel=0.02)
    assert ends(film, "soc") == pytest.approx([0.813448, 0.0687723], abs=SOC_TOLERANCE)
