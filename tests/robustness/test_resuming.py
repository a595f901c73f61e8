"""A run that is stopped in any way goes on to the answer that it would have had."""

import os
import random
import shutil
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
from support import LINE, ROOT, command, ends, on_ranks, shipped

import lithiax

STEPS = ["Lithiate at 2C until 0.05 V", "Hold at 0.05 V for 5 min", "Delithiate at 2C until 1 V"]
CHANGES = {"protocol": {"steps": STEPS}, "output.checkpoint_interval": "0.05 s"}
ARGUMENTS = ["run", ROOT / "problems/nanotube.toml", "--resume"]
ARGUMENTS += ["--set", f"protocol={{steps={STEPS}}}", "--set", "output.checkpoint_interval=0.05 s"]
# Short time steps, or a quick machine would finish the run before its last kill.
CHANGES["solver.max_step"] = "3 s"
ARGUMENTS += ["--set", "solver.max_step=3 s"]
COMPARED = ["time_s", "soc", "voltage_V", "max_plastic_strain", "plastic_dissipation_J_per_m3"]


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    return lithiax.run(shipped("nanotube", CHANGES), tmp_path_factory.mktemp("whole") / "out")


def assert_same(result, whole):
    assert result.summary["status"] == "complete"
    for column in COMPARED:
        assert ends(result, column) == pytest.approx(ends(whole, column), rel=3e-4), column
    assert np.all(np.diff(result["time_s"]) > 0)
    assert np.all(np.diff(result.frame_times()) > 0)
    assert len(result["time_s"]) == pytest.approx(len(whole["time_s"]), rel=0.05)
    assert len(result.frame_times()) == pytest.approx(len(whole.frame_times()), abs=2)


def family(pid):
    """A process that a test started, and all that it started in turn."""
    lists = Path(f"/proc/{pid}/task").glob("*/children")
    return [pid, *(one for path in lists for c in path.read_text().split() for one in family(c))]


def stop(folder, ranks, rows, delay, number):
    """Start a run, and signal it a moment after its history has so many rows."""
    line = on_ranks(ranks, "-m", "lithiax", *ARGUMENTS, "--out", folder)
    history = folder / "history.csv"
    with subprocess.Popen(line, stdout=subprocess.DEVNULL) as process:
        while not history.exists() or history.read_bytes().count(b"\n") < rows:
            assert process.poll() is None
            time.sleep(0.002)
        time.sleep(delay)
        for pid in family(process.pid)[::-1] if number == signal.SIGKILL else [process.pid]:
            try:
                os.kill(int(pid), number)
            except ProcessLookupError:
                continue
    return process.returncode


@pytest.mark.slow
@pytest.mark.parametrize("ranks", [1, pytest.param(2, marks=pytest.mark.thorough)])
def test_a_run_killed_at_random_moments_ends_as_if_left_alone(whole, tmp_path, ranks):
    moments, folder, rows = random.Random(ranks), tmp_path / "out", 0
    for _ in range(11):
        rows += moments.randint(2, len(whole["time_s"]) // 16)
        stop(folder, ranks, rows, moments.uniform(0, 0.03), signal.SIGKILL)
        cut = lithiax.Result.load(folder)
        assert cut.summary["status"] == "running"
        assert all(
            np.isfinite(cut.frame(n).fields["soc"]).all() for n in range(len(cut.frame_times()))
        )
        rows = max(rows, len(cut["time_s"]) + 1)
    command(*ARGUMENTS, "--out", folder, ranks=3 - ranks)
    assert_same(lithiax.Result.load(folder), whole)


@pytest.mark.slow
@pytest.mark.parametrize(("number", "ranks"), [(signal.SIGINT, 1), (signal.SIGTERM, 2)])
def test_a_signal_stores_the_last_row_and_exits(whole, tmp_path, number, ranks):
    assert stop(tmp_path / "out", ranks, 30, 0, number) != 0
    cut = lithiax.Result.load(tmp_path / "out")
    assert cut.summary["status"] == "interrupted"
    resumed = lithiax.run(shipped("nanotube", CHANGES), tmp_path / "out", resume=True)
    assert np.array_equal(resumed["soc"][: len(cut["soc"])], cut["soc"])
    assert_same(resumed, whole)


@pytest.mark.slow
def test_added_steps_continue_a_run_and_other_changes_are_refused_by_name(whole, tmp_path):
    first = shipped("nanotube", CHANGES | {"protocol": {"steps": STEPS[:1]}})
    lithiax.run(first, tmp_path / "out")
    for change, words in (
        ({"regions.oxide.youngs_modulus": "91 GPa"}, "regions.oxide.youngs_modulus"),
        ({"protocol.steps": STEPS[1:]}, "step 1"),
        (LINE, "geometry.dimension"),
    ):
        with pytest.raises(lithiax.InputError, match=words):
            lithiax.run(first.replace(change), tmp_path / "out", resume=True)
    assert_same(lithiax.run(shipped("nanotube", CHANGES), tmp_path / "out", resume=True), whole)


@pytest.mark.parametrize(
    "stored", sorted(Path(__file__).parent.glob("format-*")), ids=lambda p: p.name
)
def test_a_folder_of_a_released_format_opens_and_resumes(stored, tmp_path):
    """Each was interrupted in plastic flow. Add a folder for a new format, and never change one."""
    folder = shutil.copytree(stored / "results", tmp_path / "out")
    old = lithiax.Result.load(folder)
    assert old["max_plastic_strain"][-1] > 0
    assert old.profiles()
    assert old.frame().fields["soc"].max() > 0.01
    problem = lithiax.load(stored / "problem.toml")
    resumed, fresh = lithiax.run(problem, folder, resume=True), lithiax.run(problem)
    assert np.array_equal(resumed["voltage_V"][: len(old["time_s"])], old["voltage_V"])
    for column in COMPARED:
        assert resumed[column][-1] == pytest.approx(fresh[column][-1], rel=2e-3)
