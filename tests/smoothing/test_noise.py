"""Noise as it really is: coloured, held between updates, with wrong stamps and counts."""

import numpy as np
import pytest
from recordings import RATES, random_recording
from support import causes, one_joint, sines, smoothstep

import kinedual as kd

fit = kd.Trajectory.fit
T = np.arange(1500) / 250
NOISE = np.random.default_rng(0).normal(0, 1e-5, (1500, 1))
JERK = 0.5 * 1.5**3  # That of the first of `sines`.


def checked(t, q, **limits):
    return kd.check(one_joint(joint=limits), fit(t, q))


@pytest.mark.parametrize("kind", ["ar1", "pink", "held"])
def test_the_truth_is_within_three_errors_nine_times_in_ten(kind):
    misses = []
    for seed in range(20):
        t, q, peaks, *_ = random_recording(seed, kind=kind, faults=False, waves=True)
        arm = kd.SerialChain([kd.Revolute("z")] * q.shape[1])
        report = kd.check(arm, fit(t, q))
        for name, truths in zip(arm.joint_names, peaks.T, strict=True):
            found = [report.peak(name, rate) for rate in RATES]
            misses.append([abs(p.value - x) / p.error for p, x in zip(found, truths, strict=True)])
            assert found[2].value == pytest.approx(truths[2], rel=0.1)
    assert (np.mean(np.less(misses, 3), axis=0) >= 0.9).all()
    assert np.median(misses) > 0.2  # The errors are not just large.


@pytest.mark.parametrize("ratio", [1.05, 1.37, 1.98, 2.5])
def test_rows_that_are_held_between_updates_go_back_to_their_ticks(ratio):
    ticks = (np.arange(1500) / ratio + 0.3).astype(int)
    report = checked(T, sines(ticks * ratio / 250, 1) + NOISE[ticks], jerk=2 * JERK)
    assert report.ok and not report.doubts and "even_times" in causes(report)
    assert report.peak("j", "jerk").value == pytest.approx(JERK, rel=0.02)


@pytest.mark.parametrize("stamps_are_true", [False, True])
def test_uneven_stamps_are_kept_only_if_they_are_true(stamps_are_true):
    t = T + np.random.default_rng(1).uniform(-0.4, 0.4, len(T)) / 250
    report = checked(t, sines(t if stamps_are_true else T, 1) + NOISE, jerk=2 * JERK)
    assert report.ok and not report.doubts
    assert ("even_times" in causes(report)) != stamps_are_true
    assert report.peak("j", "jerk").value == pytest.approx(JERK, rel=0.02)


def test_the_repeat_of_a_lost_row_is_left_out():
    q = sines(T, 1) + NOISE
    q[[100, 501]] = q[[99, 500]]
    report = checked(np.delete(T, 500), np.delete(q, 500), jerk=2 * JERK)
    assert report.ok and not report.doubts and "stray_rows" in causes(report)


@pytest.mark.parametrize("count", [1e-5, 1e-4, 1.5e-3])
def test_an_encoders_counts_are_no_motion(count):
    q = count * np.round(smoothstep(((T - 1) / 4).clip(0, 1)) / count)
    report = checked(T, q, acceleration=1.2, jerk=10)  # The true peaks are 0.36 and 0.94.
    assert report.ok and not report.doubts


@pytest.mark.parametrize(("speed", "moves"), [(0, False), (1e-4, True)])
def test_rest_is_a_speed_within_the_error(speed, moves):
    report = checked(T, speed * T[:, None] + NOISE)
    assert ("no_motion" in causes(report)) != moves
    assert ("moving_end" in causes(report)) == moves


def test_bursts_too_short_to_smooth_are_refused():
    t = np.r_[0:8, 1000:1008] / 100
    with pytest.raises(kd.InputError, match="long gaps"):
        fit(t, np.sin(t))
