"""What several test modules share: comparisons, random chains and synthetic logs."""

import json
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

import kinedual as kd

ROOT = Path(__file__).parents[1]
FIXTURES = ROOT / "tests" / "fixtures"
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


def one_joint(reach=1.0, **limits):
    arm = kd.SerialChain([kd.Revolute("z", name="j")], tool=kd.htm(0, "z", (reach, 0, 0)))
    return arm.with_limits(kd.Limits(**limits))


def sines(t, dof, k=0):
    """The k-th derivative of a smooth synthetic motion."""
    w = 1.5 + 0.4 * np.arange(dof)
    return 0.5 * w**k * np.sin(w * np.asarray(t)[:, None] + np.arange(dof) + k * np.pi / 2)


def table_text(header, *columns, separator=","):
    rows = [[repr(x) for x in row] for row in np.column_stack(columns).tolist()]
    return "".join(separator.join(row) + "\n" for row in ([header] if header else []) + rows)
