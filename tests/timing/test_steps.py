"""With a period, a step in the path's curvature is a step in acceleration that the check allows."""

import numpy as np
import pytest
from support import READY, differences

import kinedual as kd

NO_JERK = kd.Limits(joint={"jerk": np.inf}, tool={"jerk": np.inf, "angular_jerk": np.inf})


def cubics(seed):
    rng, t = np.random.default_rng(seed), np.linspace(0, 5, 30)
    phases = t[:, None] * rng.uniform(0.3, 1.2, 7) + rng.uniform(0, 6, 7)
    q = READY + rng.uniform(0.2, 0.6, 7) * np.sin(phases)
    return kd.Trajectory.from_waypoints(t, q, np.gradient(q, t, axis=0))


@pytest.mark.parametrize("seed", [1, 4])
def test_cubics_take_no_longer_than_their_timing_without_jerk_slowed_down(seed, panda):
    without = kd.fastest(panda, cubics(seed), NO_JERK)
    duration = kd.fastest(panda, cubics(seed)).span[1]
    assert duration <= kd.retime(panda, without).span[1]
    assert duration < 1.01 * without.span[1]


def test_the_steps_keep_a_low_jerk_in_a_controllers_differences(panda):
    move = kd.fastest(panda, cubics(3), kd.Limits(joint={"jerk": 100}))
    for phase in (0, 0.3, 0.5):
        t = (np.arange(-4, move.span[1] * 1000 + 4) + phase) / 1000
        assert 70 < differences(move(t.clip(*move.span), 0)[0], 0.001)[2].max() <= 100


def test_a_line_into_an_arc_has_a_closed_form():
    """At the speed v, an arc of radius 1 starts with a step of v², which may be jerk · period."""
    table = kd.SerialChain([kd.Prismatic("x"), kd.Prismatic("y")])
    limits = kd.Limits(joint={"velocity": 2, "acceleration": 10, "jerk": 250}, period=0.001)

    def line_and_arc(s):
        return np.array([s, 0 * s]) if s < 0 else np.array([np.sin(s), 1 - np.cos(s)])

    move = kd.fastest(table, kd.Trajectory.from_function(line_and_arc, (-1, 1), breaks=[0]), limits)
    q, qd = move(np.linspace(*move.span, 20_001), 1)
    assert qd[np.abs(q[:, 0]).argmin(), 0] == pytest.approx(0.5, rel=0.02)
