"""Random routes keep every promise, by plain differences at 1 kHz."""

from itertools import pairwise

import numpy as np
import pytest
from routes import TABLE, peak_between, places_of, route_through, sampled
from support import assert_close

import kinedual as kd

ORDERS = {"velocity": 1, "acceleration": 2, "jerk": 3}
OWN = {"velocity": 1, "acceleration": 5, "jerk": 100}
ROUNDING = 1 + 1e-6


def random_route(rng):
    """The route, and each step's limits. Some joints rest, and some waits are zero."""
    points = np.cumsum(
        rng.uniform(-0.3, 0.3, (rng.integers(3, 7), 2)) + np.array([0.35, 0]), axis=0
    )
    points[:, 1] *= rng.random() < 0.8
    count = len(points) - 1
    stops = [0, *(i for i in range(1, count) if rng.random() < 0.4), count]
    legs = [points[a : b + 1] for a, b in pairwise(stops)]
    waits = {i: rng.choice([0, 0.0123, 0.2], rng.integers(3)).tolist() for i in stops}
    zones, limits = {}, {}
    for step in range(1, count + 1):
        own = {name: x * rng.choice([0.3, 1.5]) for name, x in OWN.items() if rng.random() < 0.3}
        if rng.random() < 0.2:
            own[rng.choice(["velocity", "jerk"])] = np.inf
        speed = rng.uniform(0.2, 0.8) if rng.random() < 0.4 else None
        if own or speed:
            zones[step] = kd.Limits(joint=own, tool={"velocity": speed} if speed else {}), speed
        limits[step] = OWN | own, speed or np.inf
    return route_through(legs, waits, zones), limits


def both_ways(rng, path, **options):
    """Samples and arrivals of the motion and of the plan, perhaps with a longer duration."""
    move = kd.fastest(TABLE, path, **options)
    duration = None
    if longer := rng.choice([0, 1.02, 1.7]):
        duration = round(move.span[1] * longer + 0.02, 3)
        move = kd.fastest(TABLE, path, duration=duration, **options)
    plan = kd.plan(TABLE, path, period=0.001, duration=duration, **options)
    assert plan.report.ok and not plan.report.doubts
    assert duration is None or move.span[1] == plan.t[-1] == duration
    return [
        (*sampled(move), move.arrivals, move),
        (plan.t, plan.q, plan.arrivals, plan.report.trajectory),
    ]


def assert_limits(t, q, start, end, limits):
    for name, order in ORDERS.items():
        assert peak_between(t, q, start, end, order).max() <= limits[name] * ROUNDING


def assert_rests(t, q, start, end, wait, place):
    assert wait - 1e-12 <= end - start < wait + 1e-3
    assert np.abs(q[(t >= start) & (t <= end)] - place).max() < 1e-14


@pytest.mark.parametrize("seed", range(6))
def test_waits_zones_and_durations(seed):
    rng = np.random.default_rng(seed)
    route, limits = random_route(rng)
    places = places_of(route)
    for t, q, arrivals, motion in both_ways(rng, route):
        assert_close(motion(arrivals, 0)[0], places, 1e-8)
        loosest = {name: max(own[name] for own, _ in limits.values()) for name in OWN}
        assert_limits(t, q, 0, t[-1], loosest)
        for i, (start, end) in enumerate(zip([0, *arrivals], arrivals, strict=False)):
            if route.waits[i]:
                assert_rests(t, q, start, end, route.waits[i], places[i])
            elif end > start:
                own, speed = limits[route.marks[i]]
                assert_limits(t, q, start, end, own)
                steps = np.diff(q[(t >= start) & (t <= end)], axis=0)
                assert np.linalg.norm(steps, axis=1).max() / 1e-3 <= speed * ROUNDING


@pytest.mark.parametrize("seed", range(2))
def test_kept_ends_pauses_and_durations(seed):
    rng = np.random.default_rng(seed)
    q = np.cumsum(rng.uniform(0.3, 0.6, (4, 2)), axis=0)
    qd, qdd = rng.uniform(0.2, 0.5, (4, 2)), rng.uniform(-0.2, 0.2, (4, 2))
    rests = [1, *(end for end in (0, 3) if rng.random() < 0.3)]
    qd[rests] = qdd[rests] = 0
    rows, pause, tolerance = [0, 1, 1, 2, 3], rng.choice([0.03, 0.4]), rng.choice([0, 0.01])
    stamps = np.cumsum([0, 1.5, pause, 1.5, 1.5])
    path = kd.Trajectory.from_waypoints(stamps, q[rows], qd[rows], qdd[rows])
    options = {"keep": ("ends", "pauses"), "tolerance": tolerance}
    for t, sampled_q, arrivals, motion in both_ways(rng, path, **options):
        assert_limits(t, sampled_q, 0, t[-1], OWN)
        assert_rests(t, sampled_q, *arrivals[1:3], pause, q[1])
        assert_close(motion(motion.span, 2), path(path.span, 2), 1e-8)
        assert np.abs(motion(arrivals, 0)[0] - q[rows]).max() <= max(tolerance, 1e-8)
