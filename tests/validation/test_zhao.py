"""The plastic sphere of Zhao, Pharr, Cai, Vlassak and Suo (2011), as in docs/validation.md.

The values are those of a separate solver of the paper's equations, converged to 0.3%.
"""

import pytest
from support import LINE, shipped

import lithiax

pytestmark = pytest.mark.slow

DIFFUSION_TIME = 1e4
"""A^2 / D, in seconds."""


@pytest.mark.parametrize(
    ("changes", "end", "tolerance", "peak"),
    [
        ({}, 0.314242, 0.01, 4.00713e9),
        ({"protocol.values.rate": "2C"}, 0.123242, 0.01, 4.67567e9),
        ({"protocol.values.rate": "C/2"}, 0.697571, 0.01, 3.01641e9),
        ({"physics.stress_coupling": False}, 0.0807947, 0.02, 4.64873e9),
    ],
    ids=["1 h", "half an hour", "2 h", "uncoupled"],
)
def test_the_end_of_charge_and_the_peak_of_tension_at_the_centre(changes, end, tolerance, peak):
    sphere = lithiax.run(shipped("sphere", LINE | changes))
    assert sphere["time_s"][-1] / DIFFUSION_TIME == pytest.approx(end, rel=tolerance)
    assert sphere["centre_stress_Pa"].max() == pytest.approx(peak, rel=0.02)  # as the README says
