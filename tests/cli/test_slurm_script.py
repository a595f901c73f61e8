"""The job script, with stand-ins for Slurm's two commands."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
from support import ROOT

import lithiax

SRUN = """#!/bin/sh
shift
"$@" & run=$!
if [ ! -e requeued ]; then
    until [ -e out/checkpoint.h5 ] || ! kill -0 $run; do sleep 0.01; done
    kill -USR1 $run
fi
wait $run
"""


@pytest.mark.slow
def test_a_signalled_job_requeues_itself_and_then_finishes(here):
    for name, text in {"srun": SRUN, "scontrol": '#!/bin/sh\necho "$@" >> requeued'}.items():
        (here / name).write_text(text)
        (here / name).chmod(0o755)
    path = f"{here}:{Path(sys.executable).parent}:{os.environ['PATH']}"
    job = [ROOT / "docker/slurm.sh", ROOT / "problems/nanotube.toml", "--out", "out"]
    for status in ("interrupted", "complete"):
        subprocess.run(job, env=os.environ | {"PATH": path, "SLURM_JOB_ID": "7"}, check=True)
        assert lithiax.Result.load("out").summary["status"] == status
        assert (here / "requeued").read_text() == "requeue 7\n"
