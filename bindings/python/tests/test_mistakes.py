"""Bad input gets an exception of its own type, whose message says what is wrong."""

import pickle
import re
from fractions import Fraction

import mpmath
import numpy as np
import pytest

import line

from references import ROOT

ARGUMENT = line.ArgumentError
MISTAKES = [
    (lambda _: line.System("1L-boxx"), line.FileError, "did you mean the built-in family 1L-box"),
    (lambda _: line.System("1L-box\0x"), ARGUMENT, "zero byte"),
    (lambda _: line.System(3), ARGUMENT, "a name, a path or the text"),
    (lambda _: line.System("loop-momenta: [k]\npropagators: [[k,"), line.InputError, "line 2"),
    (lambda _: line.System("1L-box", threads=-1), ARGUMENT, "threads"),
    (lambda _: line.System("1L-box", progress="yes"), ARGUMENT, "progress"),
    (lambda _: line.System("1L-box", memory=1), ARGUMENT, "memory_megabytes"),
    (lambda _: line.Solver("1L-box"), ARGUMENT, "line.System"),
    (lambda _: line.Anchors(), ARGUMENT, "Solver.prepare"),
    (lambda _: line.Boundary(), ARGUMENT, "from_closed_forms"),
    (lambda box: box.replace(digits=0), ARGUMENT, "digits must be between"),
    (lambda box: box.replace(digits=8.5), ARGUMENT, "not an integer"),
    (lambda box: box.replace(digit=8), ARGUMENT, "digits"),
    (lambda box: box.replace(eps_max=-3).evaluate([1, -3]), ARGUMENT, "lowest power -2"),
    (lambda box: box.replace(integrals=[]), ARGUMENT, "empty"),
    (lambda box: box.replace(integrals=[(1, 1, 1, 1)]), ARGUMENT, "expected a string"),
    (lambda box: box.replace(fixed={"u": 1}), ARGUMENT, "variable"),
    (lambda box: box.replace(fixed={"s": Fraction(1, 3)}), ARGUMENT, "only at a double"),
    (lambda box: box.replace(fixed="s=1"), ARGUMENT, "must be a dict"),
    (lambda box: box.replace(anchors="box.anchors"), ARGUMENT, "Anchors.load"),
    (lambda box: box.replace(boundary="s=9,t=-1"), line.BoundaryError, "no boundary at"),
    (lambda box: box.evaluate(np.ones((2, 5))), ARGUMENT, "(s, t), but have the shape (2, 5)"),
    (lambda box: box.evaluate(1.0), ARGUMENT, "shape ()"),
    (lambda box: box.evaluate([["1", "2"]]), ARGUMENT, "array of numbers"),
    (lambda box: box.evaluate([[1, 2], [3]]), ARGUMENT, "array of numbers"),
    (lambda box: box.evaluate(np.ma.masked_less([1, -3], 0)), ARGUMENT, "masked"),
    (lambda box: box.evaluate("s=1,t=-3"), ARGUMENT, "Solver.solve"),
    (lambda box: box.evaluate({"s": 1}), ARGUMENT, "no value of t"),
    (lambda box: box.evaluate({"s": 1, "t": 2, "u": 3}), ARGUMENT, "'u' is none"),
    (lambda box: box.evaluate({"s": [1, 2], "t": [1, 2, 3]}), ARGUMENT, "do not broadcast"),
    (lambda box: box.solve([1, -3]), ARGUMENT, "or a dict"),
    (lambda box: box.solve({"s": mpmath.inf, "t": 1}), ARGUMENT, "not a finite number"),
    (lambda box: box.solve({"s": np.nan, "t": 1}), ARGUMENT, "not a finite number"),
    (lambda box: box.solve({"s": [1], "t": 1}), ARGUMENT, "not a number"),
    (lambda box: box.try_solve("s=1"), line.InputError, "t"),
    (lambda box: box.solve("s=1,t=-3")[2, -3], ARGUMENT, "powers -2 to 0"),
    (lambda box: box.solve("s=1,t=-3")["I9", 0], ARGUMENT, "I9 is none"),
    (lambda box: box.prepare(np.empty((0, 2))), ARGUMENT, "at least one point"),
    (lambda box: line.Anchors.load(box.system, "absent.anchors"), OSError, "absent.anchors"),
    (lambda box: line.Boundary.from_closed_forms(box.system, "s=1,t=1", ["1"]), ARGUMENT, "3 mas"),
]


@pytest.mark.parametrize(("mistake", "kind", "words"), MISTAKES, ids=[row[2] for row in MISTAKES])
def test_a_mistake_is_named(box, mistake, kind, words):
    with pytest.raises(kind, match=re.escape(words)) as caught:
        mistake(box)
    assert isinstance(caught.value, line.Error)


def test_a_system_without_a_boundary_says_so(power_law):
    with pytest.raises(line.BoundaryError) as caught:
        line.Solver(power_law).evaluate([2])
    # An exception in a worker reaches its pool as a pickle.
    copy = pickle.loads(pickle.dumps(caught.value))
    assert (type(copy), copy.status) == (line.BoundaryError, line.Status.BOUNDARY)
    assert str(copy) == str(caught.value)


def test_the_statuses_are_those_of_the_header_and_each_failure_has_a_type():
    header = (ROOT / "include/line.h").read_text()
    numbers = {name: int(n) for name, n in re.findall(r"LINE_STATUS_(\w+) = (\d+)", header)}
    assert {status.name: status for status in line.Status} == numbers
    typed = {getattr(line, name).status for name in line.__all__ if re.match(r"\w+Error$", name)}
    assert set(line.Status) - typed == {line.Status.OK, line.Status.CANCELLED}
