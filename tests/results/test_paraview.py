"""Real ParaView reads what two ranks wrote."""

import json
import os
import subprocess

import numpy as np
import pytest
from support import ROOT, command

import lithiax

SCRIPT = """
import json, sys
from paraview import simple

name = sys.argv[1]
found = {}
for reader in (
    simple.Xdmf3ReaderT(FileName=[name]),
    simple.Xdmf3ReaderS(FileName=[name]),
    simple.XDMFReader(FileNames=[name]),
):
    warped = simple.WarpByVector(Input=reader, Vectors=["POINTS", "displacement"])
    frames = found[reader.GetXMLName()] = []
    for time in reader.TimestepValues:
        warped.UpdatePipeline(time)
        arrays = [*warped.PointData.values(), *warped.CellData.values()]
        frames.append({
            "time": time,
            "fields": {a.GetName(): a.GetNumberOfComponents() for a in arrays},
            "bore": warped.GetDataInformation().GetBounds()[0],
            "soc": warped.PointData["soc"].GetRange()[1],
        })
print(json.dumps(found))
"""
FIELDS = {"displacement": 3, "cauchy_stress": 9} | dict.fromkeys(
    [
        "soc",
        "chemical_potential",
        "von_mises_stress",
        "plastic_strain",
        "contact_pressure",
        "region",
    ],
    1,
)


@pytest.mark.slow
def test_paraview_warps_the_tube_and_finds_every_field_at_every_time(tmp_path):
    out, steps = tmp_path / "out", 'protocol={steps=["Lithiate at 1C for 20 min"]}'
    command("run", ROOT / "problems/nanotube.toml", "--out", out, "--set", steps, ranks=2)
    (tmp_path / "look.py").write_text(SCRIPT)
    system = os.environ | {"PATH": f"/usr/bin:{os.environ['PATH']}"}  # ParaView's own Python
    line = ["pvpython", tmp_path / "look.py", out / "fields.xdmf"]
    readers = json.loads(subprocess.check_output(line, env=system, text=True).splitlines()[-1])

    result = lithiax.Result.load(out)
    assert len(readers) == 3
    for frames in readers.values():
        assert [frame["time"] for frame in frames] == pytest.approx(result.frame_times())
        assert all(frame["fields"] == FIELDS for frame in frames)
        assert np.all(np.diff([frame["soc"] for frame in frames]) > 0)
        bore = result.profiles()[1200.0]["deformed_position_m"][0]
        assert frames[-1]["bore"] == pytest.approx(bore, rel=1e-4)
        assert bore < 0.9 * frames[0]["bore"]
