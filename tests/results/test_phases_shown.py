"""What the report makes of two phases, and of a quarter of a section."""

import numpy as np
import pytest
import sample_folder
from sample_folder import RADIUS, block, read

from lithiax import Result
from lithiax.report.shading import pictured_frame
from lithiax.report.surface import surface_of
from lithiax.results.fields import Frame
from lithiax.results.headline import headline

FRONTS = {"columns": ["crystalline_fraction"], "fields": {"crystalline_fraction": ""}}
PHASES = {"columns": ["rich_phase_fraction", "mixed_fraction"], "fields": {"phase": ""}}


@pytest.mark.parametrize(("left", "frame"), [(0.0, 1), (0.3, 2)])
def test_a_crystal_is_pictured_while_some_of_it_is_left(tmp_path, left, frame):
    sample_folder.write(
        tmp_path,
        columns=lambda share: {"crystalline_fraction": 1 - (1 - left) * share},
        fields=lambda share, x: {"crystalline_fraction": 0.9 * (x < 1 - share)},
        modules={"fronts": FRONTS},
    )
    result, texts = Result.load(tmp_path), read(tmp_path).texts
    assert pictured_frame(result) == frame
    numbers = {name: x for name, x in headline(result).items() if "crystal" in name}
    assert numbers == {"final_crystalline_fraction": pytest.approx(left)}
    at = len(texts) - texts[::-1].index("Crystalline fraction")
    assert texts[at + 1 : at + 4] == ["0", "0.5", "1"] and "Crystal that is left" in texts


@pytest.mark.parametrize(("mixed", "frame"), [(0.1, 1), (1.0, 2)], ids=["separated", "uniform"])
def test_phases_are_pictured_when_they_lie_side_by_side(tmp_path, mixed, frame):
    sample_folder.write(
        tmp_path,
        columns=lambda s: {"rich_phase_fraction": s, "mixed_fraction": 4 * mixed * s * (1 - s)},
        fields=lambda share, x: {"phase": 1.0 * (x < share)},
        modules={"phases": PHASES},
    )
    assert pictured_frame(Result.load(tmp_path)) == frame
    expected = {"Phases", "Phase", "Lithium-rich phase fraction", "Peak mixed fraction"}
    assert expected <= set(read(tmp_path).texts)


@pytest.mark.parametrize(
    ("motion", "quarters"),
    [
        (lambda x, y: (x, y), 4),
        (lambda x, y: (x * y, y), 1),  # clamped to its floor
        (lambda x, y: (x * (1 - x), y), 1),  # between two walls
        (lambda x, y: (x - 0.5, y), 1),  # a half, which swells about its middle
    ],
)
def test_only_a_free_quarter_is_shown_with_its_mirror_images(motion, quarters):
    mesh = block("quadrilateral", "plane-strain")
    moved = np.c_[*motion(*mesh.points.T[:2] / RADIUS), 0 * mesh.points[:, 2]] * RADIUS
    surface = surface_of(Frame(0.0, mesh, {"displacement": moved}))
    assert np.prod(np.ptp(surface.reference[:, :2], axis=0)) / RADIUS**2 == pytest.approx(quarters)
    assert len(surface.outline()) == 32 * quarters**0.5  # no seam is drawn
