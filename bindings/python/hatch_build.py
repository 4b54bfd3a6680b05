"""Puts libline.so, its header and its licence into the wheel.

Cargo builds the library from the repository around this folder, unless the environment variable
LINE_LIBRARY names one that is built already.
"""

import ctypes
import json
import os
import shutil
import subprocess
import sysconfig
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class LibraryHook(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if self.target_name != "wheel":
            raise SystemExit(
                "line has no source distribution apart from its repository. "
                "Build a wheel, with `pip wheel` or `python -m build --wheel`."
            )
        repository = Path(self.root).resolve().parents[1]
        library = given_library() or build_library(repository)
        check_version(library, self.metadata.version)
        build_data["force_include"][str(library)] = "line/libline.so"
        build_data["force_include"][str(repository / "include/line.h")] = "line/line.h"
        for name in ("COPYING", "COPYING.LESSER"):
            build_data["force_include"][str(repository / name)] = f"line/{name}"
        # The library does not use Python's own C interface, so one wheel serves every version.
        platform = sysconfig.get_platform().replace("-", "_").replace(".", "_")
        build_data.update(pure_python=False, tag=f"py3-none-{platform}")


def given_library() -> Path | None:
    name = os.environ.get("LINE_LIBRARY")
    if not name:
        return None
    # pip runs this hook in another folder than the user's, where a relative path would mislead.
    if not (Path(name).is_absolute() and Path(name).is_file()):
        raise SystemExit(f"LINE_LIBRARY must be the absolute path of a libline.so, not {name}")
    return Path(name).resolve()


def build_library(repository: Path) -> Path:
    cargo = shutil.which(os.environ.get("CARGO", "cargo"))
    if cargo is None:
        raise SystemExit(
            "Building line needs Rust (https://rustup.rs), or LINE_LIBRARY set to a libline.so."
        )
    # GMP and MPFR are compiled from their sources, with these tools.
    run(["sh", "scripts/need.sh", "cc", "m4", "make"], repository)
    flags = ["--locked", "--release", "--lib", "--message-format=json-render-diagnostics"]
    # Cargo says where the library is, because its configuration may put it anywhere.
    for message in run([cargo, "build", *flags], repository).splitlines():
        for name in json.loads(message).get("filenames", []):
            if Path(name).name == "libline.so":
                return Path(name)
    raise SystemExit("Cargo made no libline.so. Only Linux is supported.")


def check_version(library: Path, wanted: str) -> None:
    """The wheel's header declares the functions, so the library must be of the same release."""
    try:
        line_version = ctypes.CDLL(str(library)).line_version
    except (OSError, AttributeError) as error:
        raise SystemExit(f"{library} is no libline.so for this machine: {error}") from None
    line_version.restype = ctypes.c_char_p
    if (found := line_version().decode()) != wanted:
        raise SystemExit(f"{library} has the version {found}, but these sources have {wanted}")


def run(command: list[str], folder: Path) -> str:
    done = subprocess.run(command, cwd=folder, stdout=subprocess.PIPE, text=True, check=False)
    if done.returncode != 0:
        raise SystemExit(f"`{' '.join(command)}` failed; its messages are above.")
    return done.stdout
