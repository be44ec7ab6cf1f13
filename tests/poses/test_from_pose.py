"""Motion.from_pose of plain poses, of Duals in time, and of a calculus function's Duals."""

import numpy as np
import pytest
from spatialmath import SE3
from support import assert_close

import kinedual as kd


def slide(t):
    return kd.htm(0, "z", [np.sin(t), 0, 0])


def x_of_slide(t):
    return kd.Motion.from_pose(slide(t)).position[0]


@pytest.mark.parametrize("f", [x_of_slide, kd.compile(x_of_slide)], ids=["plain", "compiled"])
def test_a_calculus_function_sees_through_it(f):
    t = np.array([0.3, 1.0])
    assert_close(kd.derivatives(f, t, 3), [np.sin(t), np.cos(t), -np.sin(t), -np.cos(t)])
    assert f(0.3) == pytest.approx(np.sin(0.3))


def test_implicit_sees_through_it_for_a_dual_of_ones_own():
    x = kd.implicit(lambda x, p: x_of_slide(x) - p, 0.5, kd.Dual([0.6, 1]))
    assert_close(x.parts, [np.arcsin(0.6), 1 / 0.8])


def test_a_calculus_functions_variable_is_not_taken_for_time():
    with pytest.raises(kd.InputError, match=r"kd.derivatives\(pose, t, order=1\)"):
        kd.derivatives(lambda t: kd.Motion.from_pose(slide(t)).velocity, 0.3)
    in_time = kd.Motion.from_pose(kd.Dual(kd.derivatives(slide, 0.3, order=1)))
    assert_close(in_time.velocity, [np.cos(0.3), 0, 0])


def test_a_plain_pose_has_order_0_and_is_copied():
    T = SE3.Rx(0.4, t=[1, 2, 3])
    array = T.A.copy()
    motions = [kd.Motion.from_pose(pose) for pose in (T, array)]
    array[:] = 0
    for motion in motions:
        assert motion.order == 0
        assert_close(motion.pose, T.A)
    assert kd.Motion.from_pose(SE3([T, T, T])).position.tolist() == [[1, 2, 3]] * 3


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: kd.Motion.from_pose(kd.derivatives(slide, 0.3)), r"kd.Dual\(T\)"),
        (lambda: kd.Motion.from_pose(2 * np.eye(4)), "not a rigid"),
        (lambda: kd.Motion.from_pose(np.eye(3)), "shape"),
        (lambda: kd.Motion.from_pose("home"), "numbers"),
        (lambda: kd.derivatives(lambda t: kd.Motion.from_pose(t * np.eye(4)).pose, 2), "rigid"),
    ],
)
def test_bad_input(call, words):
    with pytest.raises(kd.InputError, match=words):
        call()
