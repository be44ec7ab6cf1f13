"""A doubt is raised when something could turn the verdict, and at no other time."""

import re

import numpy as np
import pytest
from support import (
    FAULTS,
    READY,
    causes,
    doubts,
    joint_peaks,
    one_joint,
    sines,
    smoothstep,
    table_text,
)

import kinedual as kd
from kinedual.trajectory.curves import at_pace
from kinedual.trajectory.trajectory import curve_of, trajectory_of
from kinedual.verdict.wording import pace_advice

T = kd.Trajectory
TIMES = np.arange(3000) / 500
NOISE = np.random.default_rng(0).normal(size=(3000, 1))


def checked(name, robot="ur10e", **options):
    arm = kd.load(FAULTS / robot if "." in robot else robot)
    return kd.check(arm, kd.read_log(FAULTS / name, arm, **options).trajectory())


def said(report):
    return " ".join(report.notes)


def test_a_waypoint_with_no_rate_keeps_its_position():
    report = checked("missing_rate_plan.csv", "one_joint.toml")
    assert report.peak("j", "velocity").value == pytest.approx(10) and not report.ok
    assert "missing_rates" in causes(report) and "at 1 waypoint" in said(report)
    arm = kd.load(FAULTS / "one_joint.toml")
    log = kd.read_log(FAULTS / "missing_rate_plan.csv", arm)
    assert len(log.t) == 41 and np.isnan(log.qd[20, 0])


def test_a_recordings_row_with_no_rate_keeps_its_position():
    qd = sines(TIMES, 1, 1)
    qd[100] = np.nan
    assert (
        np.abs(
            T.fit(TIMES, sines(TIMES, 1) + 1e-5 * NOISE, qd)(TIMES)[3] - sines(TIMES, 1, 3)
        ).max()
        < 0.1
    )


def test_notes_on_plans():
    report = checked("late_start_plan.csv", "one_joint.toml")
    assert report.ok and re.search("first point is due at 0.01 s.*not checked", said(report))
    report = checked("rates_disagree_plan.csv", "panda")
    assert not report.ok and "rates_disagree" in causes(report) and "15% below" in said(report)
    assert "rates_disagree" not in causes(checked("resting_joints_plan.csv", "panda"))


def test_rows_far_from_the_curve():
    report = checked("two_sources.csv")
    assert report.ok and re.search(r"wrist_3_joint lie 0\.2", report.doubts[0])
    assert set(report.doubts) <= set(report.notes)


def test_junk_at_the_start():
    report = checked("junk_start.csv")
    assert re.search(r"19 rows with a wild value \(lines 2, .*, 20\)", said(report))
    assert (
        report.ok
        and not report.doubts
        and joint_peaks(report)[0].max() == pytest.approx(1, rel=0.02)
    )


def test_degrees():
    report = checked("silent_degrees.csv")
    assert not report.ok and re.search("In doubt.*degrees=True", repr(report))
    report = checked("just_out_of_range.csv", degrees=True)
    assert not report.ok and not report.doubts and "degrees=True" not in said(report)
    assert "degrees=True" not in said(checked("just_out_of_range.csv"))


def test_a_tiny_blip():
    report = checked("tiny_blip.csv")
    assert report.ok and not report.doubts and "sharp_motion" not in causes(report)


def test_an_arm_at_rest(panda):
    noise = 1e-5 * np.random.default_rng(0).normal(size=(3000, 7))
    for path in (T.fit(TIMES, READY + noise), T.from_waypoints([0, 1], [READY, READY])):
        report = kd.check(panda, path)
        assert report.ok and not report.doubts and not report.unresolved and report.pace is None
        assert pace_advice(report) == "The arm does not move."


def test_no_advice_to_speed_up_with_no_limit_on_acceleration():
    move = T.from_function(smoothstep, (0, 1))
    assert "not known" in pace_advice(kd.check(one_joint(joint={"velocity": 9}), move))
    assert "allow 1.24" in pace_advice(kd.check(one_joint(joint={"acceleration": 9}), move))


def test_a_file_that_switches_a_limit_off(panda):
    limits = kd.read_limits(FAULTS / "switched_off.yaml", panda)

    def move(duration):
        return T.from_function(
            lambda t: READY + 0.2 * np.eye(7)[6] * smoothstep(t / duration), (0, duration)
        )

    report = kd.check(panda, move(0.22), limits)
    assert report.ok and re.search(
        r"23\.8.*own limit of 20.*switched_off.yaml removes", report.doubts[0]
    )
    assert not kd.check(panda, move(0.3), limits).doubts
    meant = kd.Limits(joint={"acceleration": {"panda_joint7": 30}})
    assert not kd.check(panda.with_limits(limits), move(0.22), meant).doubts


def test_a_limit_within_the_error():
    path = T.fit(TIMES, sines(TIMES, 1) + 1e-4 * NOISE, cutoff=3)
    peak = kd.check(one_joint(), path).peak("j", "jerk")
    for errors, ok, doubted in (
        (-5, False, False),
        (-1, False, True),
        (1, True, True),
        (12, True, False),
    ):
        report = kd.check(one_joint(joint={"jerk": peak.value + errors * peak.error}), path)
        assert report.ok == ok and bool(report.doubts) == doubted
        assert re.search(r"is \d\.\d{1,3} ± 0\.\d{1,3} rad/s³", repr(report))


def test_what_a_fit_left_out():
    shake = 1e-3 * np.exp(-(((TIMES - 3) / 0.05) ** 2)) * np.sin(2 * np.pi * 30 * TIMES)
    path = T.fit(TIMES, sines(TIMES, 1) + 1e-5 * NOISE + shake[:, None], cutoff=3)
    assert not kd.check(one_joint(joint={"velocity": 2}), path).doubts
    assert not kd.check(one_joint(joint={"jerk": 2000}), path).ok  # The truth is 6700.
    (doubt,) = kd.check(one_joint(joint={"jerk": 6000}), path).doubts
    assert re.search(r"Near (2\.9|3\.0).*cutoff=", doubt)
    assert kd.check(one_joint(tool={"jerk": 6000}), path).doubts
    assert not kd.check(one_joint(joint={"jerk": 20_000}), path).doubts


def test_a_gap_that_is_crossed_too_fast():
    t = np.r_[0:2:0.01, 3:5:0.01]
    path = T.fit(t, 3.0 * (t > 2) + 1e-5 * NOISE[:400, 0], cutoff=5)
    assert "needs a speed of 2.97" in " ".join(
        kd.check(one_joint(joint={"velocity": 2}), path).doubts
    )


def test_smooth_samples_resolve_a_limit_that_a_low_cutoff_does_not():
    q, arm = sines(TIMES, 1) + 1e-4 * NOISE, one_joint(joint={"jerk": 20, "snap": 1e7})
    assert kd.check(arm, T.fit(TIMES, q)).unresolved == (("j", "snap"),)
    assert kd.check(arm, T.fit(TIMES, q, cutoff=2)).unresolved == (("j", "jerk"), ("j", "snap"))


def test_rows_far_from_the_curve_that_are_themselves_too_fast():
    """A logger at 9 Hz reads a source at 10 Hz, and so skips a report now and then."""
    t = np.arange(150) / 9.2
    q = 3 * np.sin(0.6 * np.floor(10 * t) / 10)
    fastest, fit = np.abs(np.diff(q)).max() * 9.2, kd.Trajectory.fit(t, q)
    tight, loose = (kd.check(one_joint(joint={"velocity": x * fastest}), fit) for x in (0.97, 1.3))
    assert tight.ok and doubts(tight)[0] == "rows_off_curve"
    assert loose.ok and not loose.doubts


def test_a_limit_that_only_the_curve_between_the_waypoints_breaks():
    plan = kd.Trajectory.from_waypoints([0, 1, 2], [0, 1, 2], [0, 1, 0], [0, 0, 0])
    for limit, said in ((1.2, True), (0.9, False)):
        report = kd.check(one_joint(joint={"velocity": limit}), plan)
        assert ("between_waypoints" in causes(report)) == said


def lurching(t):
    """A hand-guided joint: it rests, moves unevenly, and lurches once at 5.05 s."""
    speeds = np.where(np.abs(t - 5) < 2.5, 0.08 + 0.03 * NOISE[: len(t), 0], 0)
    speeds[np.abs(t - 5.1).argmin()] = 0.25
    return np.cumsum(speeds)[:, None] * (t[1] - t[0])


def test_the_speed_between_two_coarse_rows_counts():
    t = np.arange(100) / 10
    fit = T.fit(t, lurching(t), cutoff=1)
    report = kd.check(one_joint(joint={"velocity": 0.2}), fit)
    assert report.ok and "try cutoff=4" in report.doubts[0]
    assert not kd.check(one_joint(joint={"velocity": 0.26}), fit).doubts


def test_a_logger_that_skips_cycles_shows_no_higher_speed():
    t = np.arange(600) / 100
    q = sines(np.floor(t * 125 + 1e-9) / 125, 1)  # Every fourth step holds two of the arm's.
    report = kd.check(one_joint(joint={"velocity": 0.9}), T.fit(t, q))
    assert report.ok and "sharp_motion" not in causes(report)


@pytest.mark.parametrize(
    ("limit", "overshot"),
    [
        ({"position": [(-1, 1.0001)]}, True),
        ({"position": [(-1, 0.9)]}, False),
        ({"velocity": 1.02}, True),
        ({"velocity": 0.9}, False),
    ],
)
def test_a_limit_that_only_the_fit_breaks(limit, overshot):
    t = np.arange(120) / 30
    fit = T.fit(t, (t[:, None] - 1).clip(0, 1), cutoff=3)  # At 1 rad/s into a stop at 1 rad.
    for pace in (1, 0.5):
        scaled = {k: v * pace if k == "velocity" else v for k, v in limit.items()}
        report = kd.check(one_joint(joint=scaled), trajectory_of(at_pace(curve_of(fit), pace)))
        assert not report.ok
        assert ("overshoot" in doubts(report)) == overshot


def test_one_velocity_that_contradicts_its_positions():
    t = TIMES[:500]
    q, qd, qdd = (sines(t, 1, k) for k in range(3))
    assert "rates_disagree" not in causes(kd.check(one_joint(), T.from_waypoints(t, q, qd, qdd)))
    assert "stops at every waypoint" in said(kd.check(one_joint(), T.from_waypoints(t, q, 0 * qd)))
    qd[0] = 0
    report = kd.check(one_joint(), T.from_waypoints(t, q, qd, qdd))
    assert re.search("0.000 s to 0.002 s.*0.375 where its positions say 0.75", said(report))


def test_a_slight_overrun_is_not_taken_for_degrees(saved):
    arm = one_joint(joint={"position": [(-1, 0.4999)]})
    log = kd.read_log(saved("run.csv", table_text(["t", "j"], TIMES, sines(TIMES, 1))), arm)
    assert "leaves the joint ranges" in said(log) and "degrees=True" not in said(log)


@pytest.mark.parametrize(
    ("rest", "lost"),
    [("2.1,3", True), ("2.1,3,", True), (",3,0\n3,0.3,0\n", True), ("The end\n", False)],
)
def test_a_plan_that_lacks_a_waypoint(rest, lost, saved, command):
    file = saved("plan.csv", "time_from_start,j,j_vel\n0,0,0\n1,0.1,0\n2,0.2,0\n" + rest)
    files = str(FAULTS / "one_joint.toml"), file.name
    status, out, _ = command(["analyze", *files, "--strict"])
    assert (status, "waypoint in line 5 is incomplete" in out) == (lost, lost)
    options = ["--max", "acceleration=1", "--out", "new.csv"]
    assert command(["retime", *files, *options])[0] == 2 * lost


def test_waypoints_too_far_apart_do_not_keep_the_speed_limit():
    arm, rest = one_joint(joint={"velocity": 1.2}), np.zeros((2, 1))
    for distance, kept in ((1, True), (2, False)):
        report = kd.check(arm, T.from_waypoints([0, 1], [[0], [distance]], rest))
        assert not report.ok and ("between_waypoints" in causes(report)) == kept
