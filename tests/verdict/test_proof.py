"""What a recording's rows prove is a failure, whatever its curve does. All are synthetic."""

import pickle

import numpy as np
import pytest
from support import FAULTS, causes, doubts, one_joint, sines, table_text

import kinedual as kd

fit = kd.Trajectory.fit


def with_hump(seed, rate, span, size, width, noise):
    t = np.arange(span * rate) / rate
    q = 0.5 * np.sin(2 * t) + size * np.exp(-(((t - 1.5) / width) ** 2))
    return t, q + np.random.default_rng(seed).normal(0, noise, len(t))


def the_jolt(seed=0):
    """Its true acceleration reaches 62.8."""
    return with_hump(seed, 500, 10, 5e-4, 0.004, 1e-5)


@pytest.fixture
def logged(saved):
    def read(t, q, **options):
        file = saved("run.csv", table_text(["t", "j"], t, q))
        return kd.read_log(file, one_joint(), **options).trajectory()

    return read


@pytest.mark.parametrize("lost", [[], [758]])
def test_a_jolt_is_proved_with_or_without_a_row(lost, logged):
    t, q = (np.delete(column, lost) for column in the_jolt())
    arm = one_joint(joint={"acceleration": 12})
    for path in (fit(t, q), logged(t, q)):
        report = kd.check(arm, path)
        peak = report.peak("j", "acceleration")
        assert not report.ok and not report.doubts and "proved_by_rows" in causes(report)
        assert 12 < peak.value < 62.8 and peak.error == 0
        assert peak.time == pytest.approx(1.5, abs=0.005)
        (violation,) = report.violations
        assert 1.47 < violation.start < 1.5 < violation.end < 1.53
        assert violation.value == peak.value
        assert report.pace == pytest.approx((12 / peak.value) ** 0.5)


@pytest.mark.parametrize("seed", range(5))
def test_a_jolt_is_proved_with_a_twentieth_of_the_rows_lost(seed):
    t, q = the_jolt(seed)
    kept = np.random.default_rng(seed).random(len(t)) > 0.05
    assert not kd.check(one_joint(joint={"acceleration": 12}), fit(t[kept], q[kept])).ok


def test_a_bound_goes_with_the_pace_and_holds_it_down_even_under_the_limit():
    path = pickle.loads(pickle.dumps(fit(*the_jolt())))
    bound = kd.check(one_joint(joint={"acceleration": 12}), path).peak("j", "acceleration").value
    loose = one_joint(joint={"acceleration": 400})
    report = kd.check(loose, path)
    assert report.ok and not report.doubts and report.peak("j", "acceleration").value < 3
    assert report.pace == pytest.approx((400 / bound) ** 0.5)
    assert kd.check(loose, kd.retime(loose, path)).pace == pytest.approx(1)


def test_only_what_lies_in_the_window_counts(logged):
    t, q = the_jolt()
    q += 2e-3 * np.exp(-(((t - 2.5) / 0.004) ** 2))  # A harder jolt, which the fit also sees.
    arm = one_joint(joint={"acceleration": 12})
    report = kd.check(arm, logged(t, q, end=2))
    assert not report.ok and report.peak("j", "acceleration").value < 62.8
    report = kd.check(arm, logged(t, q, start=3.5))
    assert report.ok and not report.doubts


@pytest.mark.parametrize(("quantity", "reach"), [("acceleration", 2), ("angular_acceleration", 1)])
def test_a_jolt_is_proved_for_the_tool(quantity, reach):
    path = fit(*the_jolt())
    report = kd.check(one_joint(2, tool={quantity: 12 * reach}), path)
    assert not report.ok and 12 < report.peak("tool", quantity).value / reach < 62.9
    assert kd.check(one_joint(2, tool={quantity: 60 * reach}), path).doubts
    assert not kd.check(one_joint(2, tool={quantity: 200 * reach}), path).doubts


def test_jolts_that_cancel_prove_nothing_of_the_tool():
    t, q = the_jolt()
    other = -q + 0.5 * np.sin(2 * t) + np.random.default_rng(1).normal(0, 1e-5, len(t))
    arm = kd.SerialChain([kd.Revolute("z")] * 2)
    path = fit(t, np.c_[q, other])
    assert kd.check(arm, path, kd.Limits(tool={"angular_acceleration": 12})).ok
    assert not kd.check(arm, path, kd.Limits(joint={"acceleration": 12})).ok


@pytest.mark.parametrize("side", [1, -1])
@pytest.mark.parametrize("middle", [0, -2.2, 1])
def test_a_position_that_the_curve_smooths_away(side, middle):
    t = np.arange(2000) / 200
    q = middle + side * 0.01 * np.exp(-(((t - 5) / 0.02) ** 2))
    path = fit(t, q + np.random.default_rng(0).normal(0, 1e-5, len(t)), cutoff=2)
    report = kd.check(one_joint(joint={"position": [(middle - 0.008, middle + 0.008)]}), path)
    assert not report.ok and 0.008 < side * (report.peak("j", "position").value - middle) <= 0.01
    report = kd.check(one_joint(joint={"position": [(middle - 0.011, middle + 0.011)]}), path)
    assert report.ok and not report.doubts


def test_a_flick_after_a_repeated_row():
    arm = kd.load("ur5e")
    report = kd.check(arm, kd.read_log(FAULTS / "flick.csv", arm).trajectory())
    assert not report.ok and not report.doubts
    assert 3.4 < report.peak("wrist_2_joint", "velocity").value < 3.62


def test_a_bump_is_never_a_clean_pass():
    """Its true acceleration reaches 10.3."""
    arm = one_joint(joint={"acceleration": 5.15})
    for seed in range(20):
        report = kd.check(arm, fit(*with_hump(seed, 125, 3, 2e-3, 0.02, 5e-5)))
        assert not report.ok or report.doubts


def test_a_steady_vibration_is_proved_at_any_cutoff():
    t = np.arange(4000) / 400
    q = sines(t, 1)[:, 0] + 1e-3 * np.sin(2 * np.pi * 20 * t)  # It adds 15.8 rad/s².
    path = fit(t, q + np.random.default_rng(0).normal(0, 1e-5, len(t)), cutoff=2)
    report = kd.check(one_joint(joint={"acceleration": 8}), path)
    assert not report.ok and report.peak("j", "acceleration").value < 17


@pytest.mark.parametrize("source", [125, 105, 500.3])
def test_a_logger_that_skips_cycles_proves_nothing(source):
    t = np.arange(2000) / 100
    q = sines(np.floor(t * source + 1e-9) / source, 1)
    report = kd.check(one_joint(joint={"acceleration": 3}), fit(t, q, cutoff=1))
    assert report.ok or report.doubts


def test_one_row_alone_proves_nothing():
    t, q = with_hump(0, 500, 4, 0, 1, 1e-5)
    q[1000] += 3e-4
    report = kd.check(one_joint(joint={"jerk": 100}), fit(t, q))
    assert report.ok and doubts(report) == ["sharp_motion"]


def test_a_clock_that_slips_once_leaves_the_failure_in_doubt():
    t = np.arange(2000) / 200
    q = sines(t + 0.002 * (t > 4), 3) + np.random.default_rng(0).normal(0, 1e-6, (len(t), 3))
    arm = kd.SerialChain([kd.Revolute("z")] * 3)
    report = kd.check(arm, fit(t, q, cutoff=2), kd.Limits(joint={"acceleration": 10}))
    assert not report.ok and doubts(report) == ["late_rows"]


def two_bursts(apart):
    t = np.r_[np.arange(100) / 100, apart + np.arange(100) / 100]
    return t, 0.5 * np.sin(2 * t) + np.random.default_rng(0).normal(0, 1e-5, len(t))


@pytest.mark.parametrize("apart", [600, 3600, 1e6])
def test_a_long_gap_parts_two_fits(apart, logged):
    for path in (fit(*two_bursts(apart)), logged(*two_bursts(apart))):
        report = kd.check(one_joint(joint={"jerk": 3}), path)
        assert not report.ok and not report.doubts and "unchecked_gap" in causes(report)
        assert report.peak("j", "jerk").value == pytest.approx(4, rel=0.05)


@pytest.mark.parametrize("lone", [-600, 600])
def test_one_row_far_from_the_rest(lone, logged):
    t, q = (column[:100] for column in two_bursts(0))
    alone = kd.check(one_joint(), fit(t, q)).peak("j", "jerk").value
    at = 0 if lone < 0 else len(t)
    t, q = np.insert(t, at, lone), np.insert(q, at, 0.3)
    for path in (fit(t, q), logged(t, q)):
        report = kd.check(one_joint(joint={"jerk": 3}), path)
        assert not report.ok and not report.doubts
        assert report.peak("j", "jerk").value == pytest.approx(alone, rel=1e-6)


def test_rows_too_few_to_fit_still_count():
    t = np.r_[0:2:0.01, 5:5.06:0.01, 9:11:0.01]
    q = np.where(np.abs(t - 5) < 1, 1.5, 0) + np.random.default_rng(0).normal(0, 1e-5, len(t))
    report = kd.check(one_joint(joint={"position": [(-1, 1)]}), fit(t, q))
    assert not report.ok and report.peak("j", "position").value == pytest.approx(1.5, abs=1e-3)
