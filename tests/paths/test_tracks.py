"""Tracks against geometry that is known in closed form, or measured by brute force."""

import numpy as np
import pytest
from numpy.polynomial import Polynomial
from scipy.interpolate import make_lsq_spline
from scipy.optimize import lsq_linear
from scipy.spatial import cKDTree
from scipy.special import ellipe
from support import assert_close

import kinedual as kd
from kinedual.paths.parameter import parameterise_path
from kinedual.paths.path import path_of
from kinedual.paths.polyline import simplify
from kinedual.paths.roughness import roughness_of, smoothest_shifts
from kinedual.paths.tracing import trace_path
from kinedual.paths.track import compose_parts, limit_slopes
from kinedual.paths.tube import round_path

PLANE = kd.SerialChain([kd.Prismatic("x"), kd.Prismatic("y")])
NO_RANGES = np.array([[-np.inf, np.inf]] * 2)
SQUARE = np.array([[0.0, 0], [1, 0], [1, 1], [0, 1]])


def exact_track(given):
    path = path_of(PLANE, given)
    return trace_path(*parameterise_path(path.curve, path.grid), 3)


def along(track, order=0, count=20_001):
    """The track's parts at even steps of its parameter."""
    ends = np.cumsum(track.lengths)
    s = np.linspace(0, ends[-1], count)
    piece = np.searchsorted(ends[:-1], s)
    return track.at(piece, s - (ends - track.lengths)[piece], order)


def distance_to_segments(q, points, count=2001):
    """From each q to the nearest point of a polyline, in the coordinate that differs most."""
    on_segments = np.linspace(points[:-1], points[1:], count).reshape(-1, points.shape[1])
    return cKDTree(on_segments).query(q, p=np.inf)[0]


def test_an_ellipse_is_followed_by_arc_length_whatever_its_timing():
    def ellipse(t):
        angle = 2 * np.pi * t + 0.9 * np.sin(2 * np.pi * t)
        return np.array([2 * np.cos(angle), np.sin(angle)])

    track = exact_track(kd.Trajectory.from_function(ellipse, (0, 1)))
    assert track.lengths.sum() == pytest.approx(8 * ellipe(3 / 4), rel=1e-10)
    assert track.stops.sum() == 1
    q, tangents, bends = along(track, 2)
    x, y = q.T
    assert_close(np.hypot(x / 2, y), np.ones(len(q)), 2e-10)
    assert_close(np.linalg.norm(tangents, axis=1), np.ones(len(q)), 1e-7)
    assert_close(np.linalg.norm(bends, axis=1), 2 / (4 * y**2 + x**2 / 4) ** 1.5, 1e-5)


def test_a_polyline_stops_at_its_corners_and_nowhere_else():
    track = exact_track([[0, 0], [1.5, 2], [3, 4], [3, 4], [3, 0], [3, 1]])
    assert_close(track.starts[0, track.stops], [[0, 0], [3, 4], [3, 0]])
    assert track.lengths.sum() == pytest.approx(5 + 4 + 1)
    assert np.array_equal(track.end, [3, 1])


def test_a_swing_turns_back_at_its_ends_without_a_stop():
    swing = kd.Trajectory.from_function(lambda t: np.sin(t) * np.r_[0.6, 0.8], (0, 2 * np.pi))
    path = path_of(PLANE, swing)
    parameter, _ = parameterise_path(path.curve, path.grid)
    assert_close(parameter.reversals.times, [np.pi / 2, 3 * np.pi / 2], 1e-9)
    track = exact_track(swing)
    assert track.stops.sum() == 1
    q, tangents = along(track, 1)
    assert_close([q.min(axis=0), q.max(axis=0)], [[-0.6, -0.8], [0.6, 0.8]], 1e-7)
    assert np.abs(np.diff(tangents, axis=0)).max() < 0.01


@pytest.mark.parametrize("tolerance", [0.01, 0.1])
def test_a_rounded_track_stays_in_its_tube_and_states_its_deviation(tolerance):
    track = round_path(SQUARE, tolerance, NO_RANGES)
    q = along(track)[0]
    assert_close(q[[0, -1]], SQUARE[[0, -1]])
    to_square = distance_to_segments(q, SQUARE, 20_001).max()
    to_track = cKDTree(q).query(np.linspace(SQUARE[:-1], SQUARE[1:], 500), p=np.inf)[0].max()
    assert max(to_square, to_track) <= tolerance
    assert track.deviation == pytest.approx(max(to_square, to_track), abs=0.1 * tolerance)


def test_a_rounded_track_is_smooth_up_to_its_fourth_derivative():
    track = round_path(SQUARE, 0.05, NO_RANGES)
    ends = track.at(np.arange(len(track.lengths) - 1), track.lengths[:-1], 4)
    for order in range(5):
        assert_close(ends[order], track.starts[order, 1:], 1e-9)


def test_noise_adds_no_length():
    line = np.linspace([0, 0], [3, 4], 2000)
    noisy = line + np.random.default_rng(0).uniform(-0.004, 0.004, line.shape)
    polyline, outline = simplify(noisy, 0.02)
    assert np.array_equal(outline.points, noisy[[0, -1]])
    assert polyline.s[-1] == pytest.approx(5, abs=0.02)
    assert np.linalg.norm(np.diff(noisy, axis=0), axis=1).sum() > 8


def test_the_least_roughness_is_that_of_scipys_bounded_least_squares():
    rng = np.random.default_rng(0)
    control = rng.normal(size=20)
    lower, upper = rng.uniform(0.1, 1, (2, 20)) * [[-1], [1]]
    roughness = roughness_of(np.pad(np.cumsum(rng.uniform(0.2, 1, 16)), 5, "edge"), 5)
    rows = roughness.matrix @ np.diff(np.eye(20), axis=0)
    expected = lsq_linear(rows[:, 1:-1], -rows @ control, (lower[1:-1], upper[1:-1]), "bvls")
    shifts = smoothest_shifts(roughness, control, lower, upper)
    assert_close(shifts, np.pad(expected.x, 1), 1e-6)


def test_a_straight_spline_has_no_roughness_but_a_parabola_has():
    knots = np.pad([0, 0.1, 0.3, 0.35, 0.7, 1], 5, "edge")
    s = np.linspace(0, 1, 200)
    line, parabola = make_lsq_spline(s, np.c_[1 + 2 * s, s**2], knots, 5).c.T
    matrix = roughness_of(knots, 5).matrix
    assert np.linalg.norm(matrix @ np.diff(line)) < 1e-10
    assert np.linalg.norm(matrix @ np.diff(parabola)) > 0.01


def test_the_chain_rule_on_polynomials():
    outer = Polynomial([1, -2, 0.5, 3, 1])
    inner = Polynomial([0.3, 1, -1, 2])
    t = np.linspace(-1, 1, 5)

    def parts(polynomial, x):
        return np.array([polynomial.deriv(k)(x) for k in range(6)])

    result = compose_parts(parts(outer, inner(t))[..., None], parts(inner, t))
    assert_close(result[..., 0], parts(outer(inner), t))


def test_limited_slopes_are_the_lowest_cone_over_each_place():
    rng = np.random.default_rng(0)
    values = rng.uniform(0, 5, 37)
    rises = rng.uniform(0, 0.3, 36)
    s = np.r_[0, np.cumsum(rises)]
    assert_close(limit_slopes(values, rises), (values + np.abs(s[:, None] - s)).min(axis=1))


def test_the_straight_line_is_the_track_once_it_fits():
    track = round_path(np.array([[0, 0], [1, 0.2], [2, -0.1], [4, 0]]), 0.25, NO_RANGES)
    assert_close(along(track, count=5)[0], np.linspace([0, 0], [4, 0], 5))
    assert track.deviation == pytest.approx(0.2)


def test_a_way_back_along_the_line_is_not_skipped():
    track = round_path(np.array([[0.0, 0], [3, 0], [1, 0], [4, 0]]), 0.25, NO_RANGES)
    x = along(track)[0, :, 0]
    assert (np.maximum.accumulate(x) - x).max() >= 2 - 2 * 0.25
