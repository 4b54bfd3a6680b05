"""Anchors and tables."""

import numpy as np
import pytest

import line

from references import assert_digits, massless_box, scattering_points


@pytest.fixture(scope="module")
def tables(box):
    return box.prepare(scattering_points(300), tables=True)


def test_points_start_from_the_anchors(box):
    sample = scattering_points(50)
    anchors = box.prepare({"s": sample[:, 0], "t": sample[:, 1]})
    solver, points = box.replace(anchors=anchors), scattering_points(20, seed=2)
    assert len(anchors) > 0
    assert_digits(solver.evaluate(points), massless_box(*points.T), 8)
    assert "anchor" in solver.replace(explain=True).solve("s=7,t=-3").explanation


def test_tables_serve_their_region_and_other_points_fall_back(box, tables):
    solver = box.replace(anchors=tables)
    # This batch is several times as long as the longest chunk.
    inside = np.random.default_rng(3).uniform([7, -4], [8, -3], (60_000, 2))
    points = np.vstack([inside, [[-11, 5], [1, -3]]])
    for _ in range(2):
        batch = solver.try_evaluate(points)
        assert batch.fallbacks == 2
        assert_digits(batch.values, massless_box(*points.T), 8)


def test_a_saved_file_gives_the_same_bits(box, tables, tmp_path):
    tables.save(tmp_path / "box.anchors")
    loaded, points = line.Anchors.load(box.system, tmp_path / "box.anchors"), scattering_points(9)
    assert (len(loaded), loaded.nbytes) == (len(tables), tables.nbytes)
    first, second = (box.replace(anchors=own).evaluate(points) for own in (tables, loaded))
    assert np.array_equal(first, second)


def test_the_anchors_of_another_system_are_refused(tables):
    with pytest.raises(line.InputError, match="another system"):
        line.Solver(line.System("2L-sun-full"), anchors=tables)
