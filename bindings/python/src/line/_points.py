"""The user's points as the array of doubles that the library takes."""

from collections.abc import Iterable, Mapping
from typing import Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._errors import ArgumentError


class Columns(Protocol):
    """Values by the names of their variables, as in a dict or a DataFrame."""

    def keys(self) -> Iterable[Any]: ...
    def __getitem__(self, name: str, /) -> Any: ...


Points: TypeAlias = ArrayLike | Columns

_DOUBLE = np.dtype(float)


def coordinates(
    points: Any, variables: tuple[str, ...], fixed: Mapping[str, complex]
) -> NDArray[Any]:
    """A contiguous array of real or complex doubles, whose last axis runs over the variables."""
    # The usual array is let through first, since the checks below cost as much as several points.
    if (
        type(points) is np.ndarray
        and points.dtype == _DOUBLE
        and points.shape[-1:] == (len(variables),)
        and points.flags.carray
    ):
        return points
    if hasattr(points, "keys"):
        return _from_columns(points, list(points.keys()), variables, fixed)
    if isinstance(points, np.ndarray | np.void) and points.dtype.names:
        return _from_columns(points, list(points.dtype.names), variables, fixed)
    if isinstance(points, str):
        raise ArgumentError("a point as text is exact, and is for Solver.solve")
    array = _doubles(points, "points")
    if array.shape[-1:] != (len(variables),):
        hint = f"; try {{{variables[0]!r}: values}}" if len(variables) == 1 else ""
        raise ArgumentError(
            f"points need a column for each of the variables ({', '.join(variables)}), "
            f"but have the shape {array.shape}{hint}"
        )
    return array


def _from_columns(
    columns: Any, names: list[Any], variables: tuple[str, ...], fixed: Mapping[str, complex]
) -> NDArray[Any]:
    # A table of events may well have other columns, but in a dict they are a mistake.
    unknown = [name for name in names if name not in variables and name not in fixed]
    if unknown and isinstance(columns, Mapping):
        raise ArgumentError(f"{unknown[0]!r} is none of the variables ({', '.join(variables)})")
    missing = [name for name in variables if name not in names]
    if missing:
        raise ArgumentError(f"the points have no value of {', '.join(missing)}")
    arrays = {name: _doubles(columns[name], name) for name in names if name not in unknown}
    for name, value in fixed.items():
        if name in arrays and np.any(arrays[name] != value):
            raise ArgumentError(f"the solver has {name} fixed, but the points have other values")
    try:
        shape = np.broadcast_shapes(*(array.shape for array in arrays.values()))
    except ValueError:
        shapes = ", ".join(f"{name} {array.shape}" for name, array in arrays.items())
        raise ArgumentError(f"the shapes of the variables do not broadcast: {shapes}") from None
    free = [arrays[name] for name in variables]
    result = np.empty((*shape, len(free)), np.result_type(float, *(array.dtype for array in free)))
    for column, array in enumerate(free):
        result[..., column] = array
    return result


def _doubles(values: Any, name: str) -> NDArray[Any]:
    if np.ma.is_masked(values):
        raise ArgumentError(f"{name} has masked entries; leave them out or fill them")
    try:
        array = np.asarray(values)
        if array.dtype.kind == "O":
            array = array.astype(complex)
    except (TypeError, ValueError, OverflowError) as error:
        raise ArgumentError(f"{name} must be an array of numbers: {error}") from None
    if array.dtype.kind not in "iufc":
        raise ArgumentError(f"{name} must be an array of numbers, not of {array.dtype.name}")
    array = np.asarray(array, complex if array.dtype.kind == "c" else float, order="C")
    # An array that was mapped from a file may start at any byte.
    return array if array.flags.aligned else array.copy()
