"""SciPy's RigidTransform is a pose wherever an SE3 is."""

import numpy as np
import pytest
from scipy.spatial import transform
from spatialmath import SE3
from support import assert_close, random_pose

import kinedual as kd

pytestmark = pytest.mark.skipif(
    not hasattr(transform, "RigidTransform"), reason="SciPy has RigidTransform from 1.16"
)

ARM = kd.load("ur5e")
Q = np.array([0.3, -1.2, 1.4, -1.0, 1.2, 0.4])
POSES = np.array([random_pose(np.random.default_rng(seed)) for seed in range(3)])

TAKE_ONE = {
    "origin": lambda T: kd.Revolute("z", origin=T).origin,
    "tool": lambda T: kd.SerialChain([kd.Revolute("z")], tool=T).pose([0.3]),
    "from_dh": lambda T: kd.SerialChain.from_dh([1], [0], [0], tool=T).pose([0.3]),
    "home": lambda T: kd.SerialChain.from_screws([[0, 0, 0, 0, 0, 1]], T).pose([0.3]),
    "with_tool": lambda T: ARM.with_tool(T).pose(Q),
    "with_base": lambda T: ARM.with_base(T).pose(Q),
    "with_link": lambda T: ARM.with_link("imu", "link_2", T).pose(Q, link="imu"),
}
TAKE_MANY = {
    "trlog": kd.trlog,
    "trinterp": lambda T: kd.trinterp(T, POSES[1], 0.3),
    "from_pose": lambda T: kd.Motion.from_pose(T).pose,
    "motion @ pose": lambda T: (ARM.motion(Q, Q) @ T).velocity,
}


@pytest.mark.parametrize("name", [*TAKE_ONE, *TAKE_MANY])
def test_a_single_transform_is_its_matrix(name):
    f = (TAKE_ONE | TAKE_MANY)[name]
    assert_close(f(transform.RigidTransform.from_matrix(POSES[0])), f(POSES[0]))


@pytest.mark.parametrize("name", TAKE_MANY)
def test_a_stack_or_a_list_is_a_batch(name):
    f, stack = TAKE_MANY[name], transform.RigidTransform.from_matrix(POSES)
    assert_close(f(stack), f(POSES))
    assert_close(f([stack[0], SE3(POSES[1]), POSES[2]]), f(POSES))


def test_a_transform_may_stand_left_of_a_motion():
    T, m = transform.RigidTransform.from_matrix(POSES[0]), ARM.motion(Q, Q)
    assert_close((T @ m).velocity, T.rotation.apply(m.velocity.copy()))


def test_ikine_takes_a_stack():
    q = np.array([Q, Q + 0.1])
    assert_close(ARM.ikine(transform.RigidTransform.from_matrix(ARM.pose(q)), Q), q, 1e-8)


@pytest.mark.parametrize("name", TAKE_ONE)
def test_a_stack_or_a_rotation_is_not_one_pose(name):
    stack = transform.RigidTransform.from_matrix(POSES)
    for wrong in (stack, stack[0].rotation):
        with pytest.raises(kd.InputError, match=r"shape \(4, 4\)"):
            TAKE_ONE[name](wrong)
