"""Poses, Jacobians and gradients of a motion, by NumPy and by their kernels."""

import pickle
import sys
from dataclasses import replace

import numpy as np
import pytest
from support import angular, assert_close, linear, one_joint, random_chain, random_pose

import kinedual as kd
from kinedual.geometry.computations import GRADIENTS, JACOBIAN, POSE, POSITION
from kinedual.geometry.geometry import Placement
from kinedual.geometry.motion import MOTION
from kinedual.jit import cache
from kinedual.robot.manipulator import tree_of

STEP = 1e-30


def every_joint(seed):
    """A chain with every kind of joint, and a last step that mimics the first."""
    rng = np.random.default_rng(seed)
    joints = [
        kind(rng.normal(size=3), *pitch, origin=random_pose(rng))
        for kind, *pitch in [(kd.Revolute,), (kd.Prismatic,), (kd.Cylindrical,), (kd.Helical, 0.3)]
    ]
    arm = kd.SerialChain(rng.permutation(joints), tool=random_pose(rng))
    tree = tree_of(arm)
    last = len(tree.steps)
    mimic = tree.steps[0]._replace(origin=random_pose(rng), turn=-0.7, slide=0.2, parent=last - 1)
    tool = tree.links["tool"]._replace(placement=Placement(last, random_pose(rng)))
    return arm._with_tree(replace(tree, steps=(*tree.steps, mimic), links={"tool": tool}))


def top(m):
    return np.concatenate([m.linear(m.order), m.angular(m.order)], axis=-1)


def by_complex_steps(arm, state):
    steps = 1j * STEP * np.eye(state[:, 0].size).reshape(-1, len(state), 1, arm.dof)
    columns = np.array([top(arm.motion(*(state + step))).imag / STEP for step in steps])
    return np.moveaxis(columns.reshape(len(state), arm.dof, -1, 6), 1, -1)


@pytest.fixture(params=["numpy", "kernel"])
def each_way(request, monkeypatch, compilations):
    compiled = request.param == "kernel"
    for computation in (POSE, POSITION, JACOBIAN, GRADIENTS, MOTION):
        monkeypatch.setattr(computation, "compile_cost", 0 if compiled else 10**12)
    monkeypatch.setattr(cache, "ADVANCE_KERNELS", 0)
    yield
    assert bool(compilations) == compiled


@pytest.mark.parametrize("order", [1, 2, 3, 4])
def test_motion_jacobian_against_complex_steps(order, each_way):
    arm = every_joint(order)
    state = np.random.default_rng(order).uniform(-1.5, 1.5, (order + 1, 131, arm.dof))
    expected = by_complex_steps(arm, state)
    assert_close(arm.motion_jacobian(*state), expected, 1e-11)
    assert_close(arm.motion_jacobian(*state[:, 0]), expected[:, 0], 1e-11)
    assert_close(expected[-1], arm.jacobian(state[0]))


def test_motion_jacobian_broadcasts_and_fills_in_rates(each_way):
    arm = one_joint(2.0)
    result = arm.motion_jacobian(np.zeros((3, 1, 1)), [[3], [1]], order=2)
    assert result.shape == (3, 3, 2, 6, 1)
    assert_close(result[:, 0, 0, :, 0], [[0, -18, 0, 0, 0, 0], [-12, *[0] * 5], [0, 2, 0, 0, 0, 1]])
    assert arm.motion_jacobian(np.empty((0, 1)), order=2).shape == (3, 0, 6, 1)
    with pytest.raises(kd.InputError, match="order of 1 or more"):
        arm.motion_jacobian([0])


@pytest.mark.parametrize("backend", ["numpy", "compiled"])
def test_a_motion_of_duals(backend):
    arm = every_joint(0)
    state = np.random.default_rng(0).uniform(-1.5, 1.5, (3, 4, arm.dof))
    x = np.moveaxis(state, 0, 1).reshape(4, -1)
    J = kd.jacobian(lambda x: top(arm.motion(*x.reshape(3, -1), backend=backend)), x)
    assert_close(np.moveaxis(J.reshape(4, 6, 3, -1), 2, 0), by_complex_steps(arm, state), 1e-11)


def test_the_hessian_of_a_cost():
    arm, rng = random_chain(np.random.default_rng(1), 3), np.random.default_rng(2)
    q, qdd = rng.normal(size=(2, arm.dof))

    def cost(qd):
        m = arm.motion(q, list(qd), qdd, order=3)
        return np.sum(m.jerk**2) + m.angular(2, frame="tool")[0] * m.pose[1, 3]

    qd, steps = rng.normal(size=arm.dof), 1j * STEP * np.eye(arm.dof)
    expected = [kd.gradient(cost, qd + step).imag / STEP for step in steps]
    assert_close(kd.gradient(cost, qd), [cost(qd + step).imag / STEP for step in steps], 1e-11)
    assert_close(kd.hessian(cost, qd), expected, 1e-11)
    assert_close(kd.hessian(kd.compile(cost), qd), expected, 1e-11)


def test_a_motion_of_duals_is_a_motion(rcr):
    q, qd = np.random.default_rng(0).normal(size=(2, 3, 4))
    m, plain = pickle.loads(pickle.dumps(rcr.motion(kd.Dual([q, qd]), qd[0]))), rcr.motion(q, qd)
    assert_close(m.position.parts, linear(plain))
    assert_close(m.pose.parts[0], plain.pose)
    assert m.order == 1 and "Duals" in repr(m) and rcr.motion(kd.Dual([q])).order == 0
    with pytest.raises(ValueError, match="read-only"):
        m.velocity[0] = 0
    with pytest.raises(kd.InputError, match="qd has shape"):
        rcr.motion(q, kd.Dual.variable([1, 2]))
    with pytest.raises(kd.InputError, match="complex"):
        rcr.motion(kd.Dual([1j * q]), backend="compiled")


@pytest.mark.parametrize("batch", [(), (2, 3), (200,)])
def test_poses_and_jacobians_against_screws(batch, each_way):
    arm = every_joint(5)
    state = np.random.default_rng(0).normal(size=(3, *batch, arm.dof))
    m, q = kd.screw.motion(arm, *state), kd.Dual(state[:2])
    twist = np.concatenate([linear(m)[1:], angular(m)], axis=-1)
    assert_close(arm.pose(state[0]), m.pose)
    assert_close(arm.position(q).parts, linear(m)[:2])
    assert_close((arm.jacobian(state[0]) @ state[1, ..., None])[..., 0], twist[0])
    assert_close((arm.jacobian(q) @ kd.Dual(state[1:, ..., None])).parts[..., 0], twist)


def test_results_may_be_written_to_and_keep_nan(panda, each_way):
    q = np.array([0, 0, 0, 0, 0, 0, np.nan])
    for _ in range(3):
        for result in (panda.pose(q), panda.position(q), panda.jacobian(q)):
            assert np.isnan(result[:3]).any()
            result[0] = 1


def test_a_kernel_is_made_only_when_it_pays(compilations):
    long = kd.SerialChain.from_dh(*np.full((3, 300), 0.1))
    for _ in range(3):
        long.position(np.zeros(300))
    assert not compilations
    short = kd.SerialChain.from_dh(*np.full((3, 3), 0.1))
    assert np.array_equal(short.pose([1, 2, 3]), short.pose(np.arange(1.0, 4)))
    assert len(compilations) == 1
    high = kd.Dual.variable(np.zeros((20_000, 1)), 22)
    assert_close(one_joint().position(high).parts[22, -1], [-1, 0, 0], 1e-9)
    assert len(compilations) == 2


def test_numpy_serves_where_no_kernel_can(monkeypatch, compilations):
    monkeypatch.setitem(sys.modules, "llvmlite.binding", None)
    for _ in range(3):
        assert_close(one_joint(0.7).position(np.zeros(1)), [0.7, 0, 0])
    assert len(compilations) == 1
