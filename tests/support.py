"""What several test modules share: comparisons, random chains and synthetic logs."""

import json
import platform
from pathlib import Path

import numpy as np
from scipy.interpolate import PPoly
from scipy.spatial.transform import Rotation

import kinedual as kd
from kinedual.jit import machine

ROOT = Path(__file__).parents[1]
FIXTURES = ROOT / "tests" / "fixtures"
FAULTS = FIXTURES / "faults"  # Synthetic.
READY = np.array([0, -0.3, 0, -2.2, 0, 2, 0.8])
PAPER = json.loads((FIXTURES / "paper.json").read_text())


def assert_close(actual, expected, tolerance=1e-12):
    """Equal in shape, and in value to the tolerance relative to the largest expected value."""
    actual, expected = np.asarray(actual), np.asarray(expected)
    assert actual.shape == expected.shape
    assert np.abs(actual - expected).max(initial=0) <= tolerance * np.abs(expected).max(initial=0)


def linear(motion):
    return np.array([motion.linear(k) for k in range(motion.order + 1)])


def angular(motion):
    return np.array([motion.angular(k) for k in range(1, motion.order + 1)])


def numbers_of(motion):
    return np.concatenate([x.ravel() for x in (linear(motion), angular(motion), motion.rotation)])


def assert_same_motion(actual, expected, tolerance=1e-12):
    assert actual.position.shape == expected.position.shape
    assert_close(numbers_of(actual), numbers_of(expected), tolerance)


def random_pose(rng):
    pose = np.eye(4)
    pose[:3, :3] = Rotation.from_rotvec(rng.normal(size=3)).as_matrix()
    pose[:3, 3] = rng.uniform(-0.5, 0.5, 3)
    return pose


def random_chain(rng, count):
    def helical(axis, origin):
        return kd.Helical(axis, rng.normal(), origin=origin)

    kinds = [kd.Revolute, kd.Prismatic, kd.Cylindrical, helical]
    joints = [
        kinds[i](rng.normal(size=3), origin=random_pose(rng)) for i in rng.integers(4, size=count)
    ]
    return kd.SerialChain(joints, tool=random_pose(rng))


def target(width):
    """The host, or on x86 the oldest processor with vectors this wide."""
    host = machine.host()
    if platform.machine() == "x86_64" and width < host.width:
        return host._replace(cpu={2: "x86-64", 4: "haswell"}[width], features="", width=width)
    return host._replace(width=width)


def causes(source):
    """Those of the findings of a log, a report or a plan."""
    return [finding.cause for finding in source.findings]


def doubts(source):
    """The causes of the doubts alone."""
    return [finding.cause for finding in source.findings if finding.doubt]


def one_joint(reach=1.0, **limits):
    arm = kd.SerialChain([kd.Revolute("z", name="j")], tool=kd.htm(0, "z", (reach, 0, 0)))
    return arm.with_limits(kd.Limits(**limits))


def sines(t, dof, k=0):
    """The k-th derivative of a smooth synthetic motion."""
    w = 1.5 + 0.4 * np.arange(dof)
    return 0.5 * w**k * np.sin(w * np.asarray(t)[:, None] + np.arange(dof) + k * np.pi / 2)


def smoothstep(x):
    """The quintic from 0 to 1 that starts and ends at rest, with a jerk of 60."""
    return x**3 * (10 - 15 * x + 6 * x**2)


def s_curve(distance=1.0, velocity=1.9, acceleration=9.1, jerk=4000.0):
    """The fastest move under these limits, as a PPoly. Its phases are summed as planners do."""
    ramp = acceleration / jerk
    steady, cruise = velocity / acceleration - ramp, (distance - velocity * ramp) / velocity
    lengths = [ramp, steady, ramp, cruise - velocity / acceleration, ramp, steady, ramp]
    return PPoly(
        [jerk * np.array([1, 0, -1, 0, -1, 0, 1.0])], np.cumsum([0, *lengths])
    ).antiderivative(3)


def differences(q, step):
    """The largest differences of order 1 to 4 in each column, as rates."""
    return np.array([np.abs(np.diff(q, k, axis=0)).max(axis=0) / step**k for k in (1, 2, 3, 4)])


def joint_peaks(report):
    """Each joint's peak velocity to snap, (4, dof)."""
    rates, names = ("velocity", "acceleration", "jerk", "snap"), report.arm.joint_names
    return np.array([[report.peak(name, rate).value for name in names] for rate in rates])


def table_text(header, *columns, separator=","):
    rows = [[repr(x) for x in row] for row in np.column_stack(columns).tolist()]
    return "".join(separator.join(row) + "\n" for row in ([header] if header else []) + rows)
