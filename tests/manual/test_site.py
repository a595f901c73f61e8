"""The site that `make docs` builds, with a small gallery, and its notebook."""

import os
import re
import shutil
import sys
from html.parser import HTMLParser
from pathlib import Path
from urllib.parse import unquote, urlsplit

import browser
import numpy as np
import pytest
from PIL import Image
from support import ROOT

import lithiax

pytestmark = pytest.mark.slow
EXAMPLES = ("core_shell", "best_under_volume")


@pytest.fixture(scope="module", autouse=True)
def builder_on_the_path():
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(ROOT / "docs/site")
        patch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
        yield


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    from build import build

    work = tmp_path_factory.mktemp("site")
    assert build(work / "html", work, EXAMPLES, "-D", "nb_execution_mode=off") == 0
    return work / "html"


class Addresses(HTMLParser):
    def __init__(self, page):
        super().__init__()
        self.followed, self.fetched, self.anchors = [], [], {""}
        self.feed(page.read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        named = dict(attributes)
        self.anchors.add(named.get("id"))
        if address := named.get("href") or named.get("src"):
            (self.followed if tag == "a" else self.fetched).append(urlsplit(address))


def test_every_link_holds_and_nothing_is_fetched_from_elsewhere(site):
    pages = {page: Addresses(page) for page in site.rglob("*.html") if "_static" not in page.parts}
    assert len(pages) > len(list(ROOT.glob("docs/*.md")))
    for page, found in pages.items():
        assert not any(address.netloc for address in found.fetched), page
        for address in (one for one in found.followed + found.fetched if not one.scheme):
            target = (page.parent / unquote(address.path or page.name)).resolve()
            assert target.exists(), (page, address)
            assert target not in pages or address.fragment in pages[target].anchors, (page, address)


def test_no_equation_is_left_as_tex(site):
    for source in ROOT.glob("docs/*.md"):
        page = (site / "docs" / f"{source.stem}.html").read_text("utf-8")
        assert page.count('<div class="equation"') == source.read_text("utf-8").count("$$") / 2
        prose = re.sub(r"<(pre|code|script)\b.*?</\1>|<[^>]*>", "", page, flags=re.S)
        assert not re.search(r"[$\\]", prose), source


def test_the_reference_has_all_that_is_public(site):
    anchors = Addresses(site / "docs/python.html").anchors
    assert {f"lithiax.{name}" for name in (*lithiax.__all__, "Result.plot")} <= anchors


def test_an_example_has_a_picture_its_words_and_its_file(site):
    examples = site / "docs/examples"
    page = (examples / "core_shell.html").read_text("utf-8")
    assert "share lithium in equilibrium" in page and "Largest von Mises stress" in page
    with Image.open(examples / "core_shell.png") as picture:
        assert np.ptp(picture.convert("L")) > 100
    (offered,) = site.glob("_downloads/*/core_shell.toml")
    assert offered.read_bytes() == (ROOT / "problems/core_shell.toml").read_bytes()
    assert "<svg" in (examples / "best_under_volume.svg").read_text("utf-8")


def test_a_browser_finds_a_word_with_no_server(site, tmp_path):
    page, _ = browser.visit(f"{(site / 'search.html').as_uri()}?q=Coulomb", tmp_path)
    assert "docs/contact.html" in re.search(r'<ul [^>]*class="search".*?</ul>', page, re.S)[0]


def test_a_run_is_kept_until_its_input_changes(site, tmp_path, capsys):
    import runs

    shutil.copytree(site.parent / "gallery", tmp_path, dirs_exist_ok=True)
    run = runs.finished("best_under_volume", tmp_path)
    assert not capsys.readouterr().out
    (run.folder / runs.DONE).write_text("of another file")
    runs.finished("best_under_volume", tmp_path)
    assert "lithiax optimise" in capsys.readouterr().out


def test_the_notebook_finds_the_true_material_and_a_design_on_its_limit(tmp_path):
    import nbclient
    import nbformat

    notebook = nbformat.read(ROOT / "docs/design.ipynb", 4)
    notebook.cells.append(nbformat.v4.new_code_cell('print(best["oxide.max_von_mises_Pa"].max())'))
    nbclient.execute(notebook, cwd=tmp_path, timeout=900)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    shown = [output.get("data", {}).get("text/html", "") for output in outputs]
    assert sum('class="lithiax"' in html and "<img" in html for html in shown) == 2
    assert float(outputs[-1].text) == pytest.approx(3e9, rel=0.01)

    tube = lithiax.load(ROOT / "problems/nanotube.toml")
    ours = tube.replace({"regions.silicon.material": str(tmp_path / "fit.out/fitted-silicon.toml")})
    for key in ("yield_stress.initial", "yield_stress.saturated", "rate_constant"):
        key = f"regions.silicon.{key}"
        assert ours.lookup(key) == pytest.approx(tube.lookup(key), rel=0.05)
