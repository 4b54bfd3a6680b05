"""A family of integrals, or an amplitude."""

import functools
import os
import tempfile
import textwrap
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

from ._errors import ArgumentError
from ._files import Files
from ._jobs import Supervisor
from ._library import (
    Handle,
    PathName,
    check,
    create,
    encode,
    ffi,
    get_integer,
    get_list,
    lib,
    set_options,
)
from ._progress import Progress

# A pool of workers unpickles a solver anew for each task. So that it is not compiled anew too,
# each process keeps this many of the objects of each kind that it has unpickled.
UNPICKLED_KEPT = 4


@dataclass(frozen=True)
class _Topology:
    text: str


_Source: TypeAlias = str | Files | _Topology
"""A plain string is the name of a built-in family."""

_Options: TypeAlias = tuple[tuple[str, str], ...]


class System:
    """Differential equations, with their topology and boundaries if they have any.

    `source` is the name of a built-in family such as "1L-box", the path of a file or a folder, or
    the text of a topology, which is known by its having several lines.

    A topology is reduced when that is first needed. The reduction may use `threads` threads (0 for
    all cores), and is kept for later runs in the folder `cache`. Any other option of the C
    interface's context goes by its name, as in `memory_megabytes=2048`.

    `progress` holds for all work with this system, that of its solvers too. By default, work of
    over a second shows a bar in a terminal or a notebook. True shows it anywhere and False never.
    A function gets `(stage, done, total)`, and stops the work if it raises an exception.
    """

    def __init__(
        self,
        source: PathName,
        *,
        cache: PathName | None = None,
        threads: int = 1,
        progress: Progress = None,
        **options: int | str | None,
    ) -> None:
        if not (progress is None or isinstance(progress, bool) or callable(progress)):
            raise ArgumentError(f"progress must be None, True, False or a function: {progress!r}")
        folder = None if cache is None else Path(cache).expanduser().absolute()
        given = {"cache": folder, "threads": threads, **options}
        texts = tuple((name, str(value)) for name, value in given.items() if value is not None)
        self._open(_identify(source), texts, progress)

    def _open(
        self, source: _Source, options: _Options, progress: Progress, *, from_copy: bool = False
    ) -> None:
        self._source, self._options = source, options
        self._supervisor = Supervisor(progress)
        context = create("context", lib.line_context_create)
        set_options("context", context, options)
        check(lib.line_context_set_progress(context, self._supervisor.callback, ffi.NULL))
        if isinstance(source, Files):
            source = self._copy_files(source) if from_copy else source.path
        self._handle = self._supervisor.run(lambda _: _load(source, context))

    def _copy_files(self, files: Files) -> str:
        # The folder lives as long as the system, since stored points are read at their first use.
        self._folder = tempfile.TemporaryDirectory(prefix="line-")
        return files.write_below(Path(self._folder.name))

    def _create(self, kind: str, constructor: object, *arguments: object) -> Handle:
        """Calls a constructor whose first argument is the system, and which may have to reduce."""
        return self._supervisor.run(lambda _: create(kind, constructor, self._handle, *arguments))

    @property
    def variables(self) -> tuple[str, ...]:
        """The names of the kinematic variables."""
        return get_list("system", self._handle, "variables")

    @property
    def masters(self) -> tuple[str, ...]:
        """The names of the masters, or of an amplitude's sums. A topology is reduced for them."""
        return self._supervisor.run(lambda _: get_list("system", self._handle, "masters"))

    @property
    def boundaries(self) -> tuple[str, ...]:
        """The points of the boundaries that came with the system."""
        return get_list("system", self._handle, "boundaries")

    @property
    def loops(self) -> int | None:
        """The number of loops, if the system states it."""
        return get_integer("system", self._handle, "loops") or None

    def __repr__(self) -> str:
        source = self._source.path if isinstance(self._source, Files) else self._source
        name = "of a topology" if isinstance(source, _Topology) else source
        return f"<line.System {name} in {', '.join(self.variables) or 'no variable'}>"

    def __reduce__(self) -> tuple[object, ...]:
        return _unpickle, (self._source, self._options)


def checked_system(system: object) -> System:
    if not isinstance(system, System):
        raise ArgumentError(f"expected a line.System, such as line.System('1L-box'): {system!r}")
    return system


def _identify(source: PathName) -> _Source:
    if not isinstance(source, str | os.PathLike):
        raise ArgumentError(f"a system is a name, a path or the text of a topology: {source!r}")
    if isinstance(source, str) and "\n" in source:
        return _Topology(textwrap.dedent(source))
    name = os.path.expanduser(source)  # noqa: PTH111
    # The files are read now. Later they may have changed, and a worker would get another system.
    return Files.read(name) if Files.exist_at(name) else name


def _load(source: str | _Topology, context: Handle) -> Handle:
    if isinstance(source, str):
        return create("system", lib.line_system_load, encode(source), context)
    builder = create("builder", lib.line_builder_create, ffi.NULL, 0)
    set_options("builder", builder, [("topology", source.text)])
    return create("system", lib.line_builder_build, builder, context)


@functools.lru_cache(UNPICKLED_KEPT)
def _unpickle(source: _Source, options: _Options) -> System:
    system = System.__new__(System)
    # Workers that are killed cannot remove a copy, so none is made where the files are at hand.
    from_copy = isinstance(source, Files) and not source.are_in_place()
    # The bars of many workers would overwrite each other.
    system._open(source, options, progress=False, from_copy=from_copy)
    return system
