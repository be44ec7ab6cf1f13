"""No false pass, and few false alarms, on random synthetic recordings with every kind of fault."""

import pytest
from recordings import RATES, random_recording
from support import table_text

import kinedual as kd

SEEDS = range(100)


@pytest.fixture
def fitted(saved):
    """A recording's arm and curve. Every other one goes through a file, and so is mended first."""

    def fit(recording, through_file):
        names = [f"j{j}" for j in range(recording.q.shape[1])]
        arm = kd.SerialChain([kd.Revolute("z", name=name) for name in names])
        if not through_file:
            return arm, kd.Trajectory.fit(recording.t, recording.q)
        file = saved("run.csv", table_text(["t", *names], recording.t, recording.q))
        return arm, kd.read_log(file, arm).trajectory()

    return fit


def test_no_event_at_twice_the_limit_gets_a_clean_pass(fitted):
    for seed in SEEDS[1::2]:
        recording = random_recording(seed, eventful=True)
        arm, path = fitted(recording, seed % 4 > 1)
        for rate, peak in zip(RATES, recording.peaks[:, 0], strict=True):
            report = kd.check(arm, path, kd.Limits(joint={rate: {"j0": peak / 2}}))
            assert not report.ok or report.doubts, (seed, rate, recording.story)


def test_limits_at_three_times_the_peaks_are_kept_and_seldom_doubted(fitted):
    doubted = 0
    for seed in SEEDS[::2]:
        recording = random_recording(seed)
        arm, path = fitted(recording, seed % 4 > 1)
        limits = {rate: list(3 * p) for rate, p in zip(RATES, recording.peaks, strict=True)}
        report = kd.check(arm, path, kd.Limits(joint=limits))
        assert report.ok or report.doubts, (seed, recording.story)
        doubted += bool(report.doubts)
    assert doubted <= len(SEEDS[::2]) / 10
