"""The inverse map of a pose with no rates: plain, or as a calculus function's Dual."""

import numpy as np
import pytest
from support import READY, assert_close

import kinedual as kd

BENT = np.array([0.3, -1.2, 1.4, -1.0, 1.2, 0.4])
TWO_LINKS = kd.SerialChain.from_dh([0.5, 0.3], [0, 0], [0, 0])


def joints_for(arm, pose, guess, **options):
    return arm.inverse(kd.Motion.from_pose(pose), guess, **options)[0]


def test_the_error_for_a_pose_gives_a_call_that_works(ur5e):
    with pytest.raises(kd.InputError) as caught:
        ur5e.inverse(ur5e.fkine(BENT), BENT)
    call = str(caught.value).rpartition(" are ")[2].removesuffix(".")
    path = BENT + np.linspace(0, 0.2, 5)[:, None]
    for q in (BENT, path):
        for T in (ur5e.fkine(q), ur5e.pose(q), ur5e.pose(q).tolist()):
            assert_close(eval(call, {"kd": kd, "arm": ur5e, "T": T, "q0": BENT + 0.1}), q)


def test_two_links_against_the_law_of_cosines():
    def by_formula(point):
        x, y = point
        elbow = np.arccos((x * x + y * y - 0.5**2 - 0.3**2) / (2 * 0.5 * 0.3))
        shoulder = np.arctan2(y, x) - np.arctan2(0.3 * np.sin(elbow), 0.5 + 0.3 * np.cos(elbow))
        return [shoulder, elbow]

    def by_inverse(point):
        return joints_for(TWO_LINKS, kd.htm(0, "z", [*point, 0]), [0, 1], position_only=True)

    points = np.array([[0.6, 0.2], [0.5, 0.4], [0.7, -0.1]])
    for derivative in (kd.jacobian, kd.hessian):
        assert_close(derivative(by_inverse, points), derivative(by_formula, points))
    assert_close(
        kd.partial(by_inverse, points, (0, 1, 1)), kd.partial(by_formula, points, (0, 1, 1))
    )


@pytest.mark.parametrize("guess", [BENT + 0.1, np.tile(BENT, (4, 1))], ids=["path", "each"])
def test_a_batch_of_poses_at_a_batch_of_points(guess, ur5e):
    def path(t):
        return BENT + np.sin(t) * np.linspace(0, 0.3, 4)[:, None]

    t = np.array([0.2, 0.5, 0.9])
    found = kd.derivatives(lambda t: joints_for(ur5e, ur5e.pose(path(t)), guess), t)
    assert_close(found, kd.derivatives(path, t), 1e-11)


def test_a_check_sees_the_speed_of_joints_that_come_from_poses(ur5e):
    def joints(t):
        return joints_for(ur5e, ur5e.pose(BENT + 5 * t * np.eye(6)[0]), BENT)

    report = kd.check(ur5e, kd.Trajectory.from_function(joints, (0, 0.05)))
    assert report.peak(ur5e.joint_names[0], "velocity").value == pytest.approx(5)
    assert not report.ok


def test_what_has_no_derivatives_is_refused(ur5e, panda):
    with pytest.raises(kd.InputError, match="7 joints for 6"):
        kd.jacobian(lambda q: joints_for(panda, panda.pose(q), READY), READY)
    with pytest.raises(kd.InputError, match="6 joints for 3"):
        kd.jacobian(lambda q: joints_for(ur5e, ur5e.pose(q), BENT, position_only=True), BENT)
    with pytest.raises(kd.InputError, match="compiled"):
        kd.compile(lambda q: joints_for(ur5e, ur5e.pose(q), BENT))(BENT)
    start = TWO_LINKS.pose([0, 1])
    with pytest.raises(kd.SolveError, match="cannot make this motion"):
        kd.derivatives(
            lambda z: joints_for(TWO_LINKS, kd.htm(0, "z", [0, 0, z]) @ start, [0, 1]), 0
        )
    with pytest.raises(kd.SolveError, match="sample 1 is out of reach"):
        kd.derivatives(
            lambda x: joints_for(
                TWO_LINKS, [start, kd.htm(0, "z", [x, 0, 0]) @ start], [[0, 1]] * 2
            ),
            [0, 5],
            order=0,
        )


def test_the_error_for_rates_of_duals_gives_calls_that_work(ur5e):
    with pytest.raises(kd.InputError, match="np.linalg.solve"):
        kd.jacobian(lambda qd: ur5e.inverse(ur5e.motion(BENT, qd), BENT), BENT)

    def state_again(state):
        m = ur5e.motion(state[:6], state[6:])
        q = joints_for(ur5e, m.pose, BENT)
        twist = np.concatenate([m.velocity, m.angular_velocity])
        return np.concatenate([q, np.linalg.solve(ur5e.jacobian(q), twist)])

    assert_close(kd.jacobian(state_again, np.tile(BENT, 2)), np.eye(12))
