"""Showing the user how far long work has come."""

import sys
import time
from collections.abc import Callable
from typing import Any, TypeAlias

from tqdm import tqdm

Progress: TypeAlias = bool | Callable[[str, int, int], object] | None

Report: TypeAlias = tuple[str, int, int]
"""A stage, how many of its parts are done, and their total, which is 0 if it is not known."""

# Work that ends sooner than this gets a bar only if the user asked for one.
_PATIENCE_SECONDS = 1.0


class Display:
    """Hands the reports of one call to the user's function, or draws a bar for each stage."""

    def __init__(self, progress: Progress) -> None:
        self._progress = progress
        self._start = time.monotonic()
        self._stage = ""
        self._bar: tqdm[Any] | None = None

    def show(self, report: Report | None) -> None:
        if report is None:
            return
        if callable(self._progress):
            self._progress(*report)
        elif self._wants_bar():
            self._draw(report)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()

    def _wants_bar(self) -> bool:
        if self._progress is not None:
            return bool(self._progress)
        # A notebook's streams are no terminal, but somebody is watching them.
        is_watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
        return is_watched and time.monotonic() - self._start > _PATIENCE_SECONDS

    def _draw(self, report: Report) -> None:
        stage, done, total = report
        if self._bar is None or stage != self._stage or done < self._bar.n:
            self.close()
            self._stage = stage
            self._bar = tqdm(desc=stage, initial=done, total=total or None, unit="", leave=False)
        self._bar.total = total or None
        self._bar.update(done - self._bar.n)
