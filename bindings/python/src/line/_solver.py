"""The solver."""

import functools
import math
import os
from collections.abc import Mapping, Sequence
from typing import Any, Literal, overload

import numpy as np
from numpy.typing import NDArray

from ._anchors import Anchors
from ._batch import Batch, Evaluation, Pace
from ._boundary import Boundary
from ._errors import ArgumentError, error_for
from ._jobs import Job
from ._library import (
    Handle,
    check,
    create,
    encode,
    ffi,
    get_integer,
    get_list,
    lib,
    set_options,
    try_create,
)
from ._numbers import Number, Point, point_text
from ._points import Points, coordinates
from ._result import Result, read_result
from ._settings import Settings
from ._system import UNPICKLED_KEPT, System, checked_system


class Solver:
    """Evaluates a system's integrals. It never changes, and threads may share it.

    digits     Each error is at most 10^-digits of the largest modulus among its integral's
               coefficients up to that power.
    eps_max    The highest power of eps.
    integrals  Masters, an amplitude's sums or, with a topology, any integrals of the family, such
               as "MI[2,1,1,-1,0]". The default is all masters or sums.
    fixed      Values of variables, such as {"m2": 1}. Points then leave those out.
    boundary   A `Boundary`, or the point of one of the system's own, to start from.
    anchors    What `prepare` or `Anchors.load` gave.
    threads    For batches and for `prepare`; 0 for all cores.
    verify     Whether each point is computed again by an independent route.

    Any other option of the C interface goes by its name, as in `eps="1/1000"` or `start="flow"`.
    """

    def __init__(
        self,
        system: System,
        digits: int = 16,
        eps_max: int = 0,
        *,
        integrals: Sequence[str] | None = None,
        fixed: Mapping[str, complex] | None = None,
        boundary: Boundary | Point | None = None,
        anchors: Anchors | None = None,
        threads: int = 1,
        verify: bool = False,
        **options: Number | None,
    ) -> None:
        arguments = {
            "digits": digits,
            "eps_max": eps_max,
            "integrals": integrals,
            "fixed": fixed,
            "boundary": boundary,
            "anchors": anchors,
            "threads": threads,
            "verify": verify,
        }
        self._open(Settings(checked_system(system)).changed(arguments | options))

    def _open(self, settings: Settings) -> "Solver":
        self._settings, self._fixed = settings, dict(settings.fixed)
        self._supervisor = settings.system._supervisor
        # The library's solver serves one call at a time, so only its clones do any work. Each call
        # borrows one, and neither another thread nor work that was given up is ever in its way.
        self._original = self._supervisor.run(lambda _: settings.make_solver())
        self._idle: list[Handle] = []
        self._variables = get_list("solver", self._original, "variables")
        self._layout: tuple[tuple[str, ...], range] | None = None
        threads = int(dict(settings.options).get("threads", 1))
        self._pace = Pace(threads or len(os.sched_getaffinity(0)))
        return self

    def replace(self, **changes: Any) -> "Solver":
        """A solver with these keyword arguments changed, as in `solver.replace(digits=30)`."""
        return _solver_for(self._settings.changed(changes))

    @property
    def system(self) -> System:
        return self._settings.system

    @property
    def digits(self) -> int:
        """The digits that are promised."""
        return get_integer("solver", self._original, "digits")

    @property
    def variables(self) -> tuple[str, ...]:
        """The variables that are not fixed, in the order of a point's coordinates."""
        return self._variables

    @property
    def integrals(self) -> tuple[str, ...]:
        """The names along the second last axis of the values."""
        return self._axes()[0]

    @property
    def powers(self) -> range:
        """The powers of eps along the last axis of the values."""
        return self._axes()[1]

    @overload
    def evaluate(
        self, points: Points, *, errors: Literal[False] = False
    ) -> NDArray[np.complex128]: ...
    @overload
    def evaluate(
        self, points: Points, *, errors: Literal[True]
    ) -> tuple[NDArray[np.complex128], NDArray[np.float64]]: ...
    def evaluate(
        self, points: Points, *, errors: bool = False
    ) -> NDArray[np.complex128] | tuple[NDArray[np.complex128], NDArray[np.float64]]:
        """The coefficients in doubles, with the shape (points, integrals, orders).

        `points` is a real or complex array with a row for each point and a column for each of
        `variables`. It may also give them by name: as a dict of numbers and arrays that broadcast,
        a structured array or a DataFrame. The points may lie along any number of axes, or none.

        With `errors`, the estimated absolute errors follow as a second array. The first point that
        fails raises an `Error`; see `try_evaluate`.
        """
        evaluation = self._begin(points)
        if errors:
            evaluation.add_errors()
        solver = self._borrow()
        self._run(evaluation, solver)
        self._idle.append(solver)
        if evaluation.status:
            raise error_for(evaluation.status, evaluation.message)
        return (evaluation.values, evaluation.errors) if errors else evaluation.values

    def try_evaluate(self, points: Points) -> Batch:
        """Like `evaluate`, but every point is tried, and one that fails gets NaN and a status."""
        found = self._begin(points)
        found.add_errors()
        found.add_statuses()
        solver = self._borrow()
        before = get_integer("solver", solver, "fallbacks")
        self._run(found, solver)
        fallbacks = get_integer("solver", solver, "fallbacks") - before
        self._idle.append(solver)
        return Batch(found.values, found.errors, found.statuses, found.message, fallbacks)

    def solve(self, point: Point) -> Result:
        """The integrals at one exact point, as mpmath's numbers with all the digits asked for.

        The point is text such as "s=60,m12=8/3-2*I", or a dict of integers, fractions, strings or
        mpmath's numbers. A float stands for its exact binary value, so 0.1 is not "0.1".
        """
        result = self.try_solve(point)
        if result.status:
            raise error_for(result.status, result.message)
        return result

    def try_solve(self, point: Point) -> Result:
        """Like `solve`, but a point that is understood gives a result whatever its status.

        At a singular point, that holds the integrals that are finite.
        """
        text = encode(point_text(point, self._fixed))

        def work(_: Job) -> Result:
            solver = self._borrow()
            handle, status = try_create("result", lib.line_solver_solve, solver, text)
            if handle is None:
                check(status)
            (explanation,) = get_list("solver", solver, "explanation")
            self._idle.append(solver)
            return read_result(handle, explanation)

        return self._supervisor.run(work)

    def prepare(self, sample: Points, *, tables: bool = False) -> Anchors:
        """Anchors for the region of which these points are a sample, with `tables` if asked.

        They take effect with `solver.replace(anchors=anchors)`. Points outside the region stay
        right, and are only slower.
        """
        points = coordinates(sample, self._variables, self._fixed)
        is_complex = points.dtype.kind == "c"
        prepare = lib.line_solver_prepare_complex if is_complex else lib.line_solver_prepare
        solver = self._clone()
        if tables:
            set_options("solver", solver, [("tables", "yes")])
        array = ffi.from_buffer("double[]", points), math.prod(points.shape[:-1]), points.shape[-1]
        handle = self._supervisor.run(lambda _: create("anchors", prepare, solver, *array))
        return Anchors._adopt(self.system, handle)

    def _begin(self, points: Points) -> Evaluation:
        array = coordinates(points, self._variables, self._fixed)
        integrals, powers = self._layout or self._axes()
        return Evaluation(array, len(integrals), len(powers))

    def _run(self, evaluation: Evaluation, solver: Handle) -> None:
        is_quick = self._pace.is_quick(evaluation.count)
        run = self._supervisor.run_here if is_quick else self._supervisor.run
        run(lambda job: evaluation.run(solver, self._pace, job))

    def _axes(self) -> tuple[tuple[str, ...], range]:
        # They are found when first needed, since naming a topology's masters takes a reduction.
        def work(_: Job) -> tuple[tuple[str, ...], range]:
            low, high = (
                get_integer("solver", self._original, end) for end in ("eps_min", "eps_max")
            )
            if high < low:
                raise ArgumentError(f"eps_max is {high}, below the lowest power {low}")
            return get_list("solver", self._original, "integrals"), range(low, high + 1)

        if self._layout is None:
            self._layout = self._supervisor.run(work)
        return self._layout

    def _clone(self) -> Handle:
        return create("solver", lib.line_solver_clone, self._original)

    def _borrow(self) -> Handle:
        try:
            return self._idle.pop()
        except IndexError:
            return self._clone()

    def __repr__(self) -> str:
        return f"<line.Solver for {self.digits} digits of {self.system!r}>"

    def __reduce__(self) -> tuple[object, ...]:
        return _unpickle, (self._settings,)


def _solver_for(settings: Settings) -> Solver:
    return Solver.__new__(Solver)._open(settings)


@functools.lru_cache(UNPICKLED_KEPT)
def _unpickle(settings: Settings) -> Solver:
    return _solver_for(settings)
