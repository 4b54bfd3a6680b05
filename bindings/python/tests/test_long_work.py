"""The GIL, Ctrl-C and progress."""

import contextlib
import os
import signal
import subprocess
import sys
import threading
import time

import numpy as np
import pytest

import line

from references import ROOT, assert_digits, massless_box, scattering_points

# The work of each test here would take longer than `expect_a_stop` waits, if nobody stopped it.
DOUBLE_BOX = (ROOT / "families/2L-box-np-1m-2/topology.txt").read_text()


def press_ctrl_c():
    os.kill(os.getpid(), signal.SIGINT)


def is_at_work():
    return any(thread.name == "line" for thread in threading.enumerate())


@contextlib.contextmanager
def expect_a_stop():
    """The block must end in KeyboardInterrupt, and the library must really stop its work."""
    # A shell has its background jobs ignore the signal.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            yield
    finally:
        signal.signal(signal.SIGINT, before)
    # The limit is on CPU time, which a busy machine does not stretch. The other ends a deadlock.
    cpu_limit, wall_limit = time.process_time() + 2, time.monotonic() + 60
    while is_at_work() and time.process_time() < cpu_limit and time.monotonic() < wall_limit:
        time.sleep(0.01)
    assert not is_at_work()


class CtrlCDuring:
    """A progress function that has Ctrl-C pressed once, just after a stage has been reported."""

    def __init__(self, word=""):
        self.word, self.last = word, None
        self.timer = threading.Timer(0.02, press_ctrl_c)

    def __call__(self, stage, done, total):
        self.last = (stage, done, total)
        if self.word in stage and self.timer.ident is None:
            self.timer.start()


def test_ctrl_c_stops_a_batch_and_leaves_the_solver_usable():
    progress = CtrlCDuring("points")
    solver = line.Solver(line.System("1L-box", progress=progress), 30)
    with expect_a_stop():
        solver.evaluate(scattering_points(300_000))
    assert progress.last[1] < progress.last[2] == 300_000
    assert_digits(solver.evaluate([1, -3]), massless_box(1, -3), 14)


@pytest.mark.parametrize("threads", [1, 2])
def test_ctrl_c_stops_a_reduction(threads):
    system = line.System(DOUBLE_BOX, threads=threads, progress=CtrlCDuring())
    solver = line.Solver(system, 100, integrals=["MI[2,2,1,1,1,1,1,-2,-1]"], start="transport")
    with expect_a_stop():
        solver.evaluate([3, 2, 1])


@pytest.mark.parametrize("threads", [1, 2])
def test_ctrl_c_stops_prepare_which_can_then_be_repeated(threads):
    system = line.System("1L-box", progress=CtrlCDuring("anchors"))
    solver = line.Solver(system, 60, 6, threads=threads)
    with expect_a_stop():
        solver.prepare(np.random.default_rng(1).lognormal(0, 4, (20_000, 2)) * [1, -1])
    solver = solver.replace(digits=8, eps_max=0)
    solver = solver.replace(anchors=solver.prepare(scattering_points(10)))
    assert_digits(solver.evaluate([7, -3]), massless_box(7, -3), 8)


def test_ctrl_c_is_not_lost_in_a_loop_of_short_flows(box):
    # These run on the main thread, where the signal is most often met in a report of progress.
    solver = box.replace(start="flow", integrals=["MI[1,0,1,0]"])
    points = scattering_points(2000)

    def loop():
        threading.Timer(0.1, press_ctrl_c).start()
        for point in points:
            solver.evaluate(point)

    for _ in range(4):
        assert_digits(solver.evaluate([1, -3]), massless_box(1, -3)[:1], 8)
        with expect_a_stop():
            loop()


def test_ctrl_c_ends_a_script_in_work_that_reports_nothing():
    script = (
        "import line, os, signal, threading\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "solver = line.Solver(line.System('1L-box'), 10_000, 10)\n"
        "threading.Timer(0.2, os.kill, [os.getpid(), signal.SIGINT]).start()\n"
        "solver.solve('s=-11,t=5')\n"
    )
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, timeout=30)
    assert run.returncode == -signal.SIGINT
    assert run.stderr.endswith(b"KeyboardInterrupt\n")


def test_python_runs_while_the_library_works(box):
    solver = box.replace(digits=150)
    worker = threading.Thread(target=solver.solve, args=["s=-11,t=5"])
    start = time.process_time()
    worker.start()
    moments = [start]
    while worker.is_alive():
        time.sleep(0.001)
        moments.append(time.process_time())
    # If the one long call held the GIL, nearly all CPU time would lie between two of the moments.
    assert np.diff(moments).max() < (moments[-1] - start) / 2


def test_a_progress_function_hears_a_batch_to_its_end():
    reports = []
    system = line.System("1L-box", progress=lambda *report: reports.append(report))
    line.Solver(system, 8).evaluate(scattering_points(100))
    assert reports[-1] == ("points", 100, 100)


def test_an_exception_in_the_progress_function_stops_the_work():
    def give_up(stage, done, total):
        raise TimeoutError(stage)

    solver = line.Solver(line.System("1L-box", progress=give_up), 30)
    with pytest.raises(TimeoutError, match="points"):
        solver.evaluate(scattering_points(300_000))


@pytest.mark.parametrize(("progress", "is_shown"), [(True, True), (False, False), (None, False)])
def test_a_log_file_gets_a_bar_only_on_request(capsys, progress, is_shown):
    line.Solver(line.System("1L-box", progress=progress), 8).evaluate(scattering_points(100))
    assert ("points:" in capsys.readouterr().err) == is_shown


def test_a_terminal_gets_a_bar_once_the_work_is_long(capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    solver = line.Solver(line.System("1L-box"), 30)
    timer = threading.Timer(1.6, press_ctrl_c)
    timer.start()
    with expect_a_stop():
        solver.evaluate(scattering_points(300_000))
    assert "/300000" in capsys.readouterr().err
