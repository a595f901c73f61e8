"""The examples, run as a user would run them, and kept until their files change."""

import hashlib
import shutil
import subprocess
import sys
import tempfile
import tomllib
from dataclasses import dataclass
from pathlib import Path

from lithiax.cli import examples

DONE = "inputs.sha256"
"""Written last, in the folder of an example that has run to its end."""


@dataclass(frozen=True)
class Run:
    name: str
    command: str
    """What `lithiax example` says to do next."""
    files: dict[str, bytes]
    """What it copies."""
    folder: Path

    @property
    def out(self) -> Path:
        return next(self.folder.glob("*.out"))

    @property
    def text(self) -> str:
        return self.files[f"{self.name}.toml"].decode()

    def fingerprint(self) -> str:
        """Of what decides the results, which the problem's comments do not."""
        inputs = self.files | {f"{self.name}.toml": tomllib.loads(self.text)}
        return hashlib.sha256(repr(sorted(inputs.items())).encode()).hexdigest()


def finished(name: str, store: Path) -> Run:
    with tempfile.TemporaryDirectory() as scratch:
        command = examples.copy(name, Path(scratch)).partition("Next: ")[2]
        files = {path.name: path.read_bytes() for path in sorted(Path(scratch).iterdir())}
    run = Run(name, command, files, store / name)
    done = run.folder / DONE
    if not (done.exists() and done.read_text() == run.fingerprint()):
        _solve(run)
        done.write_text(run.fingerprint())
    return run


def _solve(run: Run) -> None:
    print(run.command, flush=True)
    shutil.rmtree(run.folder, ignore_errors=True)
    run.folder.mkdir(parents=True)
    for name, content in run.files.items():
        (run.folder / name).write_bytes(content)
    line = [sys.executable, "-m", *run.command.split()]
    ended = subprocess.run(line, cwd=run.folder, capture_output=True, text=True)
    if ended.returncode:
        raise RuntimeError(f"`{run.command}` failed in {run.folder}:\n{ended.stderr[-2000:]}")
