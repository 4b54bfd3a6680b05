"""Calls into the library that obey Ctrl-C.

Python handles a signal only on its main thread, and only while no C function runs there. So work
that may be long gets a thread of its own, while the caller waits and shows its progress. After
Ctrl-C the library's next report of progress is answered with the request to stop.
"""

import atexit
import threading
import time
import weakref
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, TypeVar

from ._library import decode, ffi
from ._progress import Display, Progress, Report

T = TypeVar("T")

_REFRESH_SECONDS = 0.1
# Some work reports nothing, such as one transport at thousands of digits. If it has not stopped
# after this time, it is left to end on its own thread, and its result is dropped.
_GRACE_SECONDS = 0.5
_EXIT_SECONDS = 2.0

_given_up: weakref.WeakSet[threading.Thread] = weakref.WeakSet()


@atexit.register
def _wait_for_work_given_up() -> None:
    """Gives such work a last chance to stop.

    Python kills a thread that calls it while it shuts down. If that call is a report from within
    the library, the process aborts.
    """
    deadline = time.monotonic() + _EXIT_SECONDS
    for thread in list(_given_up):
        if thread.is_alive():
            thread.join(max(0, deadline - time.monotonic()))


class Job:
    """What the caller and the work know of each other."""

    interruption: BaseException | None = None
    """The exception because of which the work must stop."""
    stage: Report | None = None
    """The library's last report."""
    points: Report | None = None
    """How far a batch has come. It says more than the stages within each point."""


class Supervisor:
    """Runs the work of one system and its solvers, and hears the system's reports."""

    def __init__(self, progress: Progress) -> None:
        self._progress = progress
        self._jobs: dict[int, Job] = {}
        self.callback = ffi.callback("line_progress", self._hear, error=1, onerror=self._interrupt)

    def run(self, work: Callable[[Job], T]) -> T:
        """Does work of unknown length."""
        job, display = Job(), Display(self._progress)
        outcome: Future[T] = Future()
        ended = threading.Event()

        def perform() -> None:
            try:
                outcome.set_result(self._perform(work, job))
            except BaseException as error:
                outcome.set_exception(error)
            ended.set()

        # As a daemon, work that was given up does not keep the program from ending.
        thread = threading.Thread(target=perform, name="line", daemon=True)
        try:
            thread.start()
            while not ended.wait(_REFRESH_SECONDS):
                display.show(job.points or job.stage)
            display.show(job.points or job.stage)
        except BaseException as interruption:
            job.interruption = interruption
            _given_up.add(thread)
            ended.wait(_GRACE_SECONDS)
            raise
        finally:
            display.close()
        return outcome.result()

    def run_here(self, work: Callable[[Job], T]) -> T:
        """Does work on the calling thread, which is right if it is too short to pay for another."""
        job = Job()
        try:
            return self._perform(work, job)
        finally:
            if job.interruption is not None:
                raise job.interruption from None

    def _perform(self, work: Callable[[Job], T], job: Job) -> T:
        thread = threading.get_ident()
        try:
            self._jobs[thread] = job
            return work(job)
        finally:
            self._jobs.pop(thread, None)

    def _hear(self, _data: Any, stage: Any, done: int, total: int) -> bool:
        # A report from one of the library's own threads does not say which job it belongs to.
        # Such a thread is stopped only if no job of this system wants to go on.
        own = self._jobs.get(threading.get_ident())
        jobs = [own] if own else list(self._jobs.values())
        if len(jobs) == 1:
            jobs[0].stage = (decode(stage), done, total)
        return bool(jobs) and all(job.interruption is not None for job in jobs)

    def _interrupt(self, _kind: object, error: BaseException, _traceback: object) -> None:
        """Keeps an exception from within `_hear`, which cannot pass through the library.

        That is where Ctrl-C arrives if work on the main thread proves longer than was expected.
        """
        job = self._jobs.get(threading.get_ident())
        if job is not None:
            job.interruption = error
