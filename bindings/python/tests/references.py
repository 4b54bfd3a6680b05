"""Values and systems that do not come from the code under test."""

import json
from pathlib import Path

import mpmath
import numpy as np

ROOT = Path(__file__).resolve().parents[3]
LIGHT_BY_LIGHT = ROOT / "examples/light_by_light"

BUBBLE_TOPOLOGY = """
    loop-momenta: [k]
    external-momenta: [p]
    kinematic-invariants: [s, m2]
    propagators: [[k, m2], [k+p, m2]]
    squared-momenta: [[p, s]]
"""

# The solution of dI/dx = eps I / x is I(1) x^eps.
POWER_LAW = 'variables = ["x"]\nregulator = "eps"\n[matrices]\nx = [["eps/x"]]\n'


def published(family, point):
    """A point of the LINE paper's tables: its text, its integral, and that one's coefficients."""
    table = json.loads((ROOT / "tests/data/tables.json").read_text())[family]
    entry = table["points"][point]
    coefficients = {int(k): complex(*map(float, pair)) for k, pair in entry["coefficients"].items()}
    return entry["at"], table["integral"], coefficients


def massless_box(s, t):
    """The masters of 1L-box from eps^-2 to eps^0, in closed form, for real s and t."""
    s, t = np.broadcast_arrays(np.asarray(s, float), np.asarray(t, float))
    # Each logarithm is that of -x - i0, and takes in Euler's constant.
    a, b = (np.log(abs(x)) - 1j * np.pi * (x > 0) + np.euler_gamma for x in (s, t))
    zero, one = np.zeros_like(a), np.ones_like(a)
    box = np.array([4 * one, -2 * (a + b), 2 * a * b - 4 * np.pi**2 / 3]) / (s * t)
    return np.moveaxis(np.array([[zero, one, 2 - a], [zero, one, 2 - b], box]), (0, 1), (-2, -1))


def massive_bubble(s, m2):
    """The coefficient of eps^0 of the bubble with equal masses, for s < 0."""
    s, m2 = mpmath.mpmathify(s), mpmath.mpmathify(m2)
    beta = mpmath.sqrt(1 - 4 * m2 / s)
    return 2 - mpmath.euler - mpmath.log(m2) - beta * mpmath.log((beta + 1) / (beta - 1))


def scattering_points(count, seed=1):
    """Points (s, t) of a massless two-to-two process."""
    random = np.random.default_rng(seed)
    s = random.uniform(5, 10, count)
    return np.column_stack([s, -s * random.uniform(0.1, 0.9, count)])


def assert_digits(found, expected, digits):
    """The promise: an error is measured against the largest coefficient of its integral."""
    expected = np.asarray(expected)
    assert found.shape == expected.shape
    assert np.all(abs(found - expected) <= 10.0**-digits * abs(expected).max(-1, keepdims=True))
