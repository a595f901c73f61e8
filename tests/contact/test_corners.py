"""What the search finds at corners, with the faces moved by hand."""

import numpy as np
import pytest
from contact.bodies import block, meshed, polygon

from lithiax import Simulation


def _active_set(folder, script):
    model = Simulation(meshed(folder, script, physics={}, contact={"friction": 0})).model
    return model.modules["contact"].active_set, model.length / 1e-9


def _overlap(active_set, positions):
    """The deepest that bears a force."""
    active_set.update(positions)
    if not (touching := active_set.active.get(0)):
        return 0.0
    traction = touching.traction
    return (np.linalg.norm(traction.penetration, axis=1) * (traction.pressure > 0)).max()


def test_a_tip_that_slides_over_a_seam_is_as_deep_as_its_distance_from_the_nearest_face(tmp_path):
    script = block(1, "host", -20, -20, 20, 20, 10) + block(2, "host", 0, -20, 20, 20, 10)
    script += polygon(3, "lid", [(0, 0.5), (10, 3.5), (-10, 3.5)], 10)
    active_set, nm = _active_set(tmp_path, script)
    reference = active_set.surface.reference
    is_wedge, depth = reference[:, 1:] > 0.25 / nm, 0.1
    for x in np.linspace(-0.3, 0.3, 40):
        moved = reference + is_wedge * np.array([x, -0.5 - depth]) / nm
        assert _overlap(active_set, moved) * nm >= min(abs(x), depth) * (1 - 1e-6)
        assert _overlap(active_set, moved) * nm <= depth * (1 + 1e-6)


def test_a_tip_that_begins_a_step_deep_in_another_body_is_still_pushed_out(tmp_path):
    script = block(1, "host", -20, -20, 40, 20, 10)
    script += polygon(2, "lid", [(3, 0.5), (13, 10.5), (-7, 10.5)], 10)
    active_set, nm = _active_set(tmp_path, script)
    reference = active_set.surface.reference
    sunk = reference + (reference[:, 1:] > 0.25 / nm) * np.array([0, -1.2]) / nm
    active_set.update(sunk)
    active_set.start_from(sunk)
    assert _overlap(active_set, sunk.copy()) * nm == pytest.approx(0.7)


def test_a_corner_of_thin_cells_that_is_bent_and_sheared_does_not_touch_itself(tmp_path):
    script = block(1, "host", 0, 0, 100, 1, 10)
    script += "Transfinite Curve{100, 102} = 2; Transfinite Curve{101, 103} = 11;\n"
    script += "Transfinite Surface{1}; Recombine Surface{1};\n"
    active_set, _ = _active_set(tmp_path, script)
    x, y = active_set.surface.reference.T
    sheared = np.column_stack([x + 0.5 * y, y + 0.8 * x**2 / x.max()])
    active_set.update(sheared)
    active_set.start_from(sheared)
    assert _overlap(active_set, sheared.copy()) == 0
