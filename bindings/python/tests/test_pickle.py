"""Pickles carry all that a worker needs."""

import multiprocessing
import pickle
import shutil
import textwrap
from fractions import Fraction

import dask.array
import mpmath
import numpy as np
import pytest

import line

from references import (
    BUBBLE_TOPOLOGY,
    LIGHT_BY_LIGHT,
    POWER_LAW,
    ROOT,
    assert_digits,
    massive_bubble,
    massless_box,
    published,
    scattering_points,
)


def through_a_pickle(thing):
    return pickle.loads(pickle.dumps(thing))


@pytest.fixture(scope="module")
def pool():
    # A spawned process inherits nothing, so it knows only what the pickles say.
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        yield pool


def test_a_worker_gets_the_options_integrals_fixed_variables_and_tables(box, pool):
    solver = box.replace(digits=6, eps_max=-1, integrals=["MI[1,1,1,1]"], fixed={"s": 7})
    points = np.linspace(-6, -1, 40)[:, None]
    solver = solver.replace(anchors=solver.prepare(points, tables=True))
    values = np.vstack(pool.map(solver.evaluate, np.split(points, 4)))
    assert_digits(values, massless_box(7, points[:, 0])[:, 2:, :2], 6)
    assert np.array_equal(values, solver.evaluate(points))
    # Only a solver that has tables counts the points that they do not serve.
    assert pool.apply(solver.try_evaluate, [[[-3], [-100]]]).fallbacks == 1


def test_a_topology_travels_and_a_result_returns_with_all_its_digits(pool):
    system = line.System(BUBBLE_TOPOLOGY, progress=lambda *_: None)
    result = pool.apply(line.Solver(system, 30, integrals=["MI[1,1]"]).solve, ["s=-3,m2=2"])
    with mpmath.workdps(50):
        assert abs(result["MI[1,1]", 0] - massive_bubble(-3, 2)) <= result.errors[0, 2] < 1e-30


def test_dask_maps_a_solver_over_blocks(box):
    points = scattering_points(60)
    values = dask.array.from_array(points, chunks=(20, 2)).map_blocks(
        box.evaluate, drop_axis=1, new_axis=[1, 2], chunks=(20, 3, 3), dtype=complex
    )
    assert_digits(values.compute(scheduler="threads"), massless_box(*points.T), 8)
    assert_digits(values.compute(scheduler="processes", num_workers=1), massless_box(*points.T), 8)


def test_a_process_unpickles_a_solver_only_once(box):
    assert through_a_pickle(box) is through_a_pickle(box)
    assert through_a_pickle(box.replace(digits=9)).digits == 9


def test_closed_forms_keep_more_digits_than_a_saved_boundary_has(power_law):
    boundary = line.Boundary.from_closed_forms(power_law, "x=1", ["Pi"])
    solver = through_a_pickle(line.Solver(power_law, 70, 1, boundary=boundary))
    with mpmath.workdps(90):
        assert abs(solver.solve("x=2")[0, 1] - mpmath.pi * mpmath.log(2)) < 1e-69


def test_coefficients_travel_with_their_errors(power_law):
    values = [[Fraction(1, 3), 2j]]
    boundary = line.Boundary.from_laurent(power_law, "x=1", values, eps_min=-1, errors=1e-12)
    solver = through_a_pickle(line.Solver(power_law, 9, boundary=boundary))
    assert_digits(solver.evaluate([2]), [[1 / 3, 2j + np.log(2) / 3]], 9)
    with pytest.raises(line.PrecisionError):
        solver.replace(digits=15).evaluate([2])


def test_a_loaded_boundary_outlives_its_file(tmp_path):
    system = line.System("2L-sun-full")
    path = shutil.copy(ROOT / "families/2L-sun-full/boundary.json", tmp_path)
    solver = line.Solver(system, 8, boundary=line.Boundary.load(system, path))
    (tmp_path / "boundary.json").unlink()
    _, _, coefficients = published("2L-sun-full", "P2")
    values = through_a_pickle(solver).evaluate([60, 2, 3, 5])
    assert_digits(values[-1], [coefficients[k] for k in solver.powers], 8)


def test_an_amplitude_outlives_its_folder(tmp_path, monkeypatch):
    shutil.copytree(LIGHT_BY_LIGHT, tmp_path / "amplitude")
    (tmp_path / "amplitude/events.csv").write_text("no part of the system")
    monkeypatch.chdir(tmp_path)
    solver = line.Solver(line.System("amplitude"), 6, integrals=["ppmm"])
    shutil.rmtree(tmp_path / "amplitude")
    assert b"no part of the system" not in pickle.dumps(solver)
    assert_digits(through_a_pickle(solver).evaluate([3e-8, -1e-8]), [[0, 0, -14e-16 / 15]], 6)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_later_edit_of_a_file_does_not_reach_the_worker(tmp_path, encoding):
    (tmp_path / "family").mkdir()
    description = POWER_LAW + '[[boundary]]\nat = "x=1"\nvalues = "../values.m"\n'
    (tmp_path / "family/system.toml").write_text(description, encoding)
    (tmp_path / "values.m").write_text("{3}")
    solver = line.Solver(line.System(tmp_path / "family/system.toml"), 10, 1)
    (tmp_path / "values.m").write_text("{4}")
    assert_digits(through_a_pickle(solver).evaluate([2]), [[3, 3 * np.log(2)]], 10)


KIRA = {
    "config/integralfamilies.yaml": """integralfamilies:
  - name: "bubble"
    loop_momenta: [k]
    top_level_sectors: [3]
    propagators:
      - ["k", "m2"]
      - ["k+p", "m2"]
""",
    "config/kinematics.yaml": """kinematics:
  incoming_momenta: [p]
  outgoing_momenta: []
  kinematic_invariants: [[s, 2], [m2, 2]]
  scalarproduct_rules:
    - [[p, p], s]
""",
}


@pytest.mark.parametrize(
    ("files", "name"),
    [
        ({"bubble.txt": textwrap.dedent(BUBBLE_TOPOLOGY)}, "/bubble.txt"),
        ({"common/topology.txt": textwrap.dedent(BUBBLE_TOPOLOGY)}, ""),
        (KIRA, ":bubble"),
        (KIRA, "/config/integralfamilies.yaml"),
    ],
)
def test_other_layouts_outlive_their_folders(tmp_path, files, name):
    folder = tmp_path / "family"
    for file, text in files.items():
        (folder / file).parent.mkdir(parents=True, exist_ok=True)
        (folder / file).write_text(text)
    solver = line.Solver(line.System(f"{folder}{name}"), 8, integrals=["MI[1,1]"])
    shutil.rmtree(folder)
    values = through_a_pickle(solver).evaluate({"s": -3, "m2": 2})
    assert_digits(values, [[0, 1, complex(massive_bubble(-3, 2))]], 8)
