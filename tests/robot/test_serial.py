"""Chains: each way to define one, and the motion by each method."""

import pickle

import numpy as np
import pytest
from spatialmath import SE3, Twist3
from support import (
    PAPER,
    angular,
    assert_close,
    assert_same_motion,
    linear,
    one_joint,
    random_chain,
    random_pose,
)

import kinedual as kd

WAYS = {
    "compiled": lambda arm, *q, **o: arm.motion(*q, **o, backend="compiled"),
    "numpy": lambda arm, *q, **o: arm.motion(*q, **o, backend="numpy"),
    "directional": lambda arm, *q, **o: arm.motion(*q, **o, method="directional"),
    "screw": kd.screw.motion,
}
every_way = pytest.mark.parametrize("way", WAYS.values(), ids=WAYS)


@every_way
def test_the_rcr_arm_to_order_6(way, rcr):
    case = PAPER["rcr"]
    motion = way(rcr, *case["state"], order=6)
    assert_close(motion.rotation, case["rotation"])
    for ours, published in zip(linear(motion), case["linear"], strict=True):
        assert_close(ours, published)
    for ours, published in zip(angular(motion), case["angular"], strict=True):
        assert_close(ours, published)


@every_way
def test_a_point_on_a_circle(way):
    m = way(one_joint(0.9), [0], [2], order=4)
    expected = [(0, 1.8, 0), (-3.6, 0, 0), (0, -7.2, 0), (14.4, 0, 0)]
    assert_close([m.velocity, m.acceleration, m.jerk, m.snap], expected)
    assert way(one_joint(), [0.5]).order == 0
    assert way(one_joint(), np.empty((0, 1)), [1]).velocity.shape == (0, 3)


@every_way
@pytest.mark.parametrize("axis", ["-z", (0, 0, -2), (0, 0, -1e-200)])
def test_a_reversed_axis(way, axis):
    arm = kd.SerialChain([kd.Revolute(axis)], tool=SE3(1, 0, 0))
    assert way(arm, [0.5]).position[1] == pytest.approx(-0.479425538604203, abs=1e-15)


@pytest.mark.parametrize("seed", range(8))
def test_all_methods_agree_on_random_chains(seed):
    rng = np.random.default_rng(seed)
    arm = random_chain(rng, 1 + seed)
    state = rng.uniform(-1.5, 1.5, (7, 2, 2, arm.dof))
    expected = kd.screw.motion(arm, *state)
    for name in ("compiled", "numpy", "directional"):
        assert_same_motion(WAYS[name](arm, *state), expected, 1e-10)
    assert_close(kd.kinematics(arm.position, *state), linear(expected), 1e-10)


def test_evaluation_at_g_of_t(rcr):
    def g(t):
        return np.array([np.sin(t), t**2, 2, np.exp(-t)])

    motion = rcr.motion(*kd.derivatives(g, 0.7))
    assert_close(rcr.position(g(kd.Dual.variable(0.7, 4))).parts, linear(motion))


def test_the_jacobian_and_its_rates():
    J = one_joint().jacobian(kd.Dual([[0], [2], [0]])).parts[:, :3, 0]
    assert_close(J, [(0, 1, 0), (-2, 0, 0), (0, -4, 0)])
    rng = np.random.default_rng(0)
    arm = random_chain(rng, 5)
    state = rng.normal(size=(4, 3, arm.dof))
    twist = (arm.jacobian(kd.Dual(state[:3])) @ kd.Dual(state[1:, ..., None])).parts[..., 0]
    motion = kd.screw.motion(arm, *state)
    assert_close(twist, np.concatenate([linear(motion)[1:], angular(motion)], axis=-1))


@pytest.mark.parametrize("modified", [False, True])
def test_dh_tables_against_spatialmath(modified):
    a, alpha, d, theta, q = np.random.default_rng(0).normal(size=(5, 3))
    tool = SE3.Rx(0.3) * SE3(0.1, 0.2, 0.3)
    arm = kd.SerialChain.from_dh(
        a, alpha, d, theta=theta, joints="RPR", modified=modified, tool=tool
    )
    T = SE3()
    for i, slides in enumerate([0, 1, 0]):
        z = SE3.Rz(theta[i] + q[i] * (1 - slides)) * SE3.Tz(d[i] + q[i] * slides)
        x = SE3.Tx(a[i]) * SE3.Rx(alpha[i])
        T = T * (x * z if modified else z * x)
    assert_close(arm.fkine(q).A, (T * tool).A)
    assert len(arm.fkine([q, q])) == 2


def test_screws_against_the_matrix_exponential():
    from scipy.linalg import expm

    rng = np.random.default_rng(0)
    twists = [Twist3.UnitRevolute([0, 1, 0], [1, 2, 3]), Twist3([0, 0, 2, 0, 0, 0])]
    twists.append(Twist3(rng.normal(size=6)))
    home, q = random_pose(rng), rng.normal(size=3)
    factors = [expm(twist.skewa() * x) for twist, x in zip(twists, q, strict=True)]
    for given in (twists, Twist3(twists)):
        arm = kd.SerialChain.from_screws(given, home)
        assert_close(arm.motion(q).pose, np.linalg.multi_dot([*factors, home]))


def test_htm():
    assert_close(kd.htm(0.4, [1, 2, 2], (3, 4, 5)), (SE3(3, 4, 5) * SE3.AngVec(0.4, [1, 2, 2])).A)
    x = kd.Dual.variable(0.0, 1)
    assert kd.htm(0, "z", [x, 0, 0]).parts[1, :, 3].tolist() == [1, 0, 0, 0]
    assert kd.htm(x, "z").parts[1, :2, :2].tolist() == [[0, -1], [1, 0]]
    assert_close(kd.htm(np.pi, [x, 0, 1]).parts[1, :3, 2], [2, 0, 0])
    assert kd.htm(np.zeros((2, 1)), "x", np.zeros((5, 3))).shape == (2, 5, 4, 4)


def test_tool_axes_and_offsets(ur5e):
    state = np.random.default_rng(0).normal(size=(3, 6))
    m, offset = ur5e.motion(*state), SE3(0, 0.1, 0.2) * SE3.Ry(1)
    assert_close(m.rotation @ m.linear(2, frame="tool"), m.acceleration)
    assert_close(m.rotation @ m.angular(1, frame="tool"), m.angular_velocity)
    assert_close(ur5e.with_tool(offset).pose(state[0]), m.pose @ offset.A)
    assert ur5e.with_tool(offset).limits == ur5e.limits


def test_names_and_pickles(rcr):
    arm = kd.SerialChain([kd.Revolute("z"), kd.Cylindrical("x"), kd.Helical("y", 0.1, name="lead")])
    assert arm.joint_names == ("joint_1", "joint_2_angle", "joint_2_slide", "lead")
    motion = pickle.loads(pickle.dumps(rcr.motion(np.ones(4), np.ones(4))))
    assert_same_motion(pickle.loads(pickle.dumps(rcr)).motion(np.ones(4), np.ones(4)), motion)
    for m in (motion, rcr.motion(np.ones(4)), rcr.motion(np.ones((3, 4)))):
        with pytest.raises(ValueError, match="read-only"):
            m.position[0] = 0
    with pytest.raises(AttributeError):
        rcr.dof = 3


def test_limits_are_laid_over_others(panda):
    own = {"jerk": {"panda_joint2": 1}, "velocity": np.inf, "snap": range(1, 8)}
    limits = panda.with_limits(kd.Limits(joint=own, tool={"jerk": np.inf})).limits
    assert list(limits.joint["jerk"].values())[:3] == [7500, 1, 5000]
    assert limits.joint["snap"]["panda_joint3"] == 3 and "velocity" not in limits.joint
    assert "jerk" not in limits.tool and limits.tool["velocity"] == 2 and limits.period == 0.001


Z = kd.Revolute("z")
STRETCH = kd.Dual([np.eye(4), np.diag([1.0, 0, 0, 0])])


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda arm: arm.motion(np.zeros(3)), "q has shape .3,.*length 4"),
        (lambda arm: arm.motion(np.zeros(4), np.zeros(1)), "qd has shape"),
        (lambda arm: arm.motion(np.zeros((2, 4)), np.zeros((3, 4))), "do not broadcast"),
        (lambda arm: arm.pose([1, 2]), "theta, arm_angle"),
        (lambda arm: arm.motion(np.zeros(4), order=2).snap, "order 2.*no snap.*order=4"),
        (lambda arm: arm.motion(np.zeros(4), order=2).angular(0), "k must be"),
        (lambda arm: arm.motion(np.zeros(4)).linear(0, frame="world"), "frame"),
        (lambda arm: arm.motion(np.zeros(4), order=65), "order.*64"),
        (lambda arm: arm.motion(np.zeros(4), order=1.5), "order"),
        (lambda arm: arm.motion(np.zeros(4), method="tailor"), "Did you mean 'taylor'"),
        (lambda arm: arm.motion(np.zeros(4), backend="gpu"), "backend"),
        (lambda arm: arm.motion(np.zeros(4), threads=0), "threads"),
        (lambda arm: arm.motion(kd.Dual.variable(np.zeros(4)), method="directional"), "nesting"),
        (lambda arm: arm.with_tool(np.diag([1, 1, 2, 1])), "rigid"),
        (lambda arm: arm.with_tool(np.diag([1, 1, -1, 1])), "rigid"),
        (lambda arm: arm.with_limits(kd.Limits(joint={"jerk": [1, 2]})), "2 items.*4"),
        (lambda arm: arm.with_limits(kd.Limits(joint={"jerk": {"thet": 1}})), "'theta'"),
        (lambda _: kd.Limits(joint={"position": [-1, 1]}), "pair"),
        (lambda _: kd.Limits(joint={"velocity": -1}), "greater than zero"),
        (lambda _: kd.Limits(tool={"jerk": np.nan}), "greater than zero"),
        (lambda _: kd.Limits(tool={"jurk": 1}), "'jerk'"),
        (lambda _: kd.Motion.from_pose(STRETCH), "rigid"),
        (lambda _: kd.Revolute([0, 0, 0]), "not zero"),
        (lambda _: kd.Revolute("w"), "axis"),
        (lambda _: kd.Helical("z", np.nan), "pitch"),
        (lambda _: kd.SerialChain([]), "1 to 1000"),
        (lambda _: kd.SerialChain([Z] * 1001), "1 to 1000"),
        (lambda _: kd.SerialChain([kd.Revolute("z", name="tool")]), "'tool'"),
        (lambda _: kd.SerialChain([kd.Revolute("z", name="joint_2"), Z]), "'joint_2'"),
        (lambda _: kd.SerialChain.from_dh([0, 1], [0], [0, 0]), "alpha"),
        (lambda _: kd.SerialChain.from_dh([0], [0], [0], joints="X"), "R or P"),
        (lambda _: kd.SerialChain.from_screws([np.zeros(6)], SE3()), "zero"),
    ],
)
def test_bad_input(call, words, rcr):
    with pytest.raises(kd.InputError, match=words):
        call(rcr)
