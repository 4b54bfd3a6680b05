"""Anchors and tables."""

import functools

from ._errors import ArgumentError
from ._library import Handle, PathName, check, encode_path, get_integer, lib
from ._stored import from_bytes, to_bytes
from ._system import UNPICKLED_KEPT, System, checked_system


class Anchors:
    """Precise solutions spread over a region of phase space, and any tables between them.

    They come from `Solver.prepare` or `Anchors.load`, and take effect as a solver's `anchors`.
    Their `len` is the number of anchors.
    """

    _system: System
    _handle: Handle
    _content: bytes | None

    def __init__(self) -> None:
        raise ArgumentError("anchors come from Solver.prepare or Anchors.load")

    @classmethod
    def _adopt(cls, system: System, handle: Handle, content: bytes | None = None) -> "Anchors":
        anchors = cls.__new__(cls)
        anchors._system, anchors._handle, anchors._content = system, handle, content
        return anchors

    @classmethod
    def load(cls, system: System, path: PathName) -> "Anchors":
        """Reads anchors that were saved for this system, or written by `line prepare`."""
        handle = checked_system(system)._create("anchors", lib.line_anchors_load, encode_path(path))
        return cls._adopt(system, handle)

    def save(self, path: PathName) -> None:
        """Writes a file for any host or the command. No reader ever sees it half written."""
        check(lib.line_anchors_save(self._handle, encode_path(path)))

    @property
    def nbytes(self) -> int:
        """About their size in memory and in a file."""
        return get_integer("anchors", self._handle, "bytes")

    def __len__(self) -> int:
        return get_integer("anchors", self._handle, "count")

    def __repr__(self) -> str:
        return f"<line.Anchors: {len(self)} in {self.nbytes / 2**20:.1f} MiB>"

    def __reduce__(self) -> tuple[object, ...]:
        # A pool pickles its solver for each task, so the bytes are made only once.
        if self._content is None:
            self._content = to_bytes(lib.line_anchors_save, self._handle)
        return _unpickle, (self._system, self._content)


@functools.lru_cache(UNPICKLED_KEPT)
def _unpickle(system: System, content: bytes) -> Anchors:
    handle = from_bytes("anchors", lib.line_anchors_load, system, content)
    return Anchors._adopt(system, handle, content)
