"""Draw the README's picture from the gallery's runs: `python docs/site/cover.py`."""

import io
from pathlib import Path

import runs
from gallery import Exhibit
from matplotlib.figure import Figure
from PIL import Image

ROOT = Path(__file__).resolve().parents[2]
SHOWN = (
    ("nanotube", "plastic_strain", "Flow", "Plastic strain in a nanotube"),
    ("pillar_111_mesh", "soc", "Fronts", "Lithium in a <111> pillar"),
    ("lfp_particles", "soc", "Phases", "Lithium in LiFePO$_4$"),
    ("nmc_polycrystal", "von_mises_Pa", "Grains", "Stress in NMC811"),
    ("coating_bursts", "soc", "Cracks", "A particle bursts its coat"),
    ("packing", "von_mises_Pa", "Contact", "Stress between two plates"),
)
"""An example, one of its fields, a title and a caption."""


def draw(path: Path) -> None:
    figure = Figure((2.3 * len(SHOWN), 2.9), layout="constrained")
    for axes, (name, field, title, caption) in zip(
        figure.subplots(1, len(SHOWN)), SHOWN, strict=True
    ):
        exhibit = Exhibit.of(runs.finished(name, ROOT / "out" / "gallery"))
        axes.imshow(Image.open(io.BytesIO(exhibit.images[field])))
        axes.set_title(title, weight="bold", size=15)
        axes.text(0.5, -0.03, caption, transform=axes.transAxes, ha="center", va="top", size=10.5)
        axes.set_axis_off()
    figure.savefig(path, dpi=110)


if __name__ == "__main__":
    draw(ROOT / "docs" / "cover.png")
