"""One state of the Panda from Python, beside dynibo and Pinocchio."""

import resource
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from timeit import Timer

import numpy as np
from scipy.spatial.transform import Rotation

import kinedual as kd

from . import peers
from .measure import Row, require_same
from .optimisers import rcr_position

CALLS = 2000
# For each question: our call, dynibo's, Pinocchio's, and how many times as fast we aim to be.
QUESTIONS = {
    "one pose": (
        "arm.pose(q)",
        "robot.forward_kinematics(q, tool)",
        "forward(model, data, q); placement(model, data, frame).homogeneous",
        1.3,
    ),
    "one Jacobian": (
        "arm.jacobian(q)",
        "robot.jacobian(q, tool)",
        "jacobian(model, data, q, frame, axes)",
        2,
    ),
    "one J̇": (
        "arm.jacobian(q, qd, derivative=1)",
        "robot.jacobian_derivative(q, qd, tool)",
        "variation(model, data, q, qd, frame, axes)",
        2,
    ),
    "one torque": (
        "arm.torque(q, qd, qdd)",
        "robot.inverse_dynamics(q, qd, qdd)",
        "rnea(model, data, q, qd, qdd)",
        2,
    ),
}
MOTION = "arm.motion(q, qd, qdd, qddd, qdddd).snap"
COMPILED = "by_hand(x)"


def urdf_of(arm):
    """The text of a chain of revolute joints with masses. dynibo reads nothing else."""

    def numbers(values):
        return " ".join(map(repr, np.ravel(values).tolist()))

    def joint(number, kind, T, axis=(0, 0, 1)):
        rpy = Rotation.from_matrix(T[:3, :3]).as_euler("xyz")
        return (
            f'<joint name="j{number}" type="{kind}"><parent link="l{number - 1}"/>'
            f'<child link="l{number}"/><origin xyz="{numbers(T[:3, 3])}" rpy="{numbers(rpy)}"/>'
            f'<axis xyz="{numbers(axis)}"/></joint>'
        )

    parts, last = ['<link name="l0"/>'], np.eye(4)
    for number, own in enumerate(arm.joints, 1):
        body, last = own.inertia, last @ own.origin
        pairs = zip(*np.triu_indices(3), strict=True)
        tensor = " ".join(f'i{"xyz"[i]}{"xyz"[j]}="{body.tensor[i, j]}"' for i, j in pairs)
        parts += [
            f'<link name="l{number}"><inertial><origin xyz="{numbers(body.center)}"/>'
            f'<mass value="{body.mass}"/><inertia {tensor}/></inertial></link>',
            joint(number, "continuous", own.origin, own.axis),
        ]
    tool = np.linalg.solve(last, arm.pose(np.zeros(arm.dof)))
    parts += [f'<link name="l{arm.dof + 1}"/>', joint(arm.dof + 1, "fixed", tool)]
    return f'<robot name="arm">{"".join(parts)}</robot>'


def _names():
    """All that the timed statements use."""
    import dynibo
    import pinocchio as pin

    arm = kd.load("panda").with_gravity([0, 0, -9.80665])  # As dynibo has it.
    with TemporaryDirectory() as folder:
        (file := Path(folder, "arm.urdf")).write_text(urdf_of(arm))
        robot = dynibo.Robot(str(file))
    model, data, frame = peers.pinocchio_model(arm)
    model.gravity.linear = arm.gravity.copy()
    state = np.random.default_rng(0).uniform(-2, 2, (5, arm.dof))
    return {
        **dict(zip(["q", "qd", "qdd", "qddd", "qdddd"], state, strict=True)),
        **{"arm": arm, "by_hand": kd.compile(rcr_position), "x": state[0, :4]},
        **{"robot": robot, "tool": robot.link_id(f"l{arm.dof + 1}")},
        **{"model": model, "data": data, "frame": frame, "axes": pin.LOCAL_WORLD_ALIGNED},
        **{"forward": pin.forwardKinematics, "placement": pin.updateFramePlacement},
        **{"jacobian": pin.computeFrameJacobian, "variation": pin.frameJacobianTimeVariation},
        "rnea": pin.rnea,
    }


def _in_our_form(result):
    """dynibo gives a pose as an object, and a Jacobian flat, by columns with ω first."""
    if hasattr(result, "translation"):
        rotation = Rotation.from_quat(result.rotation_xyzw).as_matrix()
        return np.block([[rotation, np.vstack(result.translation)], [np.eye(4)[3]]])
    return np.roll(result.reshape(7, 6).T, 3, axis=0) if result.shape == (42,) else result


def _value(statement, names):
    *before, last = statement.split("; ")
    exec("; ".join(before), names)
    return _in_our_form(eval(last, names))


def _nanoseconds(statements, names):
    """Bare statements, since a wrapper would cost a fifth of the call. They take turns."""
    timers = [Timer(statement, globals=names) for statement in statements]
    return np.min([[t.timeit(CALLS) for t in timers] for _ in range(200)], axis=0) / CALLS * 1e9


def table():
    names = _names()
    for work, (*statements, at_least) in QUESTIONS.items():
        for statement in statements[1:]:
            require_same(_value(statements[0], names), _value(statement, names))
        ours, dynibo, pinocchio = _nanoseconds(statements, names)
        yield Row(work, ours, "dynibo", dynibo, "ns", at_least)
        yield Row(work, ours, "Pinocchio", pinocchio, "ns", at_least)

    require_same(
        _value(MOTION, names),
        _value(MOTION.replace("arm.motion(", "screws(arm, "), names | {"screws": kd.screw.motion}),
    )
    require_same(_value(COMPILED, names), kd.load("rcr").position(names["x"]))
    motion, compiled, theirs = _nanoseconds([MOTION, COMPILED, QUESTIONS["one Jacobian"][2]], names)
    yield Row("one motion, and its snap read", motion, "Pinocchio's Jacobian", theirs, "ns", 0.5)
    yield Row("the RCR arm by hand, compiled", compiled, "Pinocchio's Jacobian", theirs, "ns", 1)
    yield from _leaks([*(question[0] for question in QUESTIONS.values()), MOTION, COMPILED], names)


def _leaks(statements, names):
    def usage():
        watched = names["q"], names["x"], names["q"].dtype, np.ndarray, None
        pages = int(Path("/proc/self/statm").read_text().split()[1])
        return np.array([pages * resource.getpagesize() / 1e3, *map(sys.getrefcount, watched)])

    timers = [Timer(statement, globals=names) for statement in statements]
    before = usage()
    for timer in timers:
        timer.timeit(10**6)
    memory, *references = usage() - before
    yield Row("memory after a million of each, + 1", max(memory, 0) + 1, "budget", 1000, "kB", 1)
    yield Row(
        "change of any reference count, + 1", max(map(abs, references)) + 1, "budget", 10, "", 1
    )
