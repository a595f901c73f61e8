"""The manual's commands and snippets do as it says, its links hold, and it leaves out no name."""

import json
import os
import re
import subprocess
import sys
from decimal import Decimal
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from support import ROOT, ends, shipped

from lithiax import Result
from lithiax.problem.columns import history_columns
from lithiax.problem.problem import json_schema

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.M | re.S)
NUMBER = r"-?\d+(?:\.\d+)?(?:e[-+]?\d+)?"


def blocks(page):
    return [block for block in BLOCK.findall(page.read_text()) if block[0] != "console"]


def numbers(text):
    return [float(number) for number in re.findall(NUMBER, text)]


def promised_files(text):
    """What the commands or the code of a block say that they write."""
    patterns = (r"(?:--out|--draw| >) ([\w./-]+\.\w+)", r'savefig\("(.+?)"', r'"([\w-]+\.out)"')
    named = [name for pattern in patterns for name in re.findall(pattern, text)]
    named += [f"{name}.toml" for name in re.findall(r"lithiax example (\w+)", text)]
    unnamed = re.findall(r"lithiax run (?!.*--out)(?:\S*/)?(\w+)\.toml", text)
    return [Path(name) for name in named + [f"{stem}.out" for stem in unnamed]]


def check_file(path):
    if path.is_dir():
        assert Result.load(path).summary["status"] == "complete"
        assert "<svg" in (path / "report.html").read_text()
    elif path.suffix == ".png":
        with Image.open(path) as image:
            assert np.ptp(image.convert("L")) > 100, f"{path} is blank"
    else:
        assert path.read_text().strip()


def check_printed(code, printed):
    """A line `print(...)  # 0.31 and some words` prints a number that rounds to 0.31."""
    assert not re.search(r"\b(nan|inf)\b", printed)
    assert printed or not re.search(r"^print\(", code, re.M)
    for claim in re.findall(rf"print\(.*\)  # ({NUMBER})", code):
        assert any(rounds_to(value, claim) for value in numbers(printed)), (claim, printed)


def rounds_to(value, claim):
    return abs(value - float(claim)) <= 10.0 ** Decimal(claim).as_tuple().exponent / 2


def claimed(page, words):
    """The number that follows these words on the page."""
    return re.search(rf"{words} ({NUMBER})", " ".join(page.read_text().split()))[1]


def check_readme(page, printed):
    assert rounds_to(numbers(printed)[0], claimed(page, r"# [\d.]+ against"))


def check_tutorial(page, printed):
    tube, elastic = Result.load("nanotube.out"), Result.load("elastic.out")
    assert rounds_to(tube["soc"].max(), claimed(page, "reaches a state of charge of"))
    assert rounds_to(elastic["soc"].max(), claimed(page, "holds the tube to"))
    assert Path("nanotube.out/fields.xdmf").exists()
    swept = study("sweep")["peak_soc"]
    assert swept[0] > swept[1] > swept[2]
    assert swept[1] == pytest.approx(tube["soc"].max(), abs=1e-3)  # the same answer on the line
    assert "+/-" in printed and Result.load("particle.out").summary["verification"]
    assert len(re.findall(rf"^\d+ nm {NUMBER} GPa$", printed, re.M)) == 3


def check_studies(page, printed):
    sweep = study("sweep")
    assert list(sweep["status"]) == ["complete"] * 4
    assert sweep["max_von_mises_Pa"] == pytest.approx([1e9, 2e9] * 2, rel=0.01)
    assert all((sweep.folder / case / "history.csv").exists() for case in sweep["folder"])
    volume = Result.load("looser.out").summary["headline"]["max of volume_ratio"]
    assert volume == pytest.approx(1.8, rel=1e-4)


def check_problem_file(page, printed):
    assert "geometry" in json.loads(Path("lithiax.json").read_text())["properties"]
    result = Result.load("protocol.out")
    assert ends(result, "soc")[0] == pytest.approx(0.2, abs=1e-5)
    assert ends(result, "voltage_V")[-3:-1] == pytest.approx(0.05, abs=1e-5)
    assert ends(result, "c_rate")[-2] == pytest.approx(1 / 50, rel=1e-3)


def check_tables(page, printed):
    assert rounds_to(Result.load("measured.out")["soc"][-1], claimed(page, "a state of charge of"))


def check_meshes(page, printed):
    assert {"silicon", "skin", "foot", "nm", "unknowns"} <= set(re.findall(r"\w+", printed.lower()))
    assert Result.load("rod.out")["soc"][-1] == pytest.approx(0.01 + 10 / 60, rel=1e-5)


def check_custom_laws(page, printed):
    ours, usual = numbers(printed)[:2]
    assert ours < 0 and usual < 0 and ours != pytest.approx(usual, rel=0.01)


def check_modules(page, printed):
    assert rounds_to(numbers(printed)[0], claimed(page, "The particle warms by"))
    assert Result.load("warm.out")["mean_warming_K"][-1] == pytest.approx(1, rel=1e-4)


def check_clusters(page, printed):
    assert printed.count("Results are in") == 1  # one job, and not two copies


def study(kind):
    found = (Result.load(path.parent) for path in Path().glob("*/summary.json"))
    (only,) = (result for result in found if result.summary["kind"] == kind)
    return only


CLAIMS = {
    "README": check_readme,
    "tutorial": check_tutorial,
    "studies": check_studies,
    "problem-file": check_problem_file,
    "tables": check_tables,
    "meshes": check_meshes,
    "custom-laws": check_custom_laws,
    "modules": check_modules,
    "clusters": check_clusters,
}
"""What a page says in its prose, beyond the files and printed numbers that its blocks name."""


@pytest.mark.slow
@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=lambda p: p.stem)
def test_the_blocks_of_a_page_run_in_order_and_do_as_it_says(page, here, capfd):
    (here / "problems").symlink_to(ROOT / "problems")
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}
    names, printed = {}, []
    for language, text in blocks(page):
        if language not in ("sh", "python"):
            (here / re.match(r"(?:#|//) (\w+\.\w+)\n", text)[1]).write_text(text)
            continue
        if language == "sh":
            subprocess.run(["sh", "-ec", text], env=environment, check=True, timeout=600)
        else:
            exec(text, names)
        printed.append(capfd.readouterr().out)
        check_printed(text, printed[-1])
        for path in promised_files(text):
            check_file(path)
    if page.stem in CLAIMS:
        CLAIMS[page.stem](page, "".join(printed))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_to_files_and_headings(page):
    for name, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / (name or page.name)
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text().lower(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings]


def test_every_key_and_column_is_described():
    schema, text = json_schema(), "".join(page.read_text() for page in PAGES)
    words = set(re.findall(r"\w+", " ".join(re.findall(r"`+([^`]+)`+", text))))
    tables = [schema, *schema["$defs"].values()]
    assert {key for table in tables for key in table.get("properties", ())} <= words
    problems = [shipped(name) for name in ("film", "wire", "core_shell")]
    assert {name.split(".")[-1] for p in problems for name in history_columns(p)} <= words


def test_the_readme_leads_to_every_page():
    """The site's sidebar is made from its table."""
    table = (ROOT / "README.md").read_text().partition("## Manual")[2]
    pages = {path.name for kind in ("md", "ipynb") for path in ROOT.glob(f"docs/*.{kind}")}
    assert pages <= set(re.findall(r"\(docs/([\w.-]+)\)", table))


@pytest.mark.parametrize("path", sorted(ROOT.glob("problems/*.toml")), ids=lambda path: path.stem)
def test_an_example_opens_with_its_lines_for_the_gallery(path):
    assert re.match(r"# \S.{40}", path.read_text())
