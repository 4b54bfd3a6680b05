"""Fixtures that several files use."""

import pytest

import line

from references import POWER_LAW


@pytest.fixture(scope="session")
def box():
    return line.Solver(line.System("1L-box"), digits=8)


@pytest.fixture
def power_law(tmp_path):
    """A system without a boundary."""
    (tmp_path / "system.toml").write_text(POWER_LAW)
    return line.System(tmp_path)
