"""Inverse kinematics beside Robotics Toolbox's."""

import numpy as np

import kinedual as kd

from .measure import Row, best_times, require_same

POSES = 10_000
ACCURACY = 1e-9
# The Toolbox stops once half the squared error is under its tolerance.
TOLERANCE = ACCURACY**2 / 2


def toolbox_chain(arm):
    """The same arm, with its ranges, as the Toolbox's sequence of elementary transforms."""
    from roboticstoolbox import ET, ETS

    transforms = []
    for joint, name in zip(arm.joints, arm.joint_names, strict=True):
        require_same(joint.axis, [0, 0, 1])
        transforms += [ET.SE3(joint.origin), ET.Rz(qlim=arm.limits.joint["position"][name])]
    tool = np.linalg.solve(ETS(transforms).eval(np.zeros(arm.dof)), arm.pose(np.zeros(arm.dof)))
    return ETS([*transforms, ET.SE3(tool)])


def percent_solved(arm, poses, q):
    """In range, and with every entry of the pose within the accuracy."""
    lower, upper = np.transpose(list(arm.limits.joint["position"].values()))
    reached = np.abs(arm.pose(q) - poses).max(axis=(1, 2)) <= ACCURACY
    return 100 * np.mean(reached & ((lower <= q) & (q <= upper)).all(axis=1))


def beside_toolbox():
    for name in ("panda", "ur5e"):
        yield from _rows(kd.load(name))


def _rows(arm):
    chain = toolbox_chain(arm)
    q = np.random.default_rng(0).uniform(*chain.qlim, (POSES, arm.dof))
    poses = arm.pose(q)
    require_same(poses[0], chain.eval(q[0]))

    def toolbox(poses, gain):
        return [chain.ik_LM(pose, tol=TOLERANCE, k=gain).q for pose in poses]

    def one_by_one(poses):
        return [arm.ikine(pose, strict=False) for pose in poses]

    # The Toolbox gets the best of three gains for its damping, of which 1 is its default.
    gains = [1.0, 0.1, 0.01]
    times = best_times(*(lambda gain=gain: toolbox(poses[:300], gain) for gain in gains), rounds=3)
    gain = gains[times.argmin()]
    ours = percent_solved(arm, poses, arm.ikine(poses, strict=False))
    theirs = percent_solved(arm, poses, np.array(toolbox(poses, gain)))
    yield Row(f"{arm.name}: poses solved", ours, "ik_LM", theirs, "%")
    batch, single, theirs = best_times(
        lambda: arm.ikine(poses, strict=False),
        lambda: one_by_one(poses),
        lambda: toolbox(poses, gain),
        rounds=3,
    ) / (POSES * 1e-6)
    yield Row(f"{arm.name}: a pose of a batch", batch, f"ik_LM, k={gain:g}", theirs, "µs", 5)
    yield Row(f"{arm.name}: one pose", single, f"ik_LM, k={gain:g}", theirs, "µs", 1)
