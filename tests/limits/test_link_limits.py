"""Limits on links and on approach speed, scaled limits, and trees in the check and the timing."""

import numpy as np
import pytest
from support import FIXTURES, READY, ROOT, assert_close, doubts, one_joint, smoothstep

import kinedual as kd

T = kd.Trajectory
TWO_ARMS = ROOT / "examples/data/two_arms.urdf"
U = np.array([0.3, -1.2, 1.4, -1, 1.2, 0.4])


def speeds(arm, move, link):
    t, step = np.linspace(*move.span, 20_001, retstep=True)
    points = kd.screw.motion(arm, move(t[::20], 0)[0], link=link).position
    return np.linalg.norm(np.diff(points, axis=0), axis=-1) / (20 * step)


def test_the_elbow_keeps_its_speed_where_the_tools_limit_would_not_hold_it():
    slow = kd.load("ur10e").with_limits(
        kd.Limits(joint={"acceleration": 5}, tool={"velocity": 0.25})
    )
    path = [U, U + np.array([0, 0.4, -0.8, 0, 0, 0])]
    elbow = kd.Limits(links={"link_2": {"velocity": 0.25}})
    before, after = kd.fastest(slow, path), kd.fastest(slow, path, elbow)
    peak = kd.check(slow, before, elbow).peak("link_2", "velocity")
    assert not peak.ok and peak.value == pytest.approx(speeds(slow, before, "link_2").max(), 1e-3)
    assert 0.249 < speeds(slow, after, "link_2").max() <= 0.25


def test_several_links_have_the_peaks_that_each_has_as_a_tool(ur5e):
    move = T.from_waypoints([0, 1, 1.5], [U, U + 0.3, U], np.ones((3, 6)))
    limits = {link: {"jerk": 1} for link in ur5e.links}
    every = kd.check(ur5e, move, kd.Limits(links=limits, period=0.01))
    assert every.peak("tool", "jerk").limit == 1 and every.peak("base", "jerk").value == 0
    alone = kd.check(ur5e, move, kd.Limits(period=0.01))
    for peak in alone.peaks[:8]:
        assert every.peak("link_6", peak.quantity).value == pytest.approx(peak.value, rel=1e-9)


def test_a_link_that_has_a_joints_name_is_told_apart(ur5e):
    arm = ur5e.with_link("elbow_joint", "link_2", [0, 0, 0])
    report = kd.check(
        arm, T.from_waypoints([0, 1], [U, U + 1]), kd.Limits(links={"elbow_joint": {"velocity": 9}})
    )
    assert report.peak("link:elbow_joint", "velocity").limit == 9
    assert report.peak("elbow_joint", "velocity").limit == np.pi


def test_a_tree_is_checked_timed_drawn_and_read(tmp_path):
    robot = kd.load_tree(TWO_ARMS).with_payload(2, link="left_hand")
    hands = {hand: {"velocity": 0.5} for hand in ("left_hand", "right_hand")}
    robot = robot.with_limits(kd.Limits(joint={"jerk": 200}, links=hands))
    plan = kd.plan(robot, [np.zeros(5), [1, -1, 1, 0.5, -1], [0, 0, 1, -1, 1]], tolerance=0.02)
    fastest = speeds(robot, plan.report.trajectory, list(hands)).max(axis=0)
    assert (fastest > 0.49).all() and (fastest <= 0.5).all()
    plan.write(tmp_path / "plan.yaml")
    assert kd.check(robot, kd.read_log(tmp_path / "plan.yaml", robot).trajectory()).ok
    titles = [axes.get_title("left") for axes in kd.plot_report(plan.report).axes]
    assert {"Tip path, from ○", "left_hand velocity", "Joint torque"} <= set(titles)
    with pytest.raises(kd.InputError, match="no tool to limit.*left_hand"):
        robot.with_limits(kd.Limits(tool={"velocity": 1}))


def test_the_fr3_fails_a_speed_that_its_controller_refuses():
    fr3, end = kd.load("fr3"), np.array([*READY[:5], 4.4, READY[6]])
    careless = kd.fastest(fr3, [READY, end], kd.Limits(joint={"approach_speed": np.inf}))
    report = kd.check(fr3, careless)
    peak = report.peak("fr3_joint6", "approach_speed")
    q, qd = careless(peak.time, 1)[:, 5]
    assert not report.ok and peak.value == pytest.approx(qd)
    assert peak.limit == pytest.approx(np.sqrt(11 * (4.5205 - q)) - 0.351)
    assert report.violations[0].value == pytest.approx(qd)
    assert report.pace == pytest.approx(1 / peak.ratio)
    leaving = T.from_function(lambda t: end + (READY - end) * smoothstep(t / 2), (0, 2))
    assert kd.check(fr3, leaving).ok


def test_approach_speed_from_a_urdf(saved):
    falling = '<position_based_velocity_limits deceleration_limit="2" velocity_offset="0.3"/>'
    text = (
        (ROOT / "examples/data/arm.urdf").read_text().replace("</joint>", f"{falling}</joint>", 1)
    )
    arm = kd.load(saved("arm.urdf", text)).with_limits(kd.Limits(joint={"acceleration": 50}))
    assert arm.limits.joint["approach_speed"] == {"waist": (2, 0.301, -3, 3)}
    move = kd.fastest(arm, [[0, 0, 0], [-2.9, 0, 0]])
    q, qd = move(np.linspace(*move.span, 2000), 1)[..., 0]
    shares = -qd / (np.minimum(2, np.sqrt(4 * (q + 3)) - 0.3) - 0.001)
    assert shares.max() <= 1 and np.mean(shares > 0.99) > 0.9


@pytest.mark.parametrize("end", [2.02, 2.1])
def test_where_no_approach_speed_is_left_the_arm_creeps_and_is_in_doubt(end):
    arm = one_joint(joint={"acceleration": 10, "approach_speed": {"j": (2, 0, -1, 2)}})
    move = kd.fastest(arm, [1.4, end])
    report = kd.check(arm, move)
    assert report.ok and doubts(report) == ["no_approach"]
    assert move.span[1] == pytest.approx(0.85 + (end - 2) / 0.001, rel=0.005)
    assert not doubts(kd.check(arm, kd.fastest(arm, [end, 1.4])))


def test_scaled_limits(panda):
    bound = kd.Bound("cup", "velocity", lambda q, qd: qd, 4, order=1)
    arm = panda.with_limits(kd.Limits(links={"link_4": {"velocity": 1}}, bounds=[bound]))
    half = arm.with_limits(arm.limits.scaled(velocity=0.5, snap=0.1)).limits
    assert half.joint["velocity"]["panda_joint1"] == 2.175 / 2 and half.tool["velocity"] == 1
    assert half.links["link_4"]["velocity"] == 0.5 and half.bounds[0].limit == 2
    assert half.tool["angular_velocity"] == 2.5 and "snap" not in half.joint
    assert half.joint["jerk"] == panda.limits.joint["jerk"]
    assert kd.Limits(joint={"jerk": [2, 4]}).scaled(jerk=2).joint["jerk"] == (4, 8)
    # A little less than the published speed is still more than the Panda's limiter lets through.
    nearly = panda.with_limits(panda.limits.scaled(velocity=0.99))
    plan = kd.plan(nearly, [READY - np.eye(7)[0], READY + np.eye(7)[0]])
    assert 2.11 < plan.qd.max() < 2.129 and not doubts(plan)


def test_toml_with_masses_links_torque_and_approach_speed():
    arm = kd.load(FIXTURES / "robot_masses_format_1.toml")
    assert_close(arm.torque([0, 0]), [9.81 * (2 * 0.25 + 0.75), 9.81 * 0.25])
    assert arm.limits.joint["torque"] == {"shoulder": 40, "elbow": 20}
    assert arm.limits.joint["torque_rate"] == {"shoulder": 500, "elbow": 500}
    assert arm.limits.joint["approach_speed"] == {"elbow": (6, 0.3, -np.pi / 2, np.pi / 2)}
    assert arm.limits.links == {"link_2": {"velocity": 0.25, "angular_velocity": np.pi / 2}}


@pytest.mark.parametrize(
    ("limits", "words"),
    [
        (lambda: kd.Limits(links={"link3": {"velocity": 1}}), "Did you mean 'link_3'"),
        (lambda: kd.Limits(links={"link_3": {"torque": 1}}), "unknown link 'link_3' quantity"),
        (lambda: kd.Limits(links={"link_3": {"jerk": 0}}), "link_3.*greater than zero"),
        (lambda: kd.Limits(links=["link_3"]), "must map names"),
        (lambda: kd.Limits(joint={"approach_speed": 2}), "deceleration"),
        (lambda: kd.Limits(joint={"approach_speed": [[1, 0, 1, -1]] * 6}), "lower < upper"),
        (lambda: kd.Limits().scaled(position=0.5), "unknown quantity to scale"),
        (lambda: kd.Limits().scaled(velocity=0), "greater than zero"),
    ],
)
def test_bad_limits(limits, words, ur5e):
    with pytest.raises(kd.InputError, match=words):
        ur5e.with_limits(limits())


def test_the_commands_flags(command, saved):
    robot, rows = str(ROOT / "examples/data/arm.urdf"), str(ROOT / "examples/data/waypoints.csv")
    flags = ["--payload", "4,0.1,0,0", "--gravity", "0,2,-9"]
    flags += ["--max", "forearm.velocity=1", "--scale", "velocity=0.5"]
    assert command(["retime", robot, rows, "--out", "plan.csv", *flags])[0] == 0
    status, out, _ = command(["analyze", robot, "plan.csv", "--csv", "series.csv", *flags])
    assert status == 0 and "forearm, angular" in out
    series = np.genfromtxt("series.csv", delimiter=",", names=True)
    arm = kd.load(robot).with_payload(4, [0.1, 0, 0]).with_gravity([0, 2, -9])
    start = kd.read_log("plan.csv", arm)
    assert series["shoulder_torque_Nm"][0] == pytest.approx(
        arm.torque(start.q[0], start.qd[0], start.qdd[0])[1]
    )
    assert (
        series["forearm_velocity_ms"].max() <= 0.5
        and np.abs(series["waist_velocity_rads"]).max() <= 1
    )
    assert command(["analyze", robot, "plan.csv", *flags[2:], "--payload", "12"])[0] == 1
    for flag, words in [
        ("--payload=-1", "negative"),
        ("--payload=1,2", "4 values"),
        ("--max=forarm.jerk=1", "'forearm'"),
        ("--scale=speed=1", "velocity"),
    ]:
        status, _, errors = command(["analyze", robot, "plan.csv", flag])
        assert status == 2 and words in errors
