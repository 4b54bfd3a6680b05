"""All that a solver was asked for, in a form that can be compared and pickled."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, SupportsComplex, SupportsFloat

import numpy as np

from ._anchors import Anchors
from ._boundary import Boundary
from ._errors import ArgumentError
from ._library import Handle, check, create, encode, encode_all, lib, set_options
from ._numbers import exact_text, point_text
from ._system import System


@dataclass(frozen=True)
class Settings:
    system: System
    options: tuple[tuple[str, str], ...] = ()
    integrals: tuple[str, ...] = ()
    fixed: tuple[tuple[str, complex], ...] = ()
    boundary: Boundary | str | None = None
    anchors: Anchors | None = None

    def changed(self, changes: Mapping[str, Any]) -> "Settings":
        """These settings with some of `Solver`'s keyword arguments given anew."""
        rest = dict(changes)
        integrals = _integrals(rest.pop("integrals")) if "integrals" in rest else self.integrals
        fixed = _fixed(rest.pop("fixed")) if "fixed" in rest else self.fixed
        boundary = rest.pop("boundary", self.boundary)
        if not isinstance(boundary, Boundary | None):
            boundary = point_text(boundary)
        anchors = rest.pop("anchors", self.anchors)
        if not isinstance(anchors, Anchors | None):
            raise ArgumentError(f"anchors come from Solver.prepare or Anchors.load: {anchors!r}")
        # None stands for the library's default.
        options = {**dict(self.options), **rest}
        texts = tuple(
            (name, _option(value)) for name, value in options.items() if value is not None
        )
        return Settings(self.system, texts, integrals, fixed, boundary, anchors)

    def make_solver(self) -> Handle:
        solver = create("solver", lib.line_solver_create, self.system._handle)
        set_options("solver", solver, self.options)
        names = encode_all(self.integrals)
        check(lib.line_solver_set_integrals(solver, names, len(names)))
        for name, value in self.fixed:
            check(lib.line_solver_fix(solver, encode(name), value.real, value.imag))
        if isinstance(self.boundary, str):
            check(lib.line_solver_start_from(solver, encode(self.boundary)))
        elif self.boundary is not None:
            check(lib.line_solver_set_boundary(solver, self.boundary._handle))
        # Anchors come last, because a new boundary drops them.
        if self.anchors is not None:
            check(lib.line_solver_set_anchors(solver, self.anchors._handle))
        return solver


def _option(value: object) -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    return exact_text(value)


def _integrals(names: str | Sequence[str] | None) -> tuple[str, ...]:
    if names is None:
        return ()
    listed = (names,) if isinstance(names, str) else tuple(names)
    if not listed:
        raise ArgumentError("the list of integrals is empty; None asks for all masters")
    return listed


def _fixed(values: Mapping[str, Any] | None) -> tuple[tuple[str, complex], ...]:
    if not isinstance(values, Mapping | None):
        raise ArgumentError(f"fixed must be a dict such as {{'m2': 1}}, not {values!r}")
    return tuple((name, _double(name, value)) for name, value in (values or {}).items())


def _double(name: str, value: object) -> complex:
    # The library fixes doubles. Rounding 1/3 unseen would spoil every digit after the sixteenth.
    if isinstance(value, complex | SupportsFloat | SupportsComplex) and complex(value) == value:
        return complex(value)
    raise ArgumentError(
        f"{name} can be fixed only at a double, not at {value!r}; "
        "round it with float(), or name it in the point of Solver.solve"
    )
