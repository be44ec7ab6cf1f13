"""Arms, poses and plain geometry for the tests of programs."""

import numpy as np

import kinedual as kd

FR3 = kd.load("fr3")
UR5E = kd.load("ur5e").with_limits(kd.Limits(joint={"acceleration": 10, "jerk": 200}))
READY = np.array([0, -0.785, 0, -2.356, 0, 1.571, 0.785])
UR_READY = np.array([np.pi, -1.5, 1.7, -1.77, -1.57, 0.4])


def down(x, y, z, spin=0.0):
    """The pose at a point with the tool's z down. Batches broadcast."""
    return kd.htm(spin, "z", np.stack(np.broadcast_arrays(x, y, z), axis=-1)) @ kd.htm(np.pi, "x")


def joints(move, start=None, end=None, step=1e-3):
    """The joint values, evenly in time."""
    start, end = start or 0, move.span[1] if end is None else end
    return move(np.arange(start, end, step), 0)[0]


def from_line(points, start, end):
    """The distance of each point from a segment."""
    chord = end - start
    share = ((points - start) @ chord / max(chord @ chord, 1e-300)).clip(0, 1)
    return np.linalg.norm(points - start - share[:, None] * chord, axis=1)


def from_circle(points, a, b, c):
    """The distance of each point from the circle through three."""
    normal = np.cross(b - a, c - a)
    normal /= np.linalg.norm(normal)
    sides = [(b @ b - a @ a) / 2, (c @ c - a @ a) / 2, normal @ a]
    centre = np.linalg.solve([b - a, c - a, normal], sides)
    height = (points - centre) @ normal
    across = np.linalg.norm(points - centre - height[:, None] * normal, axis=1)
    return np.hypot(height, across - np.linalg.norm(a - centre))


def angles_between(a, b):
    """The angle of the turn from each pose of one batch to the other's."""
    chord = np.linalg.norm((a - b)[..., :3, :3], axis=(-2, -1))
    return 2 * np.arcsin((chord / np.sqrt(8)).clip(max=1))


def assert_in_range(arm, q):
    lower, upper = np.transpose(list(arm.limits.joint["position"].values()))
    assert ((lower <= q) & (q <= upper)).all()
