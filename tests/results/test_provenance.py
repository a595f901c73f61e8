"""A summary names the exact code, in a checkout and in what is built from one."""

import shutil
import subprocess
import sys
import zipfile

import pytest
from support import LINEAR, ROOT, solid

import lithiax
from lithiax.results.provenance import PACKAGE, commit, digest


def git(folder, *words):
    line = ["git", "-C", folder, "-c", "user.name=A", "-c", "user.email=a@example.org", *words]
    return subprocess.check_output(line, text=True).strip()


def committed(folder):
    git(folder, "init", "--quiet")
    git(folder, "add", ".")
    git(folder, "commit", "--quiet", "--message", "Begin")
    return git(folder, "rev-parse", "HEAD")


def package_in(folder):
    folder.mkdir(parents=True)
    (folder / "law.py").write_text("swelling = 3\n")
    return folder


def test_a_run_records_its_code():
    versions = lithiax.run(solid(LINEAR, ["Lithiate at 1C for 1 s"])).summary["versions"]
    assert (versions["commit"], versions["source"]) == (commit(PACKAGE), digest(PACKAGE))


@pytest.mark.skipif(not shutil.which("git"), reason="needs git")
def test_an_edit_shows_in_the_commit_and_in_the_digest(tmp_path):
    package = package_in(tmp_path / "src" / "lithiax")
    head, before = committed(tmp_path), digest(package)
    (tmp_path / "notes.txt").touch()
    assert (commit(package), digest(package)) == (head, before)
    (package / "law.py").write_text("swelling = 4\n")
    assert commit(package) == f"{head}+modified" and digest(package) != before


@pytest.mark.skipif(not shutil.which("git"), reason="needs git")
def test_the_repository_that_holds_an_environment_is_not_taken_for_ours(tmp_path):
    package = package_in(tmp_path / "site-packages" / "lithiax")
    committed(tmp_path)
    assert commit(package) == "unknown"


def test_a_checkout_on_a_machine_without_git(tmp_path, monkeypatch):
    (tmp_path / ".git").mkdir()
    monkeypatch.setenv("PATH", "")
    assert commit(package_in(tmp_path / "src" / "lithiax")) == "unknown"


@pytest.mark.slow
def test_a_wheel_from_a_source_archive_knows_its_commit_and_has_the_same_digest(tmp_path):
    checkout = tmp_path / "checkout"
    for name in ("src", "scripts", "problems", "meshes"):
        shutil.copytree(ROOT / name, checkout / name)
    for name in ("pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(ROOT / name, checkout)
    head = committed(checkout)
    line = [sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path, checkout]
    subprocess.run(line, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "installed")
    package = tmp_path / "installed" / "lithiax"
    assert (commit(package), digest(package)) == (head, digest(PACKAGE))
