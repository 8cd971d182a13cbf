"""Puts the built-in kernels' machine code in a release's wheel. A plain install does not run it.

    HATCH_BUILD_HOOKS_ENABLE=1 python -m build --wheel

For a smaller wheel, ESSAIM_RECIPES names the recipes, and ESSAIM_PROCESSOR one level of processor.
"""

import os
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class Kernels(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if sysconfig.get_platform() != "linux-x86_64":
            raise RuntimeError("a wheel with machine code is built on and for Linux on x86-64")
        self._folder = tempfile.TemporaryDirectory()
        recipes = os.environ.get("ESSAIM_RECIPES", "--all").split()
        command = [sys.executable, "-m", "essaim", "compile", *recipes, "--to", self._folder.name]
        for level in os.environ.get("ESSAIM_PROCESSOR", "x86-64-v3 x86-64-v4").split():
            variables = os.environ | {"ESSAIM_PROCESSOR": level}
            subprocess.run(command, cwd=Path(self.root, ".editable"), env=variables, check=True)
        python = f"cp{sys.version_info.major}{sys.version_info.minor}"
        build_data["tag"] = f"{python}-{python}-manylinux2014_x86_64"
        build_data["force_include"][self._folder.name] = "essaim/support/kernels"

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self._folder.cleanup()
