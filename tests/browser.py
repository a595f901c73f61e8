"""A page as a real browser shows it, with no network."""

import os
import shutil
import subprocess

import numpy as np
from PIL import Image


def visit(address, scratch):
    """The page's HTML once its scripts have run, and its pixels."""
    chromium = shutil.which("chromium") or shutil.which("google-chrome")
    assert chromium, "install chromium: see scripts/system-packages.sh"
    line = [chromium, "--headless", "--disable-gpu", *["--no-sandbox"] * (os.geteuid() == 0)]
    line += ["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND"]
    line += [f"--user-data-dir={scratch / 'browser'}", f"--screenshot={scratch / 'seen.png'}"]
    line += ["--window-size=1200,2400", "--virtual-time-budget=5000", "--dump-dom", address]
    shown = subprocess.run(line, capture_output=True, text=True, timeout=200)
    assert shown.returncode == 0, shown.stderr
    with Image.open(scratch / "seen.png") as seen:
        return shown.stdout, np.array(seen.convert("RGB")).astype(int)
