"""The report shows what a physics module declares, though it has never heard of it."""

import numpy as np
import pytest
import sample_folder
from sample_folder import read

from lithiax import InputError, Result
from lithiax.report import palette
from lithiax.report.publish import rebuild
from lithiax.report.quantities import describe, with_unit
from lithiax.results.headline import headline

MARKUP = '<script>alert("a & b")'
HEAT = {
    "columns": ["mean_temperature_K", "core.heat_W_per_m3", "shell.heat_W_per_m3", "unwritten"],
    "fields": {"temperature": "K", "sink": "W/m^3", "flux": "W/m^2", MARKUP: "", "unwritten": ""},
}


def columns(share):
    heats = {"core.heat_W_per_m3": 3e6 * share, "shell.heat_W_per_m3": 1e6 * share}
    return {"mean_temperature_K": 298.15 + 0.004 * share, **heats}


def fields(share, x):
    scalars = {"temperature": 298.15 + 0.008 * share * x, "sink": -2e6 * share * x, MARKUP: 0 * x}
    return scalars | {"flux": np.c_[x, x, x]}


def write(path, **summary):
    return sample_folder.write(path, columns=columns, fields=fields, **summary)


def test_declared_columns_get_charts_and_a_headline_with_their_units(tmp_path):
    result = Result.load(write(tmp_path, modules={"heat": HEAT}))
    plots = (tmp_path / "history.svg").read_text()
    assert [plots.count(text) for text in ("(K)", "(MW/m³)", ">shell<")] == [1, 1, 1]
    assert {"Mean temperature (K)", "Heat (MW/m³)", "298.152"} <= set(read(tmp_path).texts)
    assert headline(result)["peak_mean_temperature_K"] == pytest.approx(298.154, abs=1e-9)


def test_declared_scalar_fields_get_pictures_with_their_units_and_ranges(tmp_path):
    page = read(write(tmp_path, modules={"heat": HEAT}))
    at = page.texts.index("Temperature (K)")
    assert page.texts[at + 2 : at + 5] == ["298.15", "298.154", "298.158"]
    at = page.texts.index("Sink (MW/m³)")
    assert page.texts[at + 2 : at + 5] == ["-2", "-1", "0"]
    assert page.texts.count(MARKUP) == 1 and "script" not in page.tags
    soc, _, temperature, sink, _ = (image.astype(int) for image in page.images())
    assert np.abs(temperature - soc).max() <= 4  # both rise in proportion to the radius
    assert sink[200, 200] == pytest.approx(palette.gradient(palette.SEQUENTIAL, 2)[1], abs=4)


@pytest.mark.slow
def test_they_are_rendered_too(tmp_path):
    rebuild(write(tmp_path, modules={"heat": HEAT}))
    assert read(tmp_path).tags.count("img") == 5


@pytest.mark.parametrize(("name", "shape"), [("W/m", ()), ("a:b", ()), ("region", ()), ("q", (2,))])
def test_a_field_that_could_not_be_read_back_is_refused(tmp_path, name, shape):
    with pytest.raises(InputError, match=name):
        sample_folder.write(tmp_path, fields=lambda share, x: {name: np.zeros((len(x), *shape))})


def test_the_built_in_modules_add_nothing_to_the_report(tmp_path):
    """It is that of a folder from before there were modules."""
    declared = read(write(tmp_path / "new", modules={"mechanics": HEAT}))
    assert declared.texts == read(write(tmp_path / "old")).texts
    assert len(declared.images()) == 2 and "Mean temperature (K)" not in declared.texts


@pytest.mark.parametrize(
    ("name", "words", "value"),
    [
        ("mean_temperature_K", "Mean temperature", "2500 K"),
        ("heating_K_per_s", "Heating", "2500 K/s"),
        ("heat_W_per_m3", "Heat", "2.5 kW/m³"),
        ("transfer_W_per_m2_K", "Transfer", "2500 W/(m²·K)"),
        ("capacity_J_per_kg_per_K", "Capacity", "2500 J/(kg·K)"),
        ("viscosity_Pa_s", "Viscosity", "2500 Pa·s"),
        ("density_per_m2", "Density", "2500 1/m²"),
        ("cracks_per_grain", "Cracks per grain", "2500"),
        (with_unit("heat", "W / m**3"), "Heat", "2.5 kW/m³"),
        (with_unit("temperature_K", "K"), "Temperature", "2500 K"),
        (with_unit("phase_A", ""), "Phase A", "2500"),
    ],
)
def test_any_si_unit_is_read_from_a_name(name, words, value):
    assert describe(name, 2500.0) == (words, value)
