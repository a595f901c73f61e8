"""Stamp a build with its commit, and leave DOLFINx out on a machine that its wheel does not suit.

No environment marker tells the version of glibc, so pip would stop there with "No matching
distribution". Now it installs the rest, and `lithiax` says how to get DOLFINx if there is none.
"""

import os
import runpy
import tempfile
from pathlib import Path

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class Hook(BuildHookInterface):
    def initialize(self, version, build_data):
        package = Path(self.root, "src", "lithiax")
        self._scratch = tempfile.TemporaryDirectory()
        if version != "editable":  # that asks git at each run
            self._stamp(package, build_data["force_include"])
        requirements = runpy.run_path(str(package / "requirements.py"))
        # The markers see to other systems.
        if self.target_name == "wheel" and "glibc" in requirements["unsuited"]():
            needed = self.metadata.core.dependencies
            needed[:] = [line for line in needed if not line.startswith(requirements["WHEEL"])]

    def finalize(self, version, build_data, artifact_path):
        self._scratch.cleanup()

    def _stamp(self, package, included):
        """A container's build sees no repository, and is told $LITHIAX_COMMIT."""
        provenance = runpy.run_path(str(package / "results" / "provenance.py"))
        stamp = Path(self._scratch.name, provenance["STAMP"])
        stamp.write_text(f"{os.getenv('LITHIAX_COMMIT') or provenance['commit'](package)}\n")
        home = "lithiax" if self.target_name == "wheel" else "src/lithiax"
        included[str(stamp)] = f"{home}/{stamp.name}"
