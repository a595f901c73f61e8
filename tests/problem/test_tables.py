"""A table gives its numbers, or a message. It never gives other numbers."""

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import LINEAR, solid

from lithiax import InputError
from lithiax.problem.settings import Measurement
from lithiax.studies.fit.measured import read_experiment


def curve(path, key="potential", **keys):
    material = LINEAR | {key: {"table": str(path), **keys}}
    return getattr(solid(material, ["Rest for 1 s"]).regions["host"], key)


def written(folder, text, encoding="utf-8", name="table.csv"):
    (folder / name).write_bytes(text.encode(encoding))
    return folder / name


HEADERS = {
    None: (1, 1),
    ("soc", "voltage"): (1, 1),
    ("SOC (%)", "OCV (mV)"): (100, 1000),
    ("x", "U / V"): (1, 1),
    ("soc [%]", "Ewe/V"): (100, 1),
}


@given(
    seed=st.integers(0, 999),
    marks=st.sampled_from([",.", ";.", ";,", "\t.", "\t,", " .", " ,"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
    newline=st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    header=st.sampled_from(list(HEADERS)),
    title=st.booleans(),
    backwards=st.booleans(),
)
def test_every_dialect_gives_the_same_curve(
    tmp_path_factory, seed, marks, encoding, newline, header, title, backwards
):
    rng, (delimiter, decimal) = np.random.default_rng(seed), marks
    soc = np.sort(rng.choice(10_001, rng.integers(3, 20), replace=False)) / 10_000
    voltage = np.sort(rng.integers(0, 15_000, len(soc)))[::-1] / 10_000
    rows = np.c_[soc, voltage][:: -1 if backwards else 1] * HEADERS[header]
    lines = [delimiter.join(f"{x:.4f}".replace(".", decimal) for x in row) for row in rows]
    above = ["Silicon at 25 °C"] * title + [delimiter.join(header or ())]
    text = newline.join([*above, *lines, ""])
    found = curve(written(tmp_path_factory.getbasetemp(), text, encoding))
    assert (found.x, found.y) == (pytest.approx(soc), pytest.approx(voltage))


def test_a_spreadsheet_and_named_columns_in_any_order(tmp_path):
    book = openpyxl.Workbook()
    for row in (["Moduli"], [], ["E (GPa)", "note", "soc"], [90, "a", 0], [40.5, "b", 1]):
        book.active.append(row)
    book.save(tmp_path / "moduli.xlsx")
    found = curve(tmp_path / "moduli.xlsx", "youngs_modulus")
    assert (found.x, found.y) == ((0, 1), (90e9, 40.5e9))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("soc,V\n0,1\n0.5,0.5\n1.2,0.1", "row 4: the state of charge"),
        ("soc,V\n0,1\n0.5,0.5\n0.5,0.4\n1,0.1", "row 4.*repeats that of row 3"),
        ("soc,V\n0,1\n0.5,0.3\n0.7,0.4\n1,0.1", "row 4: the voltage rises"),
        ("soc,V\n0,1\n0.7,0.5\n0.5,0.4\n1,0.1", "row 4.*out of order"),
        ("soc,V\n0,1\n0.5,\n1,0.1", "row 3.*empty"),
        ("soc,V\n0,1\n0.5,nan\n1,0.1", "row 3.*not a number"),
        ("soc,V\n0,900\n1,100", "mV"),
        ("0,0,1,0\n0,5,0,5\n1,0,0,1", "decimal commas"),
        ("soc;V (mV)\n0;1,200\n1;1,100", "decimals or thousands"),
        ("soc;V\n0,25;1\n0.5;0,5\n1;0", "decimal commas"),
        ("soc,V (Pa)\n0,1\n1,0", "not a unit"),
        ("", "no row"),
    ],
)
def test_a_faulty_curve_names_its_row_or_cause(tmp_path, text, words):
    with pytest.raises(InputError, match=f"table.csv.*{words}"):
        curve(written(tmp_path, text))


def test_noise_is_smoothed_only_on_request(tmp_path):
    soc = np.linspace(0, 1, 200)
    noisy = 1 - 0.8 * soc + np.random.default_rng(0).normal(0, 0.01, 200)
    np.savetxt(path := tmp_path / "noisy.txt", np.c_[soc, noisy])
    with pytest.raises(InputError, match="smooth = true"):
        curve(path)
    found = curve(path, smooth=True)
    assert np.all(np.diff(found.y) <= 0)
    assert np.interp(soc, found.x, found.y) == pytest.approx(1 - 0.8 * soc, abs=0.025)


INSTRUMENTS = {
    "cell.mpt": "EC-Lab ASCII FILE\r\nNb header lines : 6\r\n\r\nArea : 0,001 cm²\r\n"
    "Is\t1,0\t2,0\r\nmode\ttime/s\tEwe/V\tI/mA\tQ/µA.h\r\n"
    "1\t1,0E+001\t8,0E-001\t-5,0E-001\t0\r\n1\t3,61E+003\t2,0E-001\t-5,0E-001\t1\r\n"
    "1\t7,21E+003\t6,0E-001\t2,5E-001\t2\r\n",
    "arbin.csv": "Data_Point,Date_Time,Test_Time(s),Step_Time(s),Current(A),Voltage(V)\n"
    "1,01/02/2024 10:00:00,10,0,-0.0005,0.8\n2,01/02/2024 11:00:00,3610,3600,-0.0005,0.2\n"
    "3,01/02/2024 12:00:00,7210,3600,0.00025,0.6\n",
    "cell.bdf.csv": "Test Time / s,Voltage / V,Current / A\n"
    "10,0.8,-5e-4\n3610,0.2,-5e-4\n7210,0.6,2.5e-4\n",
}


@pytest.mark.parametrize("name", INSTRUMENTS)
def test_instruments_count_lithiation_as_negative(tmp_path, name):
    path = written(tmp_path, INSTRUMENTS[name], "latin-1", name)
    found = read_experiment(Measurement(table=str(path), follow_current=True, capacity="1 mAh"))
    (voltage,), (profile,) = found.curves, found.changes["protocol"]["steps"]
    assert (list(voltage.x), list(voltage.y)) == ([0, 3600, 7200], [0.8, 0.2, 0.6])
    assert profile["currents"] == pytest.approx([0.5, 0.5, -0.25, -0.25])
