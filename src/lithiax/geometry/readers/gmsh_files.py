"""Gmsh's own files, read by Gmsh in a process of its own: a damaged one can crash it."""

import pickle
import re
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from lithiax.errors import InputError
from lithiax.geometry.readers.script import vetted
from lithiax.geometry.source import Source
from lithiax.processes import child_environment

PATIENCE = 1800
"""Seconds. A script can loop for ever."""


def read_geo(path: Path, cell_size: float | None, refinement: float) -> Source:
    with TemporaryDirectory() as folder:
        return _by_gmsh(vetted(path, Path(folder)), path, cell_size or 0.0, refinement)


def read_msh(path: Path) -> Source:
    """Gmsh would run any other text as a script, and the .opt file beside this one too."""
    with path.open("rb") as file:
        head = file.read(64)
        file.seek(max(0, path.stat().st_size - 256))
        tail = file.read()
    if not head.startswith(b"$MeshFormat"):
        raise InputError(
            "it is not a Gmsh mesh of version 2.2 or 4.1, which starts with $MeshFormat."
        )
    last = re.search(rb"\$End(\w+)\s*\Z", tail)
    early = (b"MeshFormat", b"PhysicalNames", b"Entities", b"Nodes")
    cut = (b"Elements", *early)
    if not last or last[1] in early or any(s != last[1] and s.startswith(last[1]) for s in cut):
        raise InputError("the file is truncated: it ends in the middle of the mesh. Save it again.")
    with TemporaryDirectory() as folder:
        (link := Path(folder) / "model.msh").symlink_to(path.resolve())
        return _by_gmsh(link, path, 0.0, 1.0)


def _by_gmsh(file: Path, original: Path, cell_size: float, refinement: float) -> Source:
    answer = file.with_name("answer")
    worker = [sys.executable, "-P", str(Path(__file__).with_name("gmsh_worker.py"))]
    try:
        done = subprocess.run(
            [*worker, str(file), str(answer), repr(cell_size), repr(refinement)],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            env=child_environment(),
            timeout=PATIENCE,
        )
    except subprocess.TimeoutExpired:
        raise InputError(f"Gmsh had not finished with it after {PATIENCE} s.") from None
    if not answer.exists():
        said = "".join(done.stderr.decode(errors="replace").strip().splitlines()[-1:])
        raise InputError(f"Gmsh stopped while reading it: the file may be damaged. {said}".strip())
    result = pickle.loads(answer.read_bytes())
    if isinstance(result, str):
        raise InputError(result.replace(str(file), original.name))
    return result
