"""Writing any trajectory as a plan, as it is."""

import warnings

import numpy as np

from ..files import PathLike, as_path, atomic_write
from ..robot.manipulator import Manipulator, checked_arm, tree_of
from ..trajectory.rest import moving_ends
from ..trajectory.trajectory import Trajectory, curve_of
from ..verdict.checking import check
from ..verdict.wording import verdict
from .formats import checked_name, warn_if_rejected, write_rows
from .times import NANOSECONDS, period_of, row_times

_ON_A_ROW = 1e-9  # A trajectory that ends so few seconds after a row ends on it.


def write_plan(
    file: PathLike, arm: Manipulator, trajectory: Trajectory, *, period: float | None = None
) -> None:
    """Write positions, velocities and accelerations against `time_from_start`, with every digit.

    The file is written whole or not at all. A trajectory that ends at rest between two rows stays
    there until the next; any other gets a shorter last step.

    Args:
        file: Its name ends in .csv, or in .yaml or .json for a ROS JointTrajectory.
        arm: The chain or the tree, which names the joints.
        trajectory: The motion. Its start becomes the time zero.
        period: The time between rows, in s. None is the arm's period, or else 10 ms.

    Returns:
        Nothing.

    Raises:
        InputError: The name has another ending or cannot be written, the trajectory does not fit
            the arm, or the period is not above zero or makes over two million rows.

    Warns:
        UserWarning: The trajectory keeps the arm's limits, or those that it was timed for, but the
            quintics with which a controller joins these rows do not; `kd.plan` gives rows that do.
            Or a JointTrajectory ends at speed, which ROS 2 rejects by default.
    """
    path = checked_name(as_path(file))
    arm, curve = checked_arm(arm), curve_of(trajectory)
    period = period_of(arm, period)
    start, end = trajectory.span
    t = row_times(max(int(np.ceil((end - start - _ON_A_ROW) / period)), 1) + 1, period)
    if moving_ends(curve)[1]:
        t[-1] = round((end - start) * NANOSECONDS) / NANOSECONDS
    parts = curve.evaluate(np.minimum(start + t, end), 2)
    parts[1:, t > end - start + _ON_A_ROW] = 0
    rows = Trajectory.from_waypoints(t, *parts)
    arms = [arm]
    if curve.timed_for and not _is_alike(curve.timed_for, arm):
        arms.append(curve.timed_for)
    reports = [check(each, rows) for each in arms]
    with atomic_write(path) as draft:
        write_rows(draft, arm.joint_names, t, parts)

    warn_if_rejected(path, parts[1, -1])
    broken = (verdict(r) for r in reports if not r.ok and check(r.arm, trajectory).ok)
    failure = next(broken, None)
    if not failure and curve.broken_limit and (label := curve.broken_limit(curve_of(rows))):
        failure = f"it breaks a step's limit on {label}."
    if failure:
        warnings.warn(
            "the trajectory keeps its limits, but a controller's curve through the rows of "
            f"{path} does not: {failure} kd.plan gives rows that keep them.",
            UserWarning,
            stacklevel=2,
        )


def _is_alike(first: Manipulator, second: Manipulator) -> bool:
    return first.limits == second.limits and tree_of(first) is tree_of(second)
