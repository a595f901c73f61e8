"""The scripts of the container, with stand-ins for the engines. `make image` uses a real one."""

import os
import shutil
import subprocess

import pytest
from support import ROOT

ENGINES = ("docker", "podman", "buildah")


def build(folder, working, failing="none"):
    """The status, the messages, and the engines' command lines. All others fail at `info`."""
    for engine in ENGINES:
        broken = failing if engine in working else "info"
        script = f'#!/bin/sh\necho {engine} "$@" >>"{folder}/calls"\n[ "$1" != {broken} ]\n'
        (folder / engine).write_text(script)
        (folder / engine).chmod(0o755)
    environment = os.environ | {"PATH": f"{folder}:{os.environ['PATH']}", "ENGINE": ""}
    done = subprocess.run(ROOT / "docker/build.sh", env=environment, capture_output=True, text=True)
    calls = [line.split() for line in (folder / "calls").read_text().splitlines()]
    return done.returncode, done.stderr, [call for call in calls if call[1] != "info"]


@pytest.mark.parametrize("first", range(3), ids=ENGINES)
def test_the_first_engine_that_works_builds_and_then_runs_as_a_stranger(tmp_path, first):
    status, _, calls = build(tmp_path, ENGINES[first:])
    assert status == 0 and {call[0] for call in calls} == {ENGINES[first]}
    built, ran = (call for call in calls if call[1] in ("build", "run"))
    assert f"LITHIAX_COMMIT={ran[-1]}" in built and ran[ran.index("--user") + 1] == "4321"


def test_without_an_engine_it_says_what_is_needed(tmp_path):
    status, said, calls = build(tmp_path, ())
    assert status == 1 and "Docker, Podman or Buildah" in said and not calls


def test_an_example_that_fails_fails_the_build_and_leaves_no_container(tmp_path):
    status, _, calls = build(tmp_path, ["buildah"], failing="run")
    assert status != 0 and calls[-1][1] == "rm"


@pytest.mark.skipif(os.getuid() or not shutil.which("setpriv"), reason="only root changes its user")
def test_root_becomes_the_owner_of_the_working_folder(tmp_path):
    os.chown(tmp_path, 4321, 1234)
    line = [ROOT / "docker/enter.sh", "sh", "-c", "id -u; id -G"]
    assert subprocess.check_output(line, cwd=tmp_path).split() == [b"4321", b"1234"]
