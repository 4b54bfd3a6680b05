"""The integrals at one point, to any precision."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import mpmath
import numpy as np
from numpy.typing import NDArray

from ._errors import ArgumentError, Status
from ._library import Handle, decode, ffi, get_integer, get_list, lib
from ._numbers import complex_from_decimals, real_from_decimal


@dataclass(frozen=True, eq=False)
class Result:
    """The integrals at one point. `result["MI[1,1,1,1]", 0]` is a coefficient of eps^0.

    Its numbers have all their digits whatever `mpmath.mp.dps` is, but mpmath prints and computes
    only with that many.
    """

    integrals: tuple[str, ...]
    """The name of each row."""
    powers: range
    """The power of eps of each column."""
    values: NDArray[np.object_]
    """The coefficients as `mpmath.mpc`. An integral that has no value has NaN."""
    errors: NDArray[np.object_] = field(repr=False)
    """Their estimated absolute errors as `mpmath.mpf`."""
    status: Status
    message: str
    """The cause of a status other than OK."""
    digits: int
    """The digits that were reached."""
    verified: int | None
    """With `verify`, the digits to which the second route agrees."""
    flipped_roots: tuple[str, ...]
    """The radicands whose square roots ended on the other branch than the principal one."""
    explanation: str = field(repr=False)
    """With the option `explain`, the route and its cost."""

    def __getitem__(self, key: tuple[str | int, int]) -> Any:
        if not (isinstance(key, tuple) and len(key) == 2):
            raise ArgumentError("a coefficient is result[integral, power]")
        integral, power = key
        if isinstance(integral, str):
            names = ["".join(name.split()) for name in self.integrals]
            if (name := "".join(integral.split())) not in names:
                raise ArgumentError(f"{integral} is none of {', '.join(self.integrals)}")
            integral = names.index(name)
        if power not in self.powers:
            first, last = self.powers.start, self.powers.stop - 1
            raise ArgumentError(f"the result has the powers {first} to {last}, not {power}")
        return self.values[integral, self.powers.index(power)]

    # mpmath 1.4 rounds a number to the global precision as it unpickles it, so the exact mantissas
    # and exponents travel instead.
    def __getstate__(self) -> dict[str, Any]:
        values = _each(lambda value: value._mpc_, self.values)
        errors = _each(lambda error: error._mpf_, self.errors)
        return {**vars(self), "values": values, "errors": errors}

    def __setstate__(self, state: dict[str, Any]) -> None:
        values = _each(mpmath.mp.make_mpc, state["values"])
        errors = _each(mpmath.mp.make_mpf, state["errors"])
        vars(self).update(state, values=values, errors=errors)


def _each(function: Callable[[Any], Any], array: NDArray[np.object_]) -> Any:
    return np.frompyfunc(function, 1, 1)(array)


def read_result(handle: Handle, explanation: str) -> Result:
    """Copies all that a handle holds, so that a result is plain data that can be pickled."""
    integrals = get_list("result", handle, "integrals")
    lowest, highest, status, digits, verified = (
        get_integer("result", handle, name)
        for name in ("eps_min", "eps_max", "status", "digits", "verified")
    )
    powers = range(lowest, highest + 1)
    values = np.empty((len(integrals), len(powers)), object)
    errors = np.empty_like(values)
    texts = ffi.new("const char *[3]")
    for row, column in np.ndindex(values.shape):
        # This fails only for an integral without a value. The strings are then "nan".
        lib.line_result_get_decimal(handle, row, powers[column], texts, texts + 1, texts + 2)
        real, imaginary, error = map(decode, texts)
        values[row, column] = complex_from_decimals(real, imaginary)
        errors[row, column] = real_from_decimal(error)
    return Result(
        integrals=integrals,
        powers=powers,
        values=values,
        errors=errors,
        status=Status(status),
        message=get_list("result", handle, "message")[0],
        digits=digits,
        verified=None if verified < 0 else verified,
        flipped_roots=get_list("result", handle, "flipped_roots"),
        explanation=explanation,
    )
