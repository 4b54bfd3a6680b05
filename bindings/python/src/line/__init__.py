"""Multi-loop Feynman integrals from their differential equations.

    solver = line.Solver(line.System("1L-box"), digits=8)
    values = solver.evaluate([[1, -3], [-11, 5]])  # (points, integrals, orders)

The dimension is d = 4 - 2 eps, the measure is d^dk/(i pi^(d/2)) for each loop, and denominators
are q^2 - m^2 + i0. The manual is docs/python.md in line's repository.
"""

from . import _library
from ._anchors import Anchors
from ._batch import Batch
from ._boundary import Boundary
from ._errors import (
    ArgumentError,
    BoundaryError,
    BranchError,
    DisagreementError,
    Error,
    FileError,
    InputError,
    InternalError,
    LimitError,
    OrderError,
    PrecisionError,
    SingularError,
    Status,
    UnsupportedError,
)
from ._result import Result
from ._solver import Solver
from ._system import System

__version__: str = _library.decode(_library.lib.line_version())

__all__ = [
    "Anchors",
    "ArgumentError",
    "Batch",
    "Boundary",
    "BoundaryError",
    "BranchError",
    "DisagreementError",
    "Error",
    "FileError",
    "InputError",
    "InternalError",
    "LimitError",
    "OrderError",
    "PrecisionError",
    "Result",
    "SingularError",
    "Solver",
    "Status",
    "System",
    "UnsupportedError",
]
