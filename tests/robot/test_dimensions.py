"""Derivatives by a robot's own dimensions, beside a model in mpmath that shares no code."""

import pickle
from functools import cache

import mpmath as mp
import numpy as np
import pytest
from support import ROOT, assert_close

import kinedual as kd
from kinedual.jit import cache as kernels

KINDS = "RPR"
MASSES = [2.0, 1.5, 0.7, 0.4]  # Of three links and a payload. The robot is synthetic.
CENTER, MOMENTS = np.array([0.1, -0.05, 0.2]), np.array([0.02, 0.03, 0.04])
STATE = np.random.default_rng(0).normal(size=(5, 3))  # From q to snap.
# Rows of a, α, d and θ, and then for the tool and for the base a shift and a turn about y.
DULL = np.array([1, 0, 0, np.pi / 2, 0, np.pi, 0, 1, 0, 0, 0, -np.pi / 2, *np.zeros(8)])
ANY = np.random.default_rng(1).normal(size=20)
H = mp.mpf(10) ** -8  # Central differences with this step are exact to 1e-16.


def arm_of(x, modified=False):
    a, alpha, d, theta = x[:12].reshape(4, 3)
    inertia = [kd.Inertia(mass, CENTER, MOMENTS) for mass in MASSES[:3]]
    arm = kd.SerialChain.from_dh(
        a, alpha, d, theta=theta, joints=KINDS, modified=modified, inertia=inertia
    )
    arm = arm.with_tool(kd.htm(x[15], "y", x[12:15])).with_base(kd.htm(x[19], "y", x[16:19]))
    return arm.with_payload(MASSES[3], CENTER, MOMENTS)


def answers(arm, state=STATE):
    """Each an array or a Dual."""
    q, m = state[0], arm.motion(*state)
    elbow = arm.motion(*state, link=["base", "link_2"])[..., 1]
    return {
        "position": arm.position(q),
        "pose": arm.pose(q),
        "rotation": m.rotation,
        **{f"linear {k}": m.linear(k) for k in range(5)},
        **{f"angular {k}": m.angular(k) for k in range(1, 5)},
        "elbow's snap": elbow.snap,
        "elbow's angular jerk": elbow.angular_jerk,
        **{f"jacobian {k}": arm.jacobian(*state[: k + 1], derivative=k) for k in range(3)},
        **{f"torque {k}": arm.torque(*state, derivative=k) for k in range(2)},
    }


def flat(values):
    return np.concatenate([value.reshape(-1) for value in values.values()])


def screw(axis, angle, shift):
    T, i, j = np.eye(4, dtype=object), (axis + 1) % 3, (axis + 2) % 3
    T[i, i], T[i, j], T[j, i], T[j, j] = mp.cos(angle), -mp.sin(angle), mp.sin(angle), mp.cos(angle)
    T[:3, 3] = shift
    return T


def model_frames(x, q, modified):
    """Those of the three links and the tool."""
    frames = [screw(1, x[19], x[16:19])]
    for i, (a, alpha, d, theta) in enumerate(x[:12].reshape(4, 3).T):
        turn, slide = (q[i], 0) if KINDS[i] == "R" else (0, q[i])
        Z, X = screw(2, theta + turn, [0, 0, d + slide]), screw(0, alpha, [a, 0, 0])
        frames.append(frames[-1] @ (X @ Z if modified else Z @ X))
    return np.array([*frames[1:], frames[-1] @ screw(1, x[15], x[12:15])])


def rate(f, k=1):
    """The k-th derivative of a function of the number of half steps."""
    return f if k == 0 else rate(cache(lambda n: (f(n + 1) - f(n - 1)) / H), k - 1)


def twist(T, Td):
    W = Td[:3, :3] @ T[:3, :3].T
    return np.array([*Td[:3, 3], W[2, 1], W[0, 2], W[1, 0]])


def model_answers(x, modified):
    """By differences of poses alone. The torque is from d'Alembert's principle."""

    def q(n):
        return sum(part * (n * H / 2) ** k / mp.factorial(k) for k, part in enumerate(STATE))

    T = cache(lambda n: model_frames(x, q(n), modified))

    @cache
    def by_joints(n):
        return [(model_frames(x, q(n) + H**2 * e, modified) - T(n)) / H**2 for e in np.eye(3)]

    def torque(n):
        spread = np.diag([*(MOMENTS.sum() / 2 - MOMENTS), 0])
        bodies = [spread + mass * np.outer([*CENTER, 1], [*CENTER, 1]) for mass in MASSES]
        acceleration = rate(T, 2)(n) + 9.81 * np.outer([0, 0, 1, 0], [0, 0, 0, 1])
        force = acceleration @ np.array(bodies)
        return np.array([(force * by_joint).sum() for by_joint in by_joints(n)])

    def omega(link):
        return lambda n: twist(T(n)[link], rate(T)(n)[link])[3:]

    def J(n):
        return np.transpose([twist(T(n)[3], by_joint[3]) for by_joint in by_joints(n)])

    return {
        "position": T(0)[3, :3, 3],
        "pose": T(0)[3],
        "rotation": T(0)[3, :3, :3],
        **{f"linear {k}": rate(lambda n: T(n)[3, :3, 3], k)(0) for k in range(5)},
        **{f"angular {k}": rate(omega(3), k - 1)(0) for k in range(1, 5)},
        "elbow's snap": rate(lambda n: T(n)[1, :3, 3], 4)(0),
        "elbow's angular jerk": rate(omega(1), 2)(0),
        **{f"jacobian {k}": rate(J, k)(0) for k in range(3)},
        **{f"torque {k}": rate(torque, k)(0) for k in range(2)},
    }


@pytest.mark.parametrize(("x", "modified"), [(DULL, False), (DULL, True), (ANY, False)])
def test_first_and_second_derivatives_match_mpmath(x, modified):
    def f(x):
        return flat(answers(arm_of(x, modified)))

    v = np.random.default_rng(2).normal(size=20)  # No wrong entry can hide from this direction.
    ours = [*kd.derivatives(lambda s: f(x + s * v), 0.0, 2), kd.jacobian(f, x) @ v]
    with mp.workdps(90):
        before, here, after = (model_answers(x + n * H * v, modified) for n in (-1, 0, 1))
        first = 0
        for name, value in here.items():
            slope = (after[name] - before[name]) / (2 * H)
            curvature = (after[name] - 2 * value + before[name]) / H**2
            for actual, expected in zip(ours, [value, slope, curvature, slope], strict=True):
                assert_close(actual[first:][: value.size], expected.astype(float).ravel(), 1e-10)
            first += value.size


def test_a_hessian_by_dimensions_and_state_in_one_call():
    def speed_squared(x):  # Of a point at a radius, whose angle has a rate.
        radius, angle, rate = x
        velocity = kd.SerialChain.from_dh([radius], [0], [0]).motion([angle], [rate]).velocity
        return velocity @ velocity

    r, w = 1.0, 3.0
    expected = [[2 * w**2, 0, 4 * r * w], [0, 0, 0], [4 * r * w, 0, 2 * r**2]]
    assert_close(kd.hessian(speed_squared, [r, 0.4, w]), expected)


def test_batches_of_designs_and_of_states_match_single_ones():
    states = np.stack([STATE, STATE[::-1]], axis=1)

    def second_state(x):
        return flat({name: y[1] for name, y in answers(arm_of(x), states).items()})

    v = ANY[::-1]
    together = kd.directional(second_state, [DULL, ANY], v)
    assert_close(
        together[1], kd.directional(lambda x: flat(answers(arm_of(x), STATE[::-1])), ANY, v)
    )


def test_a_compiled_function_builds_a_robot():
    def f(x):
        arm = kd.SerialChain.from_dh(
            x[:2], [x[2], 0], [0, 1], inertia=[kd.Inertia(1, CENTER)] * 2
        ).with_tool([0, 0, x[3]])
        q, qd = STATE[:2, :2]
        jacobian_rate = arm.jacobian(q, qd, derivative=1)[:, 0]
        jerk = arm.motion(q, qd, order=3).jerk
        return np.concatenate([arm.position(q), jerk, jacobian_rate, arm.torque(q, qd)])

    x, compiled = np.array([[1, 0, np.pi / 2, 0], ANY[:4]]), kd.compile(f)
    assert_close(kd.jacobian(compiled, x), kd.jacobian(f, x))


def test_a_loaded_robot_takes_a_tool_a_link_and_new_origins():
    arm = kd.load(ROOT / "examples/data/arm.urdf")
    q = np.linspace(0.2, 1, arm.dof)
    R = arm.pose(q)[:3, :3]
    assert_close(kd.jacobian(lambda p: arm.with_tool(p).position(q), np.zeros(3)), R)

    def imu(p):
        return arm.with_link("imu", "tool", p).position(q, link=["imu", arm.links[1]])

    assert_close(kd.jacobian(imu, np.zeros(3)), [R, np.zeros((3, 3))])

    def with_offsets(offsets):
        joints = [
            type(joint)(joint.axis, origin=joint.origin @ kd.htm(offset, joint.axis))
            for joint, offset in zip(arm.joints, offsets, strict=True)
        ]
        return kd.SerialChain(joints).position(q)

    last = kd.SerialChain(arm.joints).jacobian(q)[:3]
    assert_close(kd.jacobian(with_offsets, np.zeros(arm.dof)), last)


def test_the_rate_of_a_jacobian_with_mimic_joints_and_many_links(tmp_path):
    (file := tmp_path / "mimic.urdf").write_text(
        """<robot name="synthetic"><link name="a"/><link name="b"/><link name="c"/>
        <joint name="ab" type="continuous"><parent link="a"/><child link="b"/></joint>
        <joint name="bc" type="prismatic"><parent link="b"/><child link="c"/><axis xyz="0 1 1"/>
        <origin xyz="1 2 3"/><limit lower="-9" upper="9" velocity="1" effort="1"/>
        <mimic joint="ab" multiplier="-2"/></joint></robot>"""
    )
    arm, state = kd.load(file), STATE[:3, :, None]

    def f(x):
        return arm.with_base([x, 0, 0]).jacobian(*state, derivative=2, link=arm.links)

    assert_close(kd.derivatives(f, 0.0, 0)[0], f(0.0))


def test_a_dual_of_the_user_is_time():
    t, arm = kd.Dual.variable(0.5, 2), arm_of(ANY)
    base = kd.Motion.from_pose(kd.htm(t * t, "x", [t, 0, 0]))
    carried = arm.with_base(base.htm)
    whole = kd.Motion.from_pose(carried.pose(kd.Dual(STATE[:3])))
    expected = base @ arm.with_base(np.eye(4)).motion(*STATE[:3], backend="numpy")
    assert_close(whole.acceleration, expected.acceleration)
    for call in (carried.motion, carried.torque, lambda *q: carried.jacobian(*q, derivative=1)):
        with pytest.raises(kd.InputError, match="stands for time"):
            call(*STATE[:2])


def test_the_robot_keeps_its_own_copy_and_uses_no_kernel():
    kernels.clear()
    T = kd.htm(kd.Dual.variable(0.3, 1), "x", [0, 0, 1])
    arm = kd.SerialChain([kd.Revolute("z", origin=T)], tool=T)
    expected = (T @ T).parts
    T[:3, 3] = 5
    for same in (arm, pickle.loads(pickle.dumps(arm))):
        assert_close(same.pose(np.zeros(1)).parts, expected)
    assert not kernels._records


def test_a_plain_base_in_place_of_a_dual_gives_a_plain_robot():
    arm = arm_of(ANY).with_base([kd.Dual.variable(0.0), 0, 0]).with_base([0, 0, 1])
    assert_close(arm.fkine(STATE[0]).A, arm.pose(STATE[0]))


Q = STATE[0]
MOVE = kd.Trajectory.from_waypoints([0, 1], [Q, Q + 1])
LIMITS = kd.Limits(joint={"velocity": 1, "acceleration": 1})
NEED_PLAIN = {
    "fkine": lambda arm: arm.fkine(Q),
    "joints": lambda arm: arm.joints,
    "motion_jacobian": lambda arm: arm.motion_jacobian(Q, Q),
    "inverse": lambda arm: arm.inverse(kd.Motion.from_pose(np.eye(4)), Q),
    "ikine": lambda arm: arm.ikine(np.eye(4)),
    "screw": lambda arm: kd.screw.motion(arm, Q),
    "check": lambda arm: kd.check(arm, MOVE),
    "fastest": lambda arm: kd.fastest(arm, [Q, Q + 1], LIMITS),
    "retime": lambda arm: kd.retime(arm, MOVE, LIMITS),
    "plan": lambda arm: kd.plan(arm, MOVE, LIMITS),
    "smoothness": lambda arm: kd.smoothness(arm, MOVE),
    "rank": lambda arm: kd.rank(arm, []),
    "from_tool_path": lambda arm: kd.Trajectory.from_tool_path(arm, np.sin, (0, 1), Q),
    "read_log": lambda arm: kd.read_log(ROOT / "examples/data/run.csv", arm),
    "read_limits": lambda arm: kd.read_limits(ROOT / "examples/data/limits.toml", arm),
}


@pytest.mark.parametrize("name", NEED_PLAIN)
def test_what_would_lose_the_derivatives_refuses_the_robot(name):
    arm = arm_of(ANY).with_link("imu", "link_1", [kd.Dual.variable(0.1), 0, 0])
    with pytest.raises(kd.InputError, match="dimensions are Duals"):
        NEED_PLAIN[name](arm)


def sheared(x):
    return np.eye(4) + x * np.outer([1, 0, 0, 0], [0, 1, 0, 0])


ARM = arm_of(ANY)
FAULTS = {
    "does not stay a rigid": lambda x: ARM.with_tool(sheared(x)),
    "does not stay a rigid transform": lambda x: ARM.with_tool(sheared(x * x)),
    "is not a rigid": lambda x: ARM.with_base(2 * kd.htm(x, "x")),
    r"d\[1\] is nan": lambda x: kd.SerialChain.from_dh([1, 1], [0, 0], [x, x + np.nan]),
    r"alpha must have shape \(2,\)": lambda x: kd.SerialChain.from_dh([1, 1], [x], [0, 0]),
    r"shape \(4, 4\)": lambda x: ARM.with_tool([x, x]),
    "must be real": lambda x: ARM.with_tool([1j * x, 0, 0]),
    "different derivative": lambda x: ARM.with_tool([x, 0, 0]).pose(kd.Dual(STATE[:3])),
    "different derivative call": lambda x: ARM.with_tool([x, 0, 0]).motion(kd.Dual(STATE[:3])),
    "different derivative calls": lambda x: ARM.with_tool([x, 0, 0]).with_base(
        [kd.Dual.variable(0.0, 2), 0, 0]
    ),
    "backend='compiled'": lambda x: ARM.with_tool([x, 0, 0]).motion(Q, backend="compiled"),
    "method='taylor'": lambda x: ARM.with_tool([x, 0, 0]).motion(Q, method="directional"),
}


@pytest.mark.parametrize("message", FAULTS)
def test_faults(message):
    with pytest.raises(kd.InputError, match=message):
        kd.derivatives(FAULTS[message], [0.0, 0.0], 2)


def test_a_compiled_function_refuses_a_frame_that_does_not_stay_rigid():
    with pytest.raises(kd.InputError, match="does not stay a rigid"):
        kd.derivatives(kd.compile(lambda x: ARM.with_tool(sheared(x)).position(Q)), 0.0, 1)
