"""Exact numbers on their way to the library and back.

Nothing here depends on mpmath's global precision, or changes it. Integers pass through Decimal,
because `str` and `int` refuse more than 4300 digits.
"""

import numbers
import re
from collections.abc import Mapping
from decimal import Decimal
from typing import Any, SupportsComplex, SupportsFloat, TypeAlias

import mpmath
from mpmath import libmp

from ._errors import ArgumentError

Number: TypeAlias = str | complex | SupportsFloat | SupportsComplex
Point: TypeAlias = str | Mapping[str, Number]


def exact_text(number: Any) -> str:
    """A number as the library reads it, without any rounding."""
    if isinstance(number, str):
        return number
    if not isinstance(number, numbers.Number):
        raise ArgumentError(f"{number!r} is not a number; an expression can be given as a string")
    if isinstance(number, numbers.Complex) and not isinstance(number, numbers.Real):
        return f"{_fraction(number.real)}+({_fraction(number.imag)})*I"
    return _fraction(number)


def _fraction(number: Any) -> str:
    if isinstance(number, numbers.Rational):
        ratio = number.numerator, number.denominator
    elif isinstance(number, mpmath.mpf) and mpmath.isfinite(number):
        ratio = libmp.to_rational(number._mpf_)
    else:
        try:
            ratio = number.as_integer_ratio()
        except (AttributeError, OverflowError, ValueError):
            raise ArgumentError(f"{number!r} is not a finite number with an exact value") from None
    numerator, denominator = (Decimal(int(part)) for part in ratio)
    return f"{numerator}" if denominator == 1 else f"{numerator}/{denominator}"


def point_text(point: Point, defaults: Mapping[str, complex] | None = None) -> str:
    """A point as "s=60,m12=8/3", with the defaults of the variables that it does not name."""
    if isinstance(point, Mapping):
        point = ",".join(f"{name}={exact_text(value)}" for name, value in point.items())
    elif not isinstance(point, str):
        raise ArgumentError(f"a point is a string such as 's=1,t=-3' or a dict, not {point!r}")
    missing = [
        f"{name}={exact_text(value)},"
        for name, value in (defaults or {}).items()
        if not re.search(rf"(^|[,;\n\[{{])\s*{re.escape(name)}\s*(=|->)", point)
    ]
    # The library also takes a point in brackets, as cards and Mathematica write it.
    point = point.strip()
    start = 1 if point.startswith(("[", "{")) else 0
    return point[:start] + "".join(missing) + point[start:]


def real_from_decimal(text: str) -> Any:
    """An mpf with so many bits that its rounding is far below the last digit of the text."""
    decimal = Decimal(text)
    if not decimal.is_finite():
        return mpmath.mpf(float(decimal))
    bits = 4 * len(text) + 32
    return mpmath.mp.make_mpf(libmp.from_rational(*decimal.as_integer_ratio(), bits, "n"))


def complex_from_decimals(real: str, imaginary: str) -> Any:
    parts = real_from_decimal(real), real_from_decimal(imaginary)
    return mpmath.mp.make_mpc(tuple(part._mpf_ for part in parts))
