"""What a batch costs from Python, against what it costs from a C program.

Both use the installed package's library, and the same points and anchors. They take turns on one
core, and each turn is measured in the CPU time of its whole process. The figures are medians over
the turns, with the quartiles of the ratio.
"""

import os
import subprocess
import tempfile
import time
from importlib.metadata import distribution
from pathlib import Path

import numpy as np

import line

HERE = Path(__file__).resolve().parent
TURNS = 21
TURN_SECONDS = 0.05


def compile_host(folder):
    installed = Path(distribution("line").locate_file("line"))
    # The loader looks for the library under its SONAME.
    (folder / "libline.so.0").symlink_to(installed / "libline.so")
    flags = ["-O2", "-Wall", "-Wextra", f"-I{installed}", f"-Wl,-rpath,{folder}"]
    files = [HERE / "batch.c", folder / "libline.so.0", "-o", folder / "batch"]
    subprocess.run([os.environ.get("CC", "cc"), *flags, *files], check=True)


def scattering(count, seed):
    random = np.random.default_rng(seed)
    s = random.uniform(6, 12, count)
    return np.column_stack([s, -s * random.uniform(0.1, 0.5, count)])


def turn_of_c(host, count, calls):
    print(count, calls, file=host.stdin, flush=True)
    seconds, value = host.stdout.readline().split()
    return float(seconds), float.fromhex(value)


def turn_of_python(solver, points, calls):
    start = time.process_time()
    for _ in range(calls):
        values = solver.evaluate(points)
    return time.process_time() - start, values[-1, -1, -1].real


def compare(title, host, solver, points):
    count = len(points)
    # The first calls compile the equations and touch the memory.
    for _ in range(2):
        (seconds, ours), (_, theirs) = turn_of_python(solver, points, 1), turn_of_c(host, count, 1)
    if ours != theirs:
        raise SystemExit(f"{title}: Python has {ours}, but C has {theirs}")
    calls = 1
    while seconds < TURN_SECONDS:
        calls *= 2
        seconds, _ = turn_of_python(solver, points, calls)
    turns = [
        (turn_of_c(host, count, calls)[0], turn_of_python(solver, points, calls)[0])
        for _ in range(TURNS)
    ]
    c, python = 1e6 * np.transpose(turns) / (count * calls)
    low, ratio, high = np.quantile(python / c, [0.25, 0.5, 0.75])
    times = f"{np.median(c):8.2f} {np.median(python):8.2f}"
    print(f"{title:26}{count:8} {times} {ratio:7.2f}  {low:.2f} to {high:.2f}", flush=True)


def measure(folder, title, name, digits, counts, *, tables):
    solver, points = (
        line.Solver(line.System(name, progress=False), digits),
        scattering(max(counts), 1),
    )
    points.tofile(folder / "points")
    command = [folder / "batch", name, str(digits), folder / "points"]
    if tables:
        anchors = solver.prepare(scattering(2000, 2), tables=True)
        anchors.save(folder / "anchors")
        solver = solver.replace(anchors=anchors)
        command.append(folder / "anchors")
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    ) as host:
        for count in counts:
            compare(title, host, solver, points[:count])


def main():
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    amplitude, counts = HERE.parents[2] / "examples/light_by_light", [1, 100, 1000, 100_000]
    print(f"{'µs a point':26}{'batch':>8} {'C':>8} {'Python':>8} {'ratio':>7}  quartiles")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        compile_host(folder)
        measure(folder, "1L-box, transport", "1L-box", 8, [1, 100, 5000], tables=False)
        measure(folder, "light by light, tables", amplitude, 8, counts, tables=True)
        measure(folder, "1L-box, tables", "1L-box", 8, counts, tables=True)


if __name__ == "__main__":
    main()
