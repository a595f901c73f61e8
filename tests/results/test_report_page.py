import io
import re
import subprocess
import sys
from xml.etree import ElementTree

from mpi4py import MPI

import browser
import numpy as np
import pytest
import sample_folder
from matplotlib import pyplot
from PIL import Image
from sample_folder import NASTY, RADIUS, SHOWN, Page, block, read

from lithiax.errors import InputError
from lithiax.report import palette, svg
from lithiax.report.publish import rebuild
from lithiax.report.raster import rasterise
from lithiax.report.surface import surface_of
from lithiax.result import Result
from lithiax.results.charts import Chart, Series
from lithiax.results.folder import RunFolder


@pytest.fixture
def folder(tmp_path):
    return sample_folder.write(tmp_path)


def test_the_report_stands_alone_and_holds_numbers_sources_and_warnings(folder):
    page = read(folder)
    assert all(address.startswith(("#", "data:image/")) for address in page.addresses)
    expected = {"2 h", "1.25 GPa", "0.1 V", "80 GPa", "Table 1", "time is up", "Warnings"}
    assert expected | {"Voltage against state of charge", "Profiles"} <= set(page.texts)


def test_users_text_stays_text_in_every_file(folder):
    page = read(folder)
    assert not {"script", "img"} & set(page.tags) and page.texts.count(SHOWN) == 4
    for name in ("history.svg", "profiles.svg", "fields.xdmf"):
        tags = {node.tag.rpartition("}")[2] for node in ElementTree.parse(folder / name).iter()}
        assert tags and not {"script", "img"} & tags
    assert Result.load(folder).frame().mesh.region_names == (NASTY,)


@pytest.mark.slow
def test_a_real_browser_shows_the_text_and_paints_the_curves_and_fields(folder):
    text, seen = browser.visit((folder / "report.html").as_uri(), folder)
    built = Page(text)
    assert built.texts.count(SHOWN) == 4 and "script" not in built.tags
    for code, least in ((palette.LINES[0], 500), (palette.SEQUENTIAL[5], 1500)):
        assert (np.abs(seen - list(bytes.fromhex(code[1:]))).max(axis=2) < 12).sum() > least


def test_a_sphere_is_a_disc_coloured_by_radius_at_its_deformed_size(folder):
    image, (rows, columns) = read(folder).images()[0], np.indices((400, 400)) - 199.5
    radius, colours = np.hypot(rows, columns) / 194, palette.gradient(palette.SEQUENTIAL, 1001)
    inside = radius < 0.99
    expected = colours[np.rint(1000 * radius[inside]).astype(int)]
    assert np.abs(image[inside].astype(int) - expected).max() <= 4
    assert (image[radius > 1.01] == 255).all()
    ruler = re.search(r'd="M6 416h([\d.]+)".*?>(\d+) nm<', (folder / "report.html").read_text())
    assert float(ruler[1]) / int(ruler[2]) == pytest.approx(194 / (2e9 * RADIUS), rel=1e-2)


@pytest.mark.parametrize(
    ("cell_type", "symmetry", "faces"),
    [("quadrilateral", "axisymmetric", 1), ("hexahedron", "solid", 6)],
)
def test_only_the_outside_is_drawn_whatever_the_partition(tmp_path, cell_type, symmetry, faces):
    surface = surface_of(
        Result.load(sample_folder.write(tmp_path, block(cell_type, symmetry))).frame()
    )
    a, b, c = surface.deformed[surface.triangles].transpose(1, 0, 2) / (2 * RADIUS)
    assert np.linalg.norm(np.cross(b - a, c - a), axis=1).sum() / 2 == pytest.approx(faces)
    assert len(surface.outline()) == (32 if faces == 1 else 0)


@pytest.mark.parametrize("order", [[0, 1], [1, 0]])
def test_of_two_triangles_that_cut_each_other_each_pixel_shows_the_nearer(order):
    level, sloping = [(0, 0, 5), (20, 0, 5), (0, 20, 5)], [(0, 0, 0), (20, 0, 20), (0, 20, 0)]
    corners = np.array([level, sloping], dtype=float)[order]
    pixels, triangles, weights = rasterise(corners, 10)
    assert sorted(pixels) == list(range(100))
    row, column = np.divmod(pixels, 10)
    expected = np.c_[column + 0.5, row + 0.5, np.minimum(column + 0.5, 5)]
    assert np.einsum("kn,nkd->nd", weights, corners[triangles]) == pytest.approx(expected)


def test_a_line_breaks_at_a_gap():
    chart = Chart("", "x", "y", [Series(range(6), [np.nan, 1, 2, np.nan, 2, 1])])
    path = ElementTree.fromstring(svg.element(svg.draw(chart)))[-1].get("d")
    assert [len(piece.split()) for piece in path.split("M")] == [0, 4, 4]


def test_a_line_passes_through_its_ticks_and_keeps_a_spike_among_many_points():
    x = np.linspace(0, 4e-8, 100_001)
    y = np.where(np.arange(len(x)) == 25_000, 3e9, 0.0)
    drawn = ElementTree.fromstring(
        svg.element(svg.draw(Chart("", "size_m", "stress_Pa", [Series(x, y)])))
    )
    labels = {node.text: node for node in drawn.iter("text")}
    points = np.array(drawn[-1].get("d")[1:].split(), dtype=float).reshape(-1, 2)
    assert {"Size (nm)", "Stress (GPa)"} <= set(labels) and len(points) < 2000
    tick = float(labels["10"].get("x")), float(labels["3"].get("y")) - 4
    assert points[points[:, 1].argmin()] == pytest.approx(tick, abs=0.11)


@pytest.mark.parametrize("y", [[], [np.nan], [0.0], [2.0, 2.0], [-1.0, np.nan, 1e-300, 1e9]])
@pytest.mark.parametrize("log", [False, True])
def test_awkward_series_are_drawn_without_nan(y, log):
    chart = Chart("t", "x", "y", [Series(range(len(y)), y, "a", "both")], log, log)
    text = svg.document([svg.draw(chart)])
    assert ElementTree.fromstring(text) is not None and not re.search("nan|inf", text)


def test_a_run_that_failed_before_its_first_row_has_a_report_that_says_so(tmp_path):
    with RunFolder(tmp_path, MPI.COMM_SELF) as folder:
        folder.write_summary({"status": "failed", "message": "step 1 failed"})
    rebuild(tmp_path)
    assert {"failed", "step 1 failed"} <= set(read(tmp_path).texts)


def test_an_ordinary_report_imports_no_heavy_library(tmp_path):
    script = (
        "import sys, sample_folder; sample_folder.write(sys.argv[1])\n"
        "assert not {'matplotlib', 'pyvista', 'vtkmodules', 'scipy', 'pandas'} & set(sys.modules)"
    )
    beside = sample_folder.__file__.removesuffix("sample_folder.py")
    subprocess.run([sys.executable, "-c", script, tmp_path], cwd=beside, check=True, timeout=100)


def test_rebuilding_renders_the_revolved_body_and_animates_it(folder, caplog):
    made = rebuild(folder, animate=True)
    assert "cannot render" not in caplog.text, "install OpenGL: see scripts/system-packages.sh"
    assert [path.name for path in made] == ["report.html", "animation.gif"]
    assert read(folder).tags.count("img") == 3
    covered = (read(folder).images()[0] != 255).any(axis=2)
    width, height = (covered.any(axis=axis).sum() for axis in (0, 1))
    assert covered.sum() == pytest.approx(np.pi / 4 * width * height, rel=0.06)
    with Image.open(made[1]) as animation:
        assert animation.n_frames == 3


def test_a_machine_that_cannot_render_still_gets_its_report(folder, monkeypatch, caplog):
    crashing = folder / "crashing"
    crashing.mkdir()
    (crashing / "pyvista.py").write_text("import os; os._exit(134)")
    monkeypatch.syspath_prepend(crashing)
    (folder / "report.html").unlink()
    assert rebuild(folder, animate=True) == [folder / "report.html"]
    assert "cannot render" in caplog.text and "134" in caplog.text
    assert "1.25 GPa" in read(folder).texts and len(read(folder).images()) == 2


def test_a_folder_in_use_or_without_results_gets_no_report(folder):
    with RunFolder(folder, MPI.COMM_SELF, resume=True), pytest.raises(InputError, match="in use"):
        rebuild(folder)
    with pytest.raises(InputError, match="not an output folder"):
        rebuild(folder / "fields")


@pytest.mark.filterwarnings("ignore:Glyph")
def test_a_result_has_arrays_plots_and_a_pandas_view(folder):
    pyplot.switch_backend("agg")
    result = Result.load(folder)
    (axes,) = result.plot("max_von_mises_Pa").axes
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("Time (h)", "Largest von Mises stress (GPa)")
    assert axes.lines[0].get_xydata().tolist() == [[0, 0], [1, 0.625], [2, 1.25]]
    assert len(result.plot_profiles().axes[0].lines) == 3
    result.plot().savefig(io.BytesIO(), dpi=20)
    pyplot.close("all")
    with pytest.raises(KeyError, match="voltage_V"):
        result.plot("voltage")
    assert result.to_pandas()["soc"].tolist() == [0, 0.375, 0.75]
