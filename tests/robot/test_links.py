"""The motion of any link, of a chain or a tree, by each method."""

import pickle

import numpy as np
import pytest
from robot_files import random_tree_urdf
from support import READY, assert_close, assert_same_motion, linear, random_chain, random_pose

import kinedual as kd

RNG = np.random.default_rng(0)


@pytest.fixture(params=range(4))
def robot(request, saved):
    """Chains with every kind of joint, and trees with fixed and mimic joints."""
    rng = np.random.default_rng(request.param)
    if request.param < 2:
        return random_chain(rng, 4).with_link("sensor", "link_2", random_pose(rng))
    return kd.load_tree(saved("tree.urdf", random_tree_urdf(rng, 9)))


def states(robot, order, *batch):
    q = np.random.default_rng(1).normal(size=(order + 1, *batch, robot.dof))
    q[..., -1] = 0  # A joint at rest.
    return q


@pytest.mark.parametrize("backend", ["numpy", "compiled"])
def test_every_link_matches_the_screw_method(robot, backend):
    q = states(robot, 4, 2, 3)
    motion = robot.motion(*q, link=robot.links, backend=backend)
    assert motion.jerk.shape == (2, 3, len(robot.links), 3)
    assert_same_motion(motion, kd.screw.motion(robot, *q, link=robot.links))


def test_one_link_is_its_column_by_each_method(robot):
    q = states(robot, 3, 2)
    every = robot.motion(*q, link=robot.links, backend="numpy")
    assert_same_motion(robot.motion(*q, link=robot.links, method="directional"), every)
    for i, link in enumerate(robot.links):
        assert_same_motion(robot.motion(*q, link=link, backend="numpy"), every[:, i])
        assert_same_motion(robot.motion(*q, link=link, method="directional"), every[:, i])
        assert_same_motion(kd.screw.motion(robot, *q, link=link), every[:, i])


def test_poses_jacobians_and_gradients_agree_with_the_motion(robot):
    q, links = states(robot, 2, 3), robot.links
    motion = kd.screw.motion(robot, *q, link=links)
    assert_close(robot.pose(q[0], link=links), motion.pose)
    assert_close(robot.position(q[0, 0], link=links[0]), motion.position[0, 0])
    assert_close(robot.fkine(q[0, 0], link=links).A, motion.pose[0])
    J, Jd = (robot.jacobian(*q, derivative=k, link=links) for k in (0, 1))
    second = J @ q[2, :, None, :, None] + Jd @ q[1, :, None, :, None]
    assert_close(second[..., 0], np.concatenate([motion.linear(2), motion.angular(2)], axis=-1))
    gradients = robot.motion_jacobian(*q, link=links)
    assert_close(gradients[2], J)
    assert_close(gradients[:, :, -1], robot.motion_jacobian(*q, link=links[-1]))
    twists = q[1, :, None, None] @ kd.screw.joint_screws(robot, q[0], link=links)
    assert_close(twists[:, :, 0], kd.screw.reduced_states(robot, *q, link=links)[0])


def test_duals_pass_through_a_list_of_links(robot):
    q, qd = states(robot, 1)

    def speeds(x):
        return robot.motion(x, qd, link=robot.links[-2:], backend="numpy").velocity

    wanted = robot.motion_jacobian(q, qd, link=robot.links[-2:])[0, :, :3]
    assert_close(kd.jacobian(speeds, q), wanted)


def test_a_list_of_one_keeps_its_axis_and_the_base_stands_still(panda):
    for _ in range(2):  # The second call takes the short way into the kernel.
        assert panda.motion(READY, READY, link=["tool"]).velocity.shape == (1, 3)
        base = panda.motion(READY, READY, link="base")
        assert np.array_equal(base.pose, np.eye(4)) and not base.velocity.any()
        assert not panda.jacobian(READY, link="base").any()
        assert np.array_equal(panda.pose(READY, link="base"), np.eye(4))
    assert panda.motion(np.empty((0, 7)), order=2, link=panda.links).velocity.shape == (0, 9, 3)


def test_the_links_of_a_dh_table_are_its_frames():
    arm = kd.SerialChain.from_dh([1, 2], [0, 0], [0, 0], tool=kd.htm(0, "z", [0, 0, 3]))
    assert arm.links == ("base", "link_1", "link_2", "tool")
    points = arm.position([np.pi / 2, -np.pi / 2], link=arm.links)
    assert_close(points, [[0, 0, 0], [0, 1, 0], [2, 1, 0], [2, 1, 3]])


def test_the_joints_rebuild_the_arm(ur5e):
    assert [joint.name for joint in ur5e.joints] == list(ur5e.joint_names)
    again, q = kd.SerialChain(ur5e.joints), RNG.normal(size=(3, 6))
    assert_close(again.torque(*q), ur5e.torque(*q))


def test_an_added_link_moves_as_a_tool_there_would(panda):
    offset, q = random_pose(RNG), RNG.normal(size=(4, 7))
    with_sensor = panda.with_link("imu", "tool", offset).with_tool([0, 0, 1])
    assert with_sensor.links == (*panda.links, "imu")
    assert_same_motion(with_sensor.motion(*q, link="imu"), panda.with_tool(offset).motion(*q))


def test_a_base_puts_results_in_the_world_and_replaces_an_earlier_one(panda):
    pose, q = random_pose(RNG), RNG.normal(size=(4, 7))
    placed = pickle.loads(pickle.dumps(panda.with_base([1, 2, 3]).with_base(pose)))
    assert_same_motion(placed.motion(*q), pose @ panda.motion(*q))
    assert_close(placed.pose(q[0], link=panda.links), pose @ panda.pose(q[0], link=panda.links))
    assert_close(placed.inverse(placed.motion(READY), READY)[0], READY)


def test_the_inverse_of_a_link_leaves_the_other_joints(panda):
    elbow = panda.motion(READY + 0.05, np.ones(7), link="link_4")
    q, qd = panda.inverse(elbow, READY, link="link_4")
    assert_close(q, np.r_[READY[:4] + 0.05, READY[4:]], 1e-9)
    assert_close(qd, [1, 1, 1, 1, 0, 0, 0], 1e-9)


def test_motions_compose_as_the_chains_do():
    first, second = random_chain(RNG, 2), random_chain(RNG, 3)
    rest = np.zeros(first.dof)
    tool = np.linalg.inv(first.pose(rest, link="link_2")) @ first.pose(rest)
    bridge = kd.Revolute("z", origin=tool)  # It stays at zero.
    whole = kd.SerialChain([*first.joints, bridge, *second.joints])
    a, b = RNG.normal(size=(6, 4, first.dof)), RNG.normal(size=(6, 4, second.dof))
    q = np.concatenate([a, np.zeros((6, 4, 1)), b], axis=-1)
    base, links = kd.screw.motion(first, *a), kd.screw.motion(second, *b, link=second.links[1:-1])
    assert_same_motion(base[..., None] @ links, kd.screw.motion(whole, *q, link=whole.links[4:-1]))
    with pytest.raises(kd.InputError, match=r"base\[..., None\]"):
        base @ links


def test_a_motion_times_its_inverse_is_at_rest(panda):
    m = panda.motion(*RNG.normal(size=(6, 3, 7)))
    for rest in (m @ m.inv(), m.inv() @ m):
        assert np.abs(rest.htm.parts[1:]).max() < 1e-9
        assert_close(rest.pose, np.broadcast_to(np.eye(4), (3, 4, 4)))
    assert (m @ panda.motion(READY, READY)).order == 1


def test_the_pose_in_time_is_that_of_the_dual_state(panda):
    q = RNG.normal(size=(5, 2, 7))
    m = panda.motion(*q)
    assert_close(m.htm.parts, panda.pose(kd.Dual(q)).parts)
    assert_same_motion(kd.Motion.from_pose(m.htm), m)
    assert_close(m.htm[..., :3, 3].derivative().derivative().parts, linear(m)[2:])
    with pytest.raises(kd.InputError, match="from_pose"):
        m @ m.htm
    with pytest.raises(kd.InputError, match="order 0"):
        kd.Dual([1.0]).derivative()


def test_bad_links_are_named(panda, saved):
    tree = kd.load_tree(saved("tree.urdf", random_tree_urdf(RNG, 60)))
    for call, words in [
        (lambda: panda.pose(READY, link="link3"), "Did you mean 'link_3'"),
        (lambda: tree.pose(np.zeros(tree.dof), link="link55x"), "'link55' or "),
        (lambda: tree.pose(np.zeros(tree.dof)), "no tool; name a link"),
        (lambda: panda.pose(READY, link=3), "unknown link 3"),
        (lambda: panda.pose(READY, link=[["tool"]]), "unknown link"),
        (lambda: panda.pose(READY, link=[]), "empty"),
        (lambda: panda.with_link("link_1", "base", [0, 0, 0]), "name of its own"),
        (lambda: kd.smoothness(tree, None), "needs a tool"),
    ]:
        with pytest.raises(kd.InputError, match=words):
            call()
