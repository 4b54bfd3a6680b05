"""What the build hook puts into the wheel, and what it says when it cannot."""

import os
import re
import subprocess
import sys
from importlib.metadata import distribution

import pytest

import line

from references import ROOT


def test_the_wheel_is_for_any_python_and_has_the_librarys_version():
    installed = distribution("line")
    assert "Tag: py3-none-linux_" in installed.read_text("WHEEL")
    assert {"libline.so", "py.typed", "COPYING.LESSER"} <= {file.name for file in installed.files}
    version = re.search(r'(?m)^version = "(.*)"', (ROOT / "Cargo.toml").read_text())[1]
    assert installed.version == line.__version__ == version


@pytest.mark.parametrize(
    ("target", "environment", "words"),
    [
        ("wheel", {"LINE_LIBRARY": "libline.so"}, "must be the absolute path"),
        ("wheel", {"LINE_LIBRARY": "", "CARGO": "no-such-cargo"}, "needs Rust"),
        ("wheel", {"LINE_LIBRARY": __file__}, "is no libline.so"),
        ("sdist", {}, "Build a wheel"),
    ],
)
def test_a_build_that_cannot_succeed_says_why(tmp_path, target, environment, words):
    run = subprocess.run(
        [sys.executable, "-m", "hatchling", "build", "--target", target, "--directory", tmp_path],
        cwd=ROOT / "bindings/python",
        env=os.environ | environment,
        capture_output=True,
        text=True,
    )
    assert run.returncode != 0
    assert words in run.stderr
