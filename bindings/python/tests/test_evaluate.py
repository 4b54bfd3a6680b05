"""Batches in doubles: their shapes, the ways to give points, and points that fail."""

from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import numpy as np
import pytest

import line

from references import (
    BUBBLE_TOPOLOGY,
    LIGHT_BY_LIGHT,
    assert_digits,
    massive_bubble,
    massless_box,
    published,
    scattering_points,
)


def test_a_batch_agrees_with_the_closed_form_within_its_errors(box):
    points = scattering_points(700)
    values, errors = box.evaluate(points, errors=True)
    expected = massless_box(*points.T)
    assert (values.shape, values.dtype) == ((700, 3, 3), np.complex128)
    assert (box.variables, box.powers, box.digits) == (("s", "t"), range(-2, 1), 8)
    assert box.integrals == box.system.masters == ("MI[1,0,1,0]", "MI[0,1,0,1]", "MI[1,1,1,1]")
    assert_digits(values, expected, 8)
    # The closed form has its own rounding.
    assert np.all(abs(values - expected) <= errors + 1e-14)
    assert 0 < errors.max() < 1e-8 * abs(expected).max()
    assert np.array_equal(box.evaluate(points), values)


def test_complex_masses_give_the_published_triangle():
    _, integral, coefficients = published("1L-triangle-full", "P3")
    solver = line.Solver(line.System("1L-triangle-full"), 10, 2, integrals=[integral])
    point = {"s": 1, "m12": 1 - 1j, "m22": 8 / 3 - 2j, "m32": 17 - 0.25j, "p12": 2, "p22": -1 / 3}
    expected = [[coefficients[k] for k in solver.powers]]
    # Three points take more than one chunk.
    assert_digits(solver.evaluate({**point, "s": [1, 1, 1]}), [expected] * 3, 10)


def test_fixed_masses_are_left_out_of_the_points():
    _, integral, coefficients = published("2L-sun-full", "P2")
    masses = {"m12": 2, "m22": 3, "m32": 5}
    solver = line.Solver(line.System("2L-sun-full"), 8, integrals=[integral], fixed=masses)
    assert solver.variables == ("s",)
    assert_digits(solver.evaluate([60]), [[coefficients[k] for k in range(-4, 1)]], 8)
    assert np.array_equal(solver.evaluate({"s": 60, **masses}), solver.evaluate([60]))
    with pytest.raises(line.ArgumentError, match="m12 fixed"):
        solver.evaluate({"s": 60, "m12": 7})
    with pytest.raises(line.ArgumentError, match=r"try \{'s': values\}"):
        solver.evaluate([60, 70])


def test_every_variable_may_be_fixed(box):
    solver = box.replace(fixed={"s": 1, "t": -3})
    assert_digits(solver.evaluate([]), massless_box(1, -3), 8)
    assert_digits(solver.evaluate(np.empty((2, 0))), massless_box([1, 1], -3), 8)


class Frame:
    """Like a DataFrame, this is no Mapping, and as an array it has its columns in its own order."""

    def __init__(self, **columns):
        self.columns = columns

    def keys(self):
        return self.columns.keys()

    def __getitem__(self, name):
        return self.columns[name]

    def __array__(self, dtype=None, copy=None):
        return np.column_stack(list(self.columns.values()))


S, T = np.array([1.0, 2.0, 7.0]), np.array([-3.0, -5.0, -1.0])


@pytest.mark.parametrize(
    "points",
    [
        [[1, -3], [2, -5], [Fraction(7), -1]],
        np.array([S, T]).T,
        np.column_stack([S, S, T])[:, ::2],
        np.column_stack([S, T]).astype(">f4"),
        np.column_stack([S, T]).astype(np.int8),
        np.column_stack([S, T]).astype(np.complex64),
        np.frombuffer(b" " + np.column_stack([S, T]).tobytes(), offset=1).reshape(3, 2),
        {"t": T, "s": list(S)},
        np.rec.fromarrays([T, S, S], names="t,weight,s"),
        Frame(t=T, label=["a", "b", "c"], s=S),
    ],
)
def test_points_may_come_in_any_layout(box, points):
    assert_digits(box.evaluate(points), massless_box(S, T), 8)


def test_the_axes_of_the_points_lead_those_of_the_values(box):
    assert_digits(box.evaluate([1, -3]), massless_box(1, -3), 8)
    assert_digits(box.evaluate({"s": S[:, None], "t": T[:2]}), massless_box(S[:, None], T[:2]), 8)
    assert box.evaluate(np.empty((0, 2))).shape == (0, 3, 3)


def test_a_failure_names_its_point_and_spoils_no_other(box):
    points = scattering_points(300)
    points[[211, 250], 1] = np.nan
    with pytest.raises(line.ArgumentError, match=r"at points\[211\] = \[.*, nan\]: t is NaN"):
        box.replace().evaluate(points)
    batch = box.replace().try_evaluate(points)
    good = batch.statuses == line.Status.OK
    assert batch.statuses[~good].tolist() == [line.Status.ARGUMENT] * 2
    assert "points[211]" in batch.message
    assert np.isnan(batch.values[~good]).all()
    assert np.isnan(batch.errors[~good]).all()
    assert_digits(batch.values[good], massless_box(*points[good].T), 8)


def test_threads_change_no_bit(box):
    points = scattering_points(400)
    alone = box.evaluate(points)
    assert np.array_equal(box.replace(threads=2).evaluate(points), alone)
    with ThreadPoolExecutor(4) as pool:
        assert np.array_equal(np.vstack(list(pool.map(box.evaluate, np.split(points, 8)))), alone)


def test_a_topology_as_a_string_is_reduced_and_cached(tmp_path):
    system = line.System(BUBBLE_TOPOLOGY, cache=tmp_path)
    assert (system.variables, system.loops, system.boundaries) == (("s", "m2"), 1, ())
    values = line.Solver(system, 10, integrals=["MI[1,1]"]).evaluate([-3, 2])
    assert_digits(values, [[0, 1, complex(massive_bubble(-3, 2))]], 10)
    assert any(tmp_path.iterdir())


def test_sums_cancel_to_the_amplitude_of_euler_and_heisenberg():
    solver = line.Solver(line.System(LIGHT_BY_LIGHT), 6, integrals=["ppmm"])
    s, t = 3e-8, -1e-8
    assert_digits(solver.evaluate([s, t]), [[0, 0, -(s**2 + t**2 + (s + t) ** 2) / 15]], 6)
