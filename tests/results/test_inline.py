"""What a notebook shows of a result."""

from base64 import b64decode
from xml.etree import ElementTree

import numpy as np
import sample_folder
from sample_folder import NASTY, SHOWN, Page

from lithiax import Result
from lithiax.results.charts import Chart, Series


def charts(page):
    drawings = (b64decode(address.partition(",")[2]) for address in page.addresses)
    return [set(ElementTree.fromstring(drawing).itertext()) for drawing in drawings]


def test_a_run_shows_its_numbers_and_charts_and_users_text_as_text(tmp_path):
    page = Page(Result.load(sample_folder.write(tmp_path))._repr_html_())
    assert {"2 h", "1.25 GPa", SHOWN} <= set(page.texts)
    assert not {"script", "style"} & set(page.tags)
    assert "Voltage against state of charge" in charts(page)[0]


def test_a_study_shows_its_table():
    summary = {"kind": "sweep", "status": "complete", "headline": {"best_radius_m": 2e-7}}
    table = {"case": np.array([NASTY]), "radius_m": np.array([5e-8])}
    chart = Chart("Capacity", "radius_m", "soc", [Series([1e-8, 2e-8], [0.9, 0.8])])
    page = Page(Result(table, summary, charts=(chart,))._repr_html_())
    assert {"200 nm", "Radius (nm)", "50", SHOWN} <= set(page.texts)
    assert "Capacity" in charts(page)[0]


def test_a_run_that_has_no_row_yet_shows_its_status():
    assert "running" in Result({}, {"status": "running"})._repr_html_()
