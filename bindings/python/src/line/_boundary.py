"""Boundaries that the user gives."""

import functools
import operator
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ._errors import ArgumentError, FileError
from ._library import Handle, PathName, encode, encode_all, encode_path, lib
from ._numbers import Point, exact_text, point_text
from ._stored import from_bytes
from ._system import UNPICKLED_KEPT, System, checked_system


@dataclass(frozen=True)
class _ClosedForms:
    at: str
    forms: tuple[str, ...]
    eps_max: int

    def make(self, system: System) -> Handle:
        arguments = encode(self.at), encode_all(self.forms), len(self.forms), self.eps_max
        return system._create("boundary", lib.line_boundary_from_closed_forms, *arguments)


@dataclass(frozen=True)
class _Laurent:
    at: str
    eps_min: int
    values: tuple[str, ...]
    errors: tuple[float, ...]
    shape: tuple[int, ...]

    def make(self, system: System) -> Handle:
        table = encode_all(self.values), self.errors, *self.shape
        constructor = lib.line_boundary_from_laurent_text
        return system._create("boundary", constructor, encode(self.at), self.eps_min, *table)


@dataclass(frozen=True)
class _Saved:
    content: bytes

    def make(self, system: System) -> Handle:
        return from_bytes("boundary", lib.line_boundary_load, system, self.content)


# A pickle holds what the user gave. A saved file would cut closed forms to 50 digits.
_Recipe: TypeAlias = _ClosedForms | _Laurent | _Saved


class Boundary:
    """Conditions that fix one solution of a system's equations, for a solver's `boundary`.

    Their own accuracy and highest power limit every result.
    """

    _system: System
    _recipe: _Recipe
    _handle: Handle

    def __init__(self) -> None:
        raise ArgumentError(
            "a boundary comes from Boundary.from_closed_forms, from_laurent or load"
        )

    @classmethod
    def _make(cls, system: System, recipe: _Recipe, handle: Handle | None = None) -> "Boundary":
        boundary = cls.__new__(cls)
        boundary._system, boundary._recipe = checked_system(system), recipe
        boundary._handle = recipe.make(system) if handle is None else handle
        return boundary

    @classmethod
    def from_closed_forms(
        cls, system: System, at: Point, forms: Sequence[str], *, eps_max: int | None = None
    ) -> "Boundary":
        """From one expression for each master, such as "-Gamma[eps - 1]".

        They are exact in eps, unless `eps_max` says through which power they hold.
        """
        forms = (forms,) if isinstance(forms, str) else tuple(forms)
        highest = lib.LINE_ALL_ORDERS if eps_max is None else _power("eps_max", eps_max)
        return cls._make(system, _ClosedForms(point_text(at), forms, highest))

    @classmethod
    def from_laurent(
        cls, system: System, at: Point, values: ArrayLike, *, eps_min: int, errors: ArrayLike
    ) -> "Boundary":
        """From `values[master, power - eps_min]` of any precision, and their absolute errors.

        One error may stand for all. A `Result` has the values and the errors in this form.
        """
        table = np.asarray(values, dtype=object)
        if table.ndim != 2:
            raise ArgumentError(f"values must have the shape (masters, orders), not {table.shape}")
        try:
            given = np.broadcast_to(np.asarray(errors), table.shape)
            bounds = given.astype(float)
        except (TypeError, ValueError):
            raise ArgumentError(f"errors must be real, and fit the shape {table.shape}") from None
        # The library takes errors as doubles, and one that underflows must not claim exactness.
        bounds[(bounds == 0) & (given != 0)] = np.finfo(float).tiny
        texts = tuple(exact_text(value) for value in table.flat)
        lowest = _power("eps_min", eps_min)
        recipe = _Laurent(
            point_text(at), lowest, texts, tuple(map(float, bounds.flat)), table.shape
        )
        return cls._make(system, recipe)

    @classmethod
    def load(cls, system: System, path: PathName) -> "Boundary":
        """Reads a boundary that `line eval --save` or another host wrote for this system."""
        # It is loaded from its own path, so that a message about the file names that.
        load = lib.line_boundary_load
        handle = checked_system(system)._create("boundary", load, encode_path(path))
        try:
            return cls._make(system, _Saved(Path(path).read_bytes()), handle)
        except OSError as error:
            raise FileError(f"cannot read {path}: {error.strerror}") from None

    def __reduce__(self) -> tuple[object, ...]:
        return _unpickle, (self._system, self._recipe)


def _power(name: str, value: int) -> int:
    if not isinstance(value, int | np.integer) or abs(value) >= lib.LINE_ALL_ORDERS:
        raise ArgumentError(f"{name} must be a power of eps, not {value!r}")
    return operator.index(value)


@functools.lru_cache(UNPICKLED_KEPT)
def _unpickle(system: System, recipe: _Recipe) -> Boundary:
    return Boundary._make(system, recipe)
