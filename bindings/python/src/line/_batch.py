"""Many points in doubles.

The library's batch neither reports its progress nor can be stopped, so a long one is handed over
in chunks. A result depends on its point alone, and so not on where the chunks end.
"""

import math
import re
import time
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._jobs import Job
from ._library import Handle, ffi, last_message, lib

_CHUNK_SECONDS = 0.25
# Starting a thread and waiting for it takes about 0.1 ms, which is nothing beside this time.
_QUICK_SECONDS = 0.05
# Points may suddenly get slower, as at the edge of the tables, so chunks grow in steps and
# have a largest size for each thread.
_GROWTH = 8
_MOST_POINTS = 16384
# Threads wait for each other at the end of a chunk, which matters little if each had many points.
_LEAST_POINTS_OF_A_THREAD = 16

_DOUBLES, _STATUSES = ffi.typeof("double[]"), ffi.typeof("line_status[]")


@dataclass(frozen=True, eq=False)
class Batch:
    """What `Solver.try_evaluate` found. The leading axes of the arrays are those of the points."""

    values: NDArray[np.complex128]
    """The coefficients, of shape (points, integrals, orders). A point that failed has NaN."""
    errors: NDArray[np.float64]
    """Their estimated absolute errors, in the same shape."""
    statuses: NDArray[np.intc]
    """The number of each point's `Status`."""
    message: str
    """Why the first point that failed did so, or an empty string."""
    fallbacks: int
    """How many points were computed because the solver's tables do not serve them."""


class Pace:
    """How fast a solver's last points were, and what follows for its next."""

    def __init__(self, threads: int) -> None:
        self._least = 1 if threads == 1 else _LEAST_POINTS_OF_A_THREAD * threads
        self._most = _MOST_POINTS * threads
        self._seconds_per_point = math.inf
        self.chunk = self._least

    def is_quick(self, count: int) -> bool:
        return count <= _GROWTH * self.chunk and count * self._seconds_per_point < _QUICK_SECONDS

    def record(self, count: int, seconds: float) -> None:
        self._seconds_per_point = max(seconds, 1e-9) / count
        fitting = int(_CHUNK_SECONDS / self._seconds_per_point)
        self.chunk = max(self._least, min(fitting, max(self.chunk, _GROWTH * count), self._most))


class Evaluation:
    """One batch at work: its points, its arrays, and its first failure.

    Points from tables take under a microsecond, so nothing is made here that is not asked for.
    """

    errors: Any = None
    statuses: Any = None
    status, message = 0, ""

    def __init__(self, points: NDArray[Any], integrals: int, orders: int) -> None:
        self._points = points
        self.values = np.empty((*points.shape[:-1], integrals, orders), np.complex128)
        self.count = self.values.size // (integrals * orders)

    def add_errors(self) -> None:
        self.errors = np.empty(self.values.shape, np.float64)

    def add_statuses(self) -> None:
        """Without statuses, the batch ends with the first chunk in which a point fails."""
        self.statuses = np.empty(self._points.shape[:-1], np.intc)

    def run(self, solver: Handle, pace: Pace, job: Job) -> None:
        variables, (integrals, orders) = self._points.shape[-1], self.values.shape[-2:]
        if self._points.dtype.kind == "c":
            call, stride = lib.line_solver_evaluate_batch_complex, 2 * variables
        else:
            call, stride = lib.line_solver_evaluate_batch, variables
        points, values = _pointer(_DOUBLES, self._points), _pointer(_DOUBLES, self.values)
        errors, statuses = _pointer(_DOUBLES, self.errors), _pointer(_STATUSES, self.statuses)
        done, total, width = 0, self.count, integrals * orders
        while done < total and job.interruption is None:
            count, start = min(pace.chunk, total - done), time.perf_counter()
            status = call(
                solver,
                points + done * stride,
                count,
                variables,
                values + done * width * 2,
                errors + done * width if errors else errors,
                integrals,
                orders,
                statuses + done if statuses else statuses,
            )
            if job.interruption is None:
                pace.record(count, time.perf_counter() - start)
            if status and not self.status:
                self.status, self.message = status, self._explain(last_message(), done)
                if self.statuses is None:
                    return
            done += count
            if total > 1:
                job.points = ("points", done, total)

    def _explain(self, message: str, first: int) -> str:
        """Names a point as Python does, where the library counts from 1 within the chunk."""
        found = re.fullmatch(r"(?s)point (\d+): (.*)", message)
        if not found:
            return message
        index = np.unravel_index(first + int(found[1]) - 1, self._points.shape[:-1])
        name = f"points[{', '.join(map(str, index))}] = " if index else ""
        return f"at {name}{self._points[index].tolist()}: {found[2]}"


def _pointer(kind: object, array: NDArray[Any] | None) -> Any:
    return ffi.NULL if array is None else ffi.from_buffer(kind, array)
