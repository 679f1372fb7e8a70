"""Builds the library with cargo, and puts it in the wheel."""

import json
import os
import subprocess
import sysconfig
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class CargoHook(BuildHookInterface[Any]):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        command = ["cargo", "build", "--release", "--locked", "--lib", "--message-format=json-render-diagnostics"]
        try:
            built = subprocess.run(command, cwd=self.root, stdout=subprocess.PIPE, check=True)
        except FileNotFoundError:
            raise SystemExit("building divfree needs Rust's cargo, which is not on the PATH") from None
        ours = (
            message
            for message in map(json.loads, built.stdout.splitlines())
            if message.get("target", {}).get("name") == "divfree"
        )
        (library,) = (
            name
            for message in ours
            for name in message.get("filenames", [])
            if name.endswith((".so", ".dylib", ".dll"))
        )
        build_data["force_include"][library] = f"divfree/{os.path.basename(library)}"
        # The library is loaded by ctypes, so the wheel depends on the platform but not on the Python.
        build_data["pure_python"] = False
        build_data["tag"] = "py3-none-" + sysconfig.get_platform().replace("-", "_").replace(".", "_")
