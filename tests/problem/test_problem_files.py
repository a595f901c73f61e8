"""Problem files as editors save them, and as people get them wrong."""

import json
import tomllib

import jsonschema
import pytest
from support import ROOT, shipped

import lithiax
from lithiax import InputError, Problem
from lithiax.problem.problem import json_schema

TEXT = (ROOT / "problems/sphere.toml").read_text()
SHIPPED = sorted(path.stem for path in (ROOT / "problems").glob("*.toml"))


@pytest.fixture(scope="module")
def editor():
    """What checks a file against the schema. To check the schema itself takes seconds."""
    kind = jsonschema.validators.validator_for(schema := json_schema())
    kind.check_schema(schema)
    return kind(schema)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_encodings_line_ends_and_letter_case_change_nothing(tmp_path, encoding):
    text = TEXT.replace("1 um", "1 µm").replace('"sphere"', '"Sphere"').replace("\n", "\r\n")
    (tmp_path / "p.toml").write_bytes(text.replace("silicon-zhao", "Silicon-ZHAO").encode(encoding))
    assert lithiax.load(tmp_path / "p.toml").resolved() == shipped("sphere").resolved()


@pytest.mark.parametrize(("plain", "pasted"), [(" = ", "\u00a0=\u2009"), ('"1 um"', "“1 um”")])
def test_text_pasted_from_a_page_is_read(tmp_path, plain, pasted):
    (tmp_path / "p.toml").write_text(TEXT.replace(plain, pasted))
    assert lithiax.load(tmp_path / "p.toml").resolved() == shipped("sphere").resolved()


@pytest.mark.parametrize("name", SHIPPED)
def test_a_shipped_problem_suits_the_schema_and_reads_back_resolved(name, editor):
    problem = shipped(name)
    assert problem.warnings() == []
    editor.validate(tomllib.loads((ROOT / f"problems/{name}.toml").read_text()))
    stored = json.loads(json.dumps(problem.resolved()))
    assert Problem.from_dict(stored).resolved() == problem.resolved()


def test_the_schema_refuses_an_unknown_key(editor):
    with pytest.raises(jsonschema.ValidationError, match="temprature"):
        editor.validate(tomllib.loads(TEXT.replace("temperature", "temprature")))


def test_all_faults_are_named_at_once():
    faults = {
        "temperature": 300,
        "geometry.shape": "spere",
        "regions.silicon.youngs_modulus": "-80 GPa",
        "regions.silicon.poissons_ratio": 0.6,
        "regions.silicon.initial_soc": 1.2,
        "regions.silicon.swelling": float("nan"),
        "regions.silicon.diffusivity": "1 m/s",
        "regions.silicon.yeild_stress": "1 GPa",
    }
    with pytest.raises(InputError) as raised:
        shipped("sphere", faults)
    lines = str(raised.value).splitlines()
    assert sorted(line.partition(":")[0] for line in lines) == sorted(faults)
    assert "'sphere'" in str(raised.value)
    assert "'yield_stress'" in str(raised.value)


@pytest.mark.parametrize(
    "change", [{"geometry.layers.0.thickness": "1 m"}, {"regions.silicon.youngs_modulus": "80 Pa"}]
)
def test_a_value_off_by_orders_of_magnitude_gets_a_warning(change):
    (warning,) = shipped("sphere", change).warnings()
    assert warning.startswith(*change)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (TEXT + "#" * 6_000_000, "limit of 5 MB"),
        ("a = " + "[" * 5000 + "]" * 5000, "nested"),
        ("a" + ".a" * 100_000 + " = 1", "nested"),
        (
            TEXT.replace("steps = [", 'steps = [{repeat=1000000000000, steps=["Rest for 1 s"]},'),
            "100,000 steps",
        ),
        (TEXT.replace('"1 um"', "1 um"), "not valid TOML"),
        ("\0\1\2\3\0\0\0\0", "not a text file"),
    ],
    ids=["size", "lists", "keys", "steps", "quotes", "binary"],
)
def test_input_past_the_limits_is_refused(tmp_path, text, words):
    (tmp_path / "p.toml").write_text(text)
    with pytest.raises(InputError, match=words):
        lithiax.load(tmp_path / "p.toml")


def test_a_material_file_may_build_on_another_but_not_on_itself(tmp_path):
    (tmp_path / "soft.toml").write_text('material = "silicon-zhao2011"\nyield_stress = "1 GPa"')
    region = shipped("sphere", {"regions.silicon": {"material": str(tmp_path / "soft.toml")}})
    assert region.lookup("regions.silicon.yield_stress") == 1e9
    assert region.lookup("regions.silicon.youngs_modulus") == 80e9
    (tmp_path / "soft.toml").write_text('material = "soft.toml"')
    with pytest.raises(InputError, match=r"regions\.silicon\.material"):
        shipped("sphere", {"regions.silicon": {"material": str(tmp_path / "soft.toml")}})
