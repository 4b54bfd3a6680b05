"""docs/python.md and examples/python do what they say."""

import re
import subprocess
import sys

import pytest

from references import LIGHT_BY_LIGHT, ROOT


def run_python(folder, *arguments):
    run = subprocess.run([sys.executable, *arguments], cwd=folder, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    return run.stdout


def test_the_manual_prints_what_its_comments_show(tmp_path):
    """The blocks are one program. Each `print` gives one line, which its comment has."""
    page = (ROOT / "docs/python.md").read_text(encoding="utf-8")
    program = "".join(re.findall(r"(?ms)^```python\n(.*?)^```", page))
    shown = re.findall(r"(?m)^\s*print\(.*\)  # (.*)", program)
    (tmp_path / "examples").mkdir()
    (tmp_path / "examples/light_by_light").symlink_to(LIGHT_BY_LIGHT)
    printed = run_python(tmp_path, "-c", program).splitlines()
    assert len(printed) == len(shown) > 0
    for found, expected in zip(printed, shown, strict=True):
        assert re.fullmatch(re.escape(expected).replace(r"\.\.\.", ".*"), found), expected


def test_the_vegas_example_meets_the_limit_of_low_energy_and_draws_its_plot(tmp_path):
    output = run_python(tmp_path, ROOT / "examples/python/light_by_light.py")
    omega, found = map(float, re.match(r"omega (\S+): (\S+)", output).groups())
    limit = float(re.search(r"Heisenberg at omega \S+ (\S+)", output)[1])
    # The limit has relative corrections of the order of omega^2.
    assert found == pytest.approx(limit, rel=omega**2 / 2)
    assert (tmp_path / "light_by_light.png").read_bytes().startswith(b"\x89PNG")
