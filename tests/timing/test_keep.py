"""Ends at speed, pauses that stay, and a given duration."""

import re

import numpy as np
import pytest
from routes import TABLE, route_through
from support import FAULTS, assert_close, causes, doubts, one_joint, smoothstep, table_text

import kinedual as kd
from kinedual.paths.kept import kept_of
from kinedual.trajectory.trajectory import curve_of

T = kd.Trajectory
GENTLE = kd.Limits(joint={"acceleration": 5})
ARM = one_joint(joint={"velocity": 1, "acceleration": 5, "jerk": 100})
BRISK = one_joint(joint={"acceleration": 8, "jerk": 200})
PICK = [-0.9, -0.88, 1.74, -2.43, -1.57, -2.47]
BEND = T.from_waypoints(
    [0, 1, 2],
    [[0, 0], [0.5, 0.1], [0.6, 0.6]],
    [[0.4, -0.1], [0.4, 0.4], [-0.1, 0.3]],
    [[0.5, 0.3], [0, 0], [0.2, -0.4]],
)


def line(length, start, end):
    """One joint, from one speed to another."""
    return T.from_waypoints([0, 2 * length / (start + end)], [0, length], [start, end], [0, 0])


def figure_after(words, error):
    return float(re.search(rf"{words} ?([\d.]+\d)", str(error.value)).group(1))


@pytest.mark.parametrize("tolerance", [0, 0.02])
def test_the_pick_rests_at_its_exact_point(tolerance):
    arguments = kd.load("ur10e"), FAULTS / "pick.json", GENTLE
    plan = kd.plan(*arguments, tolerance=tolerance, keep="pauses")
    there = np.abs(plan.q - PICK).max(axis=1) < 1e-14
    assert np.ptp(plan.t[there]) == pytest.approx(0.5) and not plan.qd[there].any()
    assert plan.arrivals[1:3].tolist() == plan.t[there][[0, -1]].tolist()
    assert plan.report.ok and not doubts(plan) and "corners" not in causes(plan)
    assert "keep='pauses'" in kd.plan(*arguments, tolerance=tolerance).report.doubts[0]


@pytest.mark.parametrize("tolerance", [0, 0.02])
def test_a_moving_start_keeps_its_speed(tolerance):
    arguments = kd.load("ur10e"), FAULTS / "moving_start.json", GENTLE
    plan = kd.plan(*arguments, tolerance=tolerance, keep=["ends", "pauses"])
    assert_close(plan.qd[0], [0.6] * 6)
    assert plan.report.ok and not doubts(plan) and not plan.qd[-1].any()
    # Up from 0.6 and down to rest at 5 rad/s², over 0.5 rad.
    top = (5 * 0.5 + 0.6**2 / 2) ** 0.5
    assert plan.t[-1] == pytest.approx((2 * top - 0.6) / 5, abs=0.03)
    assert "keep='ends'" in kd.plan(*arguments).report.doubts[0]


@pytest.mark.parametrize("tolerance", [0, 0.03])
def test_both_ends_of_a_bend_are_kept(tolerance):
    move = kd.fastest(TABLE, BEND, tolerance=tolerance, keep="ends")
    assert_close(move(move.span, 2), BEND(BEND.span, 2), 1e-9)
    assert kd.check(TABLE, move).ok and move.span[1] < 1.3
    if tolerance:
        assert move.span[1] < kd.fastest(TABLE, BEND, keep="ends").span[1]


def test_a_cruise_at_the_limit_is_kept():
    move = kd.fastest(ARM, line(1, 1, 1), keep="ends")
    assert_close(move(move.span, 1)[1], [[1], [1]])
    assert 1 <= move.span[1] < 1.002
    assert kd.plan(ARM, line(1, 1, 1), keep="ends").t[-1] <= 1.01


@pytest.mark.parametrize(("start", "end", "verb"), [(1, 0, "brake from"), (0, 1, "reach")])
def test_a_speed_that_is_too_high_for_the_path(start, end, verb):
    with pytest.raises(kd.InputError, match=f"cannot {verb}") as error:
        kd.fastest(ARM, line(0.05, 0.9 * start, 0.9 * end), keep="ends")
    # An S-curve from rest to v covers v (v / a + a / j) / 2.
    most, offered = np.roots([1 / 5, 5 / 100, -2 * 0.05]).max(), figure_after("can keep", error)
    assert 0.97 * most < offered < most
    kd.fastest(ARM, line(0.05, offered * start, offered * end), keep="ends")


def test_an_original_that_brakes_at_the_limit_is_kept_as_it_is():
    # From 0.75 rad/s at the full deceleration, and then at the full jerk to rest.
    t, q, qd = [0, 0.125, 0.175], [0, 0.0546875, 0.0546875 + 0.125 * 0.05 / 3], [0.75, 0.125, 0]
    path = T.from_waypoints(t, q, qd, [-5, -5, 0])
    move = kd.fastest(ARM, path, keep="ends")
    assert_close(move(move.arrivals, 2), path(t, 2), 1e-9)


def test_an_end_over_its_limit():
    with pytest.raises(
        kd.InputError, match=r"ends with j velocity at 1\.2 .* limit of 1\. .* and 0\.9996:"
    ):
        kd.fastest(ARM, line(1, 0.5, 1.2), keep="ends")


def test_an_acceleration_with_no_speed_is_not_lost_in_silence():
    move = kd.fastest(ARM, T.from_function(np.cos, (0, 1)), keep="ends")
    assert doubts(kd.check(ARM, move)) == ["lost_speed"]
    assert_close(move(move.span[1], 2)[1:, 0], [-np.sin(1), -np.cos(1)], 1e-9)


def test_commands_that_end_in_a_bend_need_a_tolerance():
    t = np.arange(21) / 20
    stream = T.from_commands(t, 0.3 * np.column_stack([np.cos(t), np.sin(t)]))
    with pytest.raises(kd.InputError, match="tolerance="):
        kd.fastest(TABLE, stream, keep="ends")
    move = kd.fastest(TABLE, stream, keep="ends", tolerance=0.01)
    assert_close(move(move.span, 2), stream(stream.span, 2), 1e-9)


def halting(t):
    """It stands for 0.3 s at 0, for 0.4 s at 1 and for 0.2 s at 2."""
    return smoothstep(np.clip(t - 0.3, 0, 1)) + smoothstep(np.clip(t - 1.7, 0, 1))


def test_each_standstill_of_a_function_is_kept():
    path = T.from_function(halting, (0, 2.9), breaks=[0.3, 1.3, 1.7, 2.7])
    move, leg = kd.fastest(ARM, path, keep="pauses"), kd.fastest(ARM, [0, 1]).span[1]
    assert move.span[1] == pytest.approx(0.9 + 2 * leg, rel=1e-3) and move.arrivals is None
    t = np.array([[0, 0.3], [0.301 + leg, 0.699 + leg], [0.701 + 2 * leg, move.span[1]]])
    assert_close(move(t, 0)[0, ..., 0], [[0, 0], [1, 1], [2, 2]])


@pytest.mark.parametrize(
    ("clock", "kind", "noise"),
    [
        ("time_from_start", None, 0),
        ("t", "commands", 0),
        ("t", "recording", 1e-5),
        ("t", None, 1e-5),
    ],
)
def test_a_pause_is_kept_in_any_kind_of_log(clock, kind, noise, saved):
    t = np.arange(291) / 100
    q = halting(t) + np.random.default_rng(0).normal(0, noise, len(t))
    file = saved("log.csv", table_text([clock, "j"], t, q))
    plan = kd.plan(ARM, file, kind=kind, tolerance=0.001, keep="pauses")
    resting = (plan.qd[:, 0] == 0) & (np.abs(plan.q[:, 0] - 1) <= 10 * noise + 1e-14)
    # The last 0.02 s of each move are smaller than the noise.
    assert 0.4 - 1e-9 <= np.ptp(plan.t[resting]) <= (0.45 if noise else 0.41) and not doubts(plan)


def test_the_pauses_of_a_smoothed_curve_are_in_doubt():
    t = np.arange(291) / 100
    kept = kept_of(curve_of(T.fit(t, halting(t))), frozenset(["pauses"]))
    assert [(f.cause, f.doubt) for f in kept.findings] == [("lost_pause", True)]


@pytest.mark.parametrize("kind", [None, "commands", "recording"])
def test_a_slow_approach_is_no_part_of_the_pause(kind, saved):
    t = np.arange(201) / 40  # These rows are no whole number of periods apart.
    q = smoothstep(t.clip(0, 1)) + 0.01 * (t / 2 - 0.5).clip(0, 1) - smoothstep((t - 4).clip(0, 1))
    file = saved("log.csv", table_text(["t", "j"], t, q))
    plan = kd.plan(ARM, file, kind=kind, tolerance=0.001, keep="pauses")
    (resting,) = np.nonzero(np.diff(plan.q[:, 0]) == 0)
    assert len(resting) == 100 and not doubts(plan)
    assert_close(plan.q[resting, 0], [1.01] * 100, 1e-6 if kind == "recording" else 1e-14)


def test_a_loop_between_two_equal_waypoints_is_no_pause():
    path = T.from_waypoints([0, 1, 2, 3], [0, 1, 1, 2], [0, 0.5, 0.5, 0])
    assert kd.fastest(ARM, path, keep="pauses").span == kd.fastest(ARM, path).span


@pytest.mark.parametrize("duration", [2.5, 31.4159])
def test_a_duration_is_met_and_the_wait_stays(duration):
    route = route_through([[[0, 0], [0.5, 0.2]], [[0.5, 0.2], [0.5, 0.9]]], {1: [0.3]})
    move, plan = (make(TABLE, route, duration=duration) for make in (kd.fastest, kd.plan))
    assert move.span == (0, duration) and move.arrivals[-1] == duration
    assert duration <= plan.t[-1] < duration + 0.01 and plan.report.ok and not plan.binding
    assert_close([np.diff(move.arrivals)[0], np.diff(plan.arrivals)[0]], [0.3, 0.3])


def test_a_duration_is_met_between_ends_at_speed():
    duration = 4
    move = kd.fastest(TABLE, BEND, keep="ends", duration=duration)
    plan = kd.plan(TABLE, BEND, keep="ends", duration=duration)
    assert move.span == (0, duration) and plan.t[-1] == duration
    assert kd.check(TABLE, move).ok and plan.report.ok
    assert_close(move(move.span, 2), BEND(BEND.span, 2), 1e-9)
    assert_close(np.array([plan.q, plan.qd, plan.qdd])[:, [0, -1]], BEND(BEND.span, 2), 1e-9)


@pytest.mark.parametrize("options", [{}, {"keep": "ends"}, {"even": True}])
def test_the_least_duration_that_an_error_gives_works(options):
    makers = {kd.plan: lambda plan: plan.t[-1], kd.fastest: lambda move: move.span[1]}
    for make, duration_of in list(makers.items())[: 1 if "even" in options else 2]:
        least = duration_of(make(TABLE, BEND, **options))
        with pytest.raises(kd.InputError, match="too short") as error:
            make(TABLE, BEND, duration=0.98 * least, **options)
        offered = figure_after("duration=", error)
        assert least <= offered < 1.001 * least
        assert duration_of(make(TABLE, BEND, duration=offered, **options)) == offered


def test_the_pace_that_a_plan_offers_works():
    with pytest.raises(kd.InputError, match="cannot brake") as error:
        kd.plan(BRISK, line(0.1, 4, 0), keep="ends")
    speed = figure_after("can keep", error)
    assert speed == pytest.approx(4 * figure_after("original at", error) / 100) and 1 < speed < 1.12
    assert kd.plan(BRISK, line(0.1, speed, 0), keep="ends").qd[0, 0] == pytest.approx(speed)


def test_the_duration_that_a_plan_offers_works():
    with pytest.raises(kd.InputError, match="cannot slow down enough") as error:
        kd.plan(BRISK, line(0.05, 1, 1), keep="ends", duration=0.2)
    assert "take 0.2 s" in str(error.value)
    most = figure_after("duration=", error)
    assert kd.plan(BRISK, line(0.05, 1, 1), keep="ends", duration=most).t[-1] == most >= 0.05


def test_a_duration_too_long_to_brake_for():
    with pytest.raises(kd.InputError, match="cannot slow down enough") as error:
        kd.fastest(ARM, line(0.05, 0.8, 0.8), keep="ends", duration=1)
    most = figure_after("duration=", error)
    assert (
        0.05 / 0.8
        < most
        == kd.fastest(ARM, line(0.05, 0.8, 0.8), keep="ends", duration=most).span[1]
    )


@pytest.mark.parametrize(
    ("path", "options", "words"),
    [
        (BEND, {"keep": "end"}, "Did you mean 'ends'"),
        (BEND, {"keep": True}, "Choose from: ends, pauses"),
        (BEND, {"duration": 0}, "greater than zero"),
        (BEND, {"duration": 1e300}, "at most"),
        (BEND, {"duration": np.nan}, "duration"),
        (BEND, {"keep": "ends", "even": True}, "leave out"),
        ([[0, 0], [1, 1]], {"keep": "pauses"}, "no clock"),
    ],
)
def test_bad_options(path, options, words):
    with pytest.raises(kd.InputError, match=words):
        kd.plan(TABLE, path, **options)
