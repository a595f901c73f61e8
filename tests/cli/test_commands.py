"""The command line, as a user meets it."""

import json
import os
import subprocess
import sys

import pytest
from support import BRIEFLY, ROOT, SPHERE, command

import lithiax
from lithiax.cli import execute


@pytest.mark.parametrize("name", sorted(path.stem for path in (ROOT / "problems").glob("*.toml")))
def test_an_example_brings_its_files_and_is_valid(here, name, capsys):
    assert execute(["example"]) == 0
    assert name in capsys.readouterr().out
    assert execute(["example", name]) == 0
    assert execute(["check", f"{name}.toml"]) == 0
    assert "unknowns" in capsys.readouterr().out.lower()


def test_check_says_how_it_has_read_a_front(capsys):
    speeds = '{ 100 = "1 nm/s", 110 = "6 nm/s", 111 = "30 nm/min" }'
    crystal = f'regions.silicon.crystal={{ voltage = "180 mV", velocity = {speeds} }}'
    grains = "regions.silicon.c_axis=averaged"
    particle = str(ROOT / "problems/crystalline_particle.toml")
    assert execute(["check", particle, "--set", crystal, "--set", grains]) == 0
    said = capsys.readouterr().out
    assert "below 0.18 V" in said and "6e-09 m/s along <110>, 5e-10 m/s along <111>" in said


def test_an_example_never_replaces_an_edited_file(here):
    (here / "sphere.toml").write_text("mine")
    assert execute(["example", "sphere"]) == 2
    assert (here / "sphere.toml").read_text() == "mine"


def test_a_run_takes_settings_and_keeps_an_earlier_result(here, capsys):
    line = ["run", SPHERE, *BRIEFLY, "--set", "regions.silicon.yield_stress=1 GPa"]
    assert execute(line) == 0
    stored = lithiax.Result.load("sphere.out").summary["problem"]
    assert stored["regions"]["silicon"]["yield_stress"] == "1 GPa"
    assert execute(line) == 2
    assert "--overwrite" in capsys.readouterr().err
    assert execute([*line, "--overwrite"]) == 0


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["run", "absent.toml"], "absent.toml"),
        (["run", SPHERE, "--set", "geometry.dimenson=1"], "dimension"),
        (["run", SPHERE, "--set", "nothing"], "KEY=VALUE"),
        (["run", SPHERE, "--frobnicate"], "frobnicate"),
        (["sweep", SPHERE, "--vary", "temperature=300 K,,"], "missing"),
        (["example", "nanotub"], "nanotube"),
        (["critical-size", SPHERE], "toughness"),
        (["optimise", SPHERE], "maximise"),
        (["fit", SPHERE], "fit.data"),
        (["report", "."], "summary.json"),
    ],
)
def test_bad_input_is_one_message_and_status_two(here, capsys, arguments, words):
    assert execute(arguments) == 2
    assert words in capsys.readouterr().err
    assert list(here.iterdir()) == []


def test_on_two_ranks_one_reports_the_fault_and_none_hangs(here):
    done = command("run", SPHERE, "--set", "temperature=hot", ranks=2, status=2)
    assert done.stderr.count("temperature") == 1


def test_a_launcher_from_another_mpi_is_explained(here):
    foreign = os.environ | {"OMPI_COMM_WORLD_SIZE": "4", "OMPI_COMM_WORLD_RANK": "0"}
    assert "another MPI" in command("run", SPHERE, status=2, env=foreign).stderr


def test_a_missing_compiler_is_named(here):
    bare = os.environ | {"CC": "none", "LITHIAX_CACHE": str(here / "cache"), "TMPDIR": str(here)}
    assert "C compiler" in command("run", SPHERE, *BRIEFLY, status=1, env=bare).stderr


def test_the_schema_is_printed_as_json(capsys):
    assert execute(["schema"]) == 0
    assert "geometry" in json.loads(capsys.readouterr().out)["properties"]


def test_help_loads_no_heavy_library():
    code = "import sys; from lithiax.cli import execute; execute(['--help']); print(*sys.modules)"
    printed = subprocess.check_output([sys.executable, "-c", code], text=True)
    assert "critical-size" in printed
    assert not {"numpy", "dolfinx", "mpi4py", "pydantic"} & set(printed.split())
