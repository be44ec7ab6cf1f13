"""The same timing, evenly slower or faster."""

from dataclasses import replace

import numpy as np

from ..errors import SolveError
from ..limits.limits import Limits
from ..messages import Message
from ..robot.manipulator import Manipulator
from ..trajectory.curves import at_pace
from ..trajectory.trajectory import Trajectory, curve_of, trajectory_of
from ..verdict.checking import check
from ..verdict.wording import broken_at_any_pace, pace_advice

_MARGIN = 1e-11  # The pace is found to a tenth of this.
_MOST = 1e-3  # The margin for a piece that is hardly longer than its times' rounding.


def retime(arm: Manipulator, trajectory: Trajectory, limits: Limits | None = None) -> Trajectory:
    """The same path from the same start, slower or faster, so that it just keeps the limits.

    Args:
        arm: The chain or the tree, with its own limits.
        trajectory: The joints' motion.
        limits: More limits, laid over the arm's own.

    Returns:
        q(t₀ + λ (t − t₀)), where λ is the `pace` that `check` reports.

    Raises:
        InputError: As from `check`.
        SolveError: A joint leaves its range, a jump breaks a limit at any pace, or no limit
            bounds the motion.
    """
    report = check(arm, trajectory, limits)
    if report.pace is None or broken_at_any_pace(report):
        raise SolveError(Message("the trajectory cannot be retimed. ", pace_advice(report)))
    # The new times are rounded, which on a clock far from zero needs a margin of its own.
    curve = curve_of(trajectory)
    rounding = curve.time_tolerance * max(report.pace, 1) / np.diff(curve.edges).min()
    margin = _MARGIN + min(rounding, _MOST)
    return trajectory_of(replace(at_pace(curve, report.pace * (1 - margin)), timed_for=report.arm))
