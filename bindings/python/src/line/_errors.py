"""The library's statuses, and the exception that stands for each."""

import enum


class Status(enum.IntEnum):
    """How a point ended. The numbers are those of line.h, and never change."""

    OK = 0
    ARGUMENT = 1
    INPUT = 2
    IO = 3
    SINGULAR = 4
    PRECISION = 5
    BRANCH = 6
    BOUNDARY = 7
    ORDER = 8
    UNSUPPORTED = 9
    LIMIT = 10
    CANCELLED = 11
    INTERNAL = 12
    DISAGREEMENT = 13


class Error(Exception):
    """The base of line's exceptions."""

    status: Status


class ArgumentError(Error, ValueError):
    """A wrong shape, name or option, or a number that is not finite."""

    status = Status.ARGUMENT


class InputError(Error, ValueError):
    """A malformed file or expression."""

    status = Status.INPUT


class FileError(Error, OSError):
    """A file could not be read or written."""

    status = Status.IO


class SingularError(Error):
    """An integral diverges at the point."""

    status = Status.SINGULAR


class PrecisionError(Error):
    """The digits asked for cannot be promised."""

    status = Status.PRECISION


class BranchError(Error):
    """The sheet is not determined."""

    status = Status.BRANCH


class BoundaryError(Error):
    """There is no boundary, or its conditions are too few or contradictory."""

    status = Status.BOUNDARY


class OrderError(Error):
    """The boundary is not known to a high enough power of eps."""

    status = Status.ORDER


class UnsupportedError(Error):
    """Valid input that line cannot treat."""

    status = Status.UNSUPPORTED


class LimitError(Error):
    """A limit on size, range or memory was passed."""

    status = Status.LIMIT


class InternalError(Error):
    """A defect in line."""

    status = Status.INTERNAL


class DisagreementError(Error):
    """With `verify`, a second route gives another result."""

    status = Status.DISAGREEMENT


_KINDS = {int(kind.status): kind for kind in Error.__subclasses__()}

# A traceback should show the name under which an exception is caught.
for _kind in (Error, *_KINDS.values()):
    _kind.__module__ = "line"


def error_for(status: int, message: str) -> Error:
    """The exception for a status other than OK."""
    # CANCELLED has no class, since the user gets the exception that caused the cancellation.
    error = _KINDS.get(status, Error)(message)
    error.status = Status(status)
    return error
