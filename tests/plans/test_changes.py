"""A plan is the input's motion. Whatever else it changes is a doubt."""

import json

import numpy as np
import pytest
from support import FAULTS, READY, doubts, one_joint, smoothstep, table_text

import kinedual as kd

T = kd.Trajectory
GENTLE = kd.Limits(joint={"acceleration": 5})
ARM = one_joint(joint={"acceleration": 5})


def test_a_pause_that_is_gone(command):
    line = ["retime", "ur10e", str(FAULTS / "pick.json"), "--max", "acceleration=5"]
    status, out, err = command([*line, "--tolerance", "0.02", "--out", "new.json"])
    assert status == 0 and "In doubt: the pause at 1.000 s" in out
    assert "doubt: The original pauses for 0.5 s at 1.000 s" in err and "up to 0.02 away" in err
    findings = json.loads(command([*line, "--out", "new.json", "--json"])[1])["findings"]
    assert [f["cause"] for f in findings if f["doubt"]] == ["lost_pause"]


def there_and_back(t, wait):
    return smoothstep(t.clip(0, 1)) - smoothstep((t - 1 - wait).clip(0, 1))


@pytest.mark.parametrize("wait", [0, 0.4])
@pytest.mark.parametrize(
    ("clock", "kind", "noise"),
    [("time_from_start", None, 0), ("t", "commands", 0), ("t", "recording", 1e-5)],
)
def test_a_pause_in_any_kind_of_log(clock, kind, noise, wait, saved):
    t = np.arange(-30, 231 + 100 * wait) / 100  # A standstill at an end is no pause.
    q = there_and_back(t, wait) + np.random.default_rng(0).normal(0, noise, len(t))
    file = saved("log.csv", table_text([clock, "j"], t - t[0], q))
    plan = kd.plan(ARM, file, kind=kind, tolerance=0.001)
    assert doubts(plan) == (["lost_pause"] if wait else [])


def test_an_even_pace_keeps_a_pause_unless_it_is_quicker():
    move = T.from_function(lambda t: there_and_back(t, 0.4), (0, 2.4), breaks=[1, 1.4])
    for speed, found in ((1, []), (4, ["lost_pause"])):
        assert doubts(kd.plan(one_joint(joint={"velocity": speed}), move, even=True)) == found


def test_a_start_at_speed():
    plan = kd.plan(kd.load("ur10e"), FAULTS / "moving_start.json", GENTLE)
    assert doubts(plan) == doubts(plan.report) == ["lost_speed"]
    assert "starts at a speed of 0.6" in plan.report.doubts[0]


def test_a_function_may_be_mere_geometry():
    assert not doubts(kd.plan(ARM, T.from_function(lambda s: s, (0, 1))))


def test_a_late_first_point(saved):
    file = saved("plan.csv", "time_from_start,j\n2,0\n4,1\n")
    assert doubts(kd.plan(ARM, file)) == ["no_lead_in"]


def test_a_path_that_may_be_in_another_unit(saved):
    plan = kd.plan(ARM, saved("plan.csv", "time_from_start,j (deg)\n0,0\n1,1.5\n"))
    assert doubts(plan) == ["angle_unit"] and len({*plan.findings}) == len(plan.findings)


def test_a_float32_at_the_end_of_a_range(panda):
    path = np.array([READY, READY])
    path[0, 0] = np.float32(2.8973)
    for tolerance in (0, 0.01):
        plan = kd.plan(panda, path, tolerance=tolerance)
        assert plan.report.ok and plan.q[:, 0].max() == path[0, 0] > 2.8973
    path[0, 0] = 2.897301
    with pytest.raises(kd.InputError, match="1e-06 outside its range"):
        kd.plan(panda, path)
    assert "(1e-06 past it)" in repr(kd.check(panda, T.from_waypoints([0, 9], path)))


def test_the_deviation_is_that_of_the_rows():
    table = kd.SerialChain([kd.Prismatic("x"), kd.Prismatic("y")])
    circle = T.from_function(lambda s: 0.01 * np.array([np.cos(s), np.sin(s)]), (0, 2))
    plan = kd.plan(table, circle, kd.Limits(joint={"acceleration": 5, "snap": 5e4}))
    off = np.abs(np.linalg.norm(plan.q, axis=1) - 0.01).max()
    assert off > 1e-9 and off / 2 < plan.deviation < 2 * off


@pytest.mark.parametrize("apart", [1e-9, 2e-4])
@pytest.mark.parametrize("header", ["time_from_start,j", "time_from_start,j,j_vel"])
def test_a_pause_between_two_taught_points(header, apart, saved):
    rows = np.array([[0, 0, 0], [1, 1, 0], [4, 1 + apart, 0], [5, 0, 0]])
    names = header.split(",")
    file = saved("plan.csv", table_text(names, rows[:, : len(names)]))
    assert doubts(kd.plan(ARM, file)) == ["lost_pause"]


def test_an_even_pace_along_a_curve_that_is_only_assumed(saved):
    swinging = saved("swing.csv", "time_from_start,j\n0,0\n1,1\n4,1\n5,0\n")
    plan = kd.plan(ARM, swinging, even=True)
    assert plan.q.max() > 5 and doubts(plan) == ["assumed_path"]
    assert not doubts(kd.plan(ARM, saved("line.csv", "time_from_start,j\n0,0\n1,1\n"), even=True))


@pytest.mark.parametrize(
    ("period", "tolerance", "coarse"),
    [(4, 0, True), (1, 0.01, True), (0.05, 0, False), (0.05, 0.01, False)],
)
def test_rows_too_far_apart_for_the_path(period, tolerance, coarse):
    table = kd.SerialChain([kd.Prismatic("x"), kd.Prismatic("y")])
    plan = kd.plan(table, [[0, 0], [1, 0], [1, 1]], GENTLE, tolerance=tolerance, period=period)
    joined = plan.report.trajectory(np.linspace(0, plan.t[-1], 9999), 0)[0]
    assert (np.abs(joined - [1, 0]).max(axis=1).min() > 0.1) == coarse
    assert doubts(plan) == (["coarse_rows"] if coarse else [])


def test_an_array_that_may_wrap():
    assert doubts(kd.plan(ARM, [2.9, 3.1, -3.1, -2.9])) == ["wrapped_angle"]
