"""A standstill is where the rows stay put, within their noise or rounding."""

import numpy as np
import pytest
from scipy.signal import lfilter
from support import assert_close, smoothstep

import kinedual as kd
from kinedual.paths.kept import kept_of
from kinedual.paths.standstills import LEAST_PAUSE, Positions, standstills
from kinedual.trajectory.trajectory import curve_of

TIMES = np.arange(626) * 0.008
# A move, a creep of 0.02 in 2 s, a rest from 3 s to 4 s, and a retreat.
PICK = np.column_stack(
    [
        smoothstep(TIMES.clip(0, 1)) - smoothstep((TIMES - 4).clip(0, 1)),
        0.01 * (TIMES - 1).clip(0, 2),
    ]
)
NOISE = np.random.default_rng(0).normal(size=PICK.shape)


def spans_of(t, q):
    curve = curve_of(kd.Trajectory.from_commands(t, q))
    return standstills(curve, Positions(t, q, True), LEAST_PAUSE).spans


@pytest.mark.parametrize(
    ("q", "error"),
    [
        (PICK, 1e-12),
        (PICK.round(4), 0.02),
        (PICK + 1e-5 * NOISE, 0.02),
        (PICK + 1e-4 * NOISE, 0.05),
        ((PICK + 2e-5 * NOISE).round(4), 0.03),
        (PICK + lfilter([4e-6], [1, -0.9], NOISE, axis=0), 0.02),
    ],
    ids=["exact", "rounded", "quiet", "noisy", "flickering", "filtered"],
)
def test_only_the_rest_is_found(q, error):
    assert_close(spans_of(TIMES, q), [[3, 4]], error)


@pytest.mark.parametrize("noise", [0, 1e-4])
def test_slow_motion_is_no_standstill(noise):
    q = np.column_stack([smoothstep(TIMES.clip(0, 1)), 0.002 * TIMES])
    assert not len(spans_of(TIMES, q + noise * NOISE))


def test_much_noise_is_a_doubt():
    stream = curve_of(kd.Trajectory.from_commands(TIMES, PICK + 1e-3 * NOISE))
    (doubt,) = kept_of(stream, frozenset(["pauses"])).findings
    assert doubt.cause == "lost_pause" and doubt.doubt


def test_a_slow_step_of_a_plan_is_no_standstill():
    plan = kd.Trajectory.from_waypoints([0, 1, 11, 12], [0, 1, 1.005, 0], [0, 0, 0, 0])
    assert not len(standstills(curve_of(plan), None, 0).spans)
