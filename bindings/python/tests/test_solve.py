"""Single points to any precision, boundaries, and `verify`."""

from decimal import Decimal
from fractions import Fraction

import mpmath
import numpy as np
import pytest

import line

from references import BUBBLE_TOPOLOGY, ROOT, assert_digits, massive_bubble, published


def test_sixty_digits_arrive_whatever_mpmaths_precision_is(box):
    result = box.replace(digits=60).solve("s=-1/3,t=-0.1")
    assert mpmath.mp.dps == 15
    assert (result.status, result.verified, result.flipped_roots) == (line.Status.OK, None, ())
    assert result.digits >= 60
    with mpmath.workdps(80):
        error = abs(result["MI[0, 1, 0, 1]", 0] - (2 - mpmath.euler + mpmath.log(10)))
        assert error <= result.errors[1, 2] < 1e-59


with mpmath.workdps(70):
    TENTH = mpmath.mpf(1) / 10
    COMPLEX = mpmath.mpc(-TENTH, 3 * TENTH)
    EXACT_NUMBERS = [
        (Fraction(-1, 10), -TENTH),
        (Decimal("-0.1"), -TENTH),
        ("-1/10", -TENTH),
        (-TENTH, -TENTH),
        (COMPLEX, COMPLEX),
        (-0.1, mpmath.mpf(-0.1)),
        (-0.1 + 0.3j, mpmath.mpc(-0.1, 0.3)),
        (np.float32(-0.25), mpmath.mpf(-0.25)),
        (np.int64(-3), mpmath.mpf(-3)),
    ]


@pytest.mark.parametrize(("given", "exact"), EXACT_NUMBERS)
def test_no_kind_of_number_is_rounded(power_law, given, exact):
    boundary = line.Boundary.from_closed_forms(power_law, {"x": -1}, ["1"])
    result = line.Solver(power_law, 40, 1, boundary=boundary).solve({"x": given})
    with mpmath.workdps(70):
        assert abs(result[0, 1] - mpmath.log(-exact)) < 1e-39


def test_numbers_may_be_longer_than_pythons_limit_on_integers(power_law):
    with mpmath.workdps(4500):
        point = {"x": +mpmath.e}
        boundary = line.Boundary.from_closed_forms(power_law, point, ["Pi x"])
        result = line.Solver(power_law, 4400, boundary=boundary).solve(point)
        assert abs(result[0, 0] - mpmath.pi * mpmath.e) < mpmath.mpf(10) ** -4399


@pytest.mark.parametrize("point", ["s=-3", "{s -> -3}", "m2 = 2, s=-3", {"s": -3}])
def test_an_exact_point_may_leave_out_what_is_fixed(point):
    solver = line.Solver(line.System(BUBBLE_TOPOLOGY), 20, integrals=["MI[1,1]"], fixed={"m2": 2})
    with mpmath.workdps(30):
        assert abs(solver.solve(point)["MI[1,1]", 0] - massive_bubble(-3, 2)) < 1e-20


def test_a_value_at_one_eps(box):
    result = box.replace(digits=25, eps=Fraction(1, 7)).solve("s=-1,t=-2")
    assert result.powers == range(1)
    with mpmath.workdps(40):
        eps, gamma = mpmath.mpf(1) / 7, mpmath.gamma
        assert abs(result[0, 0] - gamma(eps) * gamma(1 - eps) ** 2 / gamma(2 - 2 * eps)) < 1e-24


def test_a_singular_point_keeps_its_finite_integrals(tmp_path):
    # The masters are pi and pi log(x).
    (tmp_path / "system.toml").write_text(
        'variables = ["x"]\n[matrices]\nx = [["0", "0"], ["1/x", "0"]]\n'
        '[[boundary]]\nat = "x=1"\nvalues = ["Pi", "0"]\n'
    )
    solver = line.Solver(line.System(tmp_path), 8)
    with pytest.raises(line.SingularError, match="I2"):
        solver.solve("x=0")
    with pytest.raises(line.SingularError, match=r"points\[1\]"):
        solver.evaluate([[2], [0]])
    result = solver.try_solve("x=0")
    assert result.status is line.Status.SINGULAR
    assert abs(result["I1", 0] - mpmath.pi) < 1e-8
    assert mpmath.isnan(result["I2", 0])


def test_verify_confirms_the_published_box(box):
    at, integral, coefficients = published("1L-box", "P2")
    result = box.replace(verify=True, explain=True).solve(at)
    assert result.verified >= 8
    assert "verification" in result.explanation
    assert abs(result[integral, 0] - coefficients[0]) < 1e-8


def test_verify_notices_a_boundary_with_the_wrong_sign(tmp_path):
    family = ROOT / "families/1L-box"
    wrong = (family / "boundary.m").read_text().replace("Gamma[eps]", "-Gamma[eps]")
    (tmp_path / "boundary.m").write_text(wrong)
    (tmp_path / "topology.txt").write_text((family / "topology.txt").read_text())
    (tmp_path / "system.toml").write_text(
        'topology = "topology.txt"\nmasters = ["MI[1,0,1,0]", "MI[0,1,0,1]", "MI[1,1,1,1]"]\n'
        '[[boundary]]\nat = "s=3,t=-2"\nvalues = "boundary.m"\n'
    )
    solver = line.Solver(line.System(tmp_path), 8, verify=True)
    with pytest.raises(line.DisagreementError):
        solver.evaluate([3, -1])


def test_a_result_is_the_next_boundary(box):
    first = box.replace(digits=30, eps_max=2, boundary=box.system.boundaries[0]).solve("s=2,t=-3")
    boundary = line.Boundary.from_laurent(
        box.system, "s=2,t=-3", first.values, eps_min=-2, errors=first.errors
    )
    at, integral, coefficients = published("1L-box", "P1")
    solver = box.replace(digits=20, boundary=boundary)
    assert abs(solver.solve(at)[integral, 0] - coefficients[0]) < 1e-14
    with pytest.raises(line.PrecisionError):
        solver.replace(digits=50).solve(at)


def test_a_boundary_limits_the_powers(power_law):
    boundary = line.Boundary.from_closed_forms(power_law, "x=1", ["1 + eps"], eps_max=1)
    solver = line.Solver(power_law, 10, 1, boundary=boundary)
    assert_digits(solver.evaluate([2]), [[1, 1 + np.log(2)]], 10)
    with pytest.raises(line.OrderError):
        solver.replace(eps_max=2).evaluate([2])
