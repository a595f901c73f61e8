"""The manual's commands and snippets run, its links lead somewhere, and it leaves out no name."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from support import ROOT, shipped

from lithiax.problem.columns import history_columns
from lithiax.problem.problem import json_schema

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.M | re.S)


def blocks(page):
    return [block for block in BLOCK.findall(page.read_text()) if block[0] != "console"]


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=lambda p: p.stem)
def test_the_blocks_of_a_page_run_in_order(page, here):
    (here / "problems").symlink_to(ROOT / "problems")
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}
    names = {}
    for language, text in blocks(page):
        if language == "sh":
            subprocess.run(["sh", "-ec", text], env=environment, check=True, timeout=600)
        elif language == "python":
            exec(text, names)
        else:
            (here / re.match(r"(?:#|//) (\w+\.\w+)\n", text)[1]).write_text(text)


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
