"""The same timing, evenly slower or faster."""

import numpy as np

from ..chain.limits import Limits
from ..chain.serial import SerialChain
from ..errors import SolveError
from ..trajectory.curves import paced
from ..trajectory.trajectory import Trajectory, curve_of, trajectory_of
from ..verdict.checking import check, out_of_range, pace_advice


def retime(arm: SerialChain, trajectory: Trajectory, limits: Limits | None = None) -> Trajectory:
    """The same path from the same start, slower or faster, so that it just keeps the limits."""
    report = check(arm, trajectory, limits)
    if report.pace is None or out_of_range(report):
        raise SolveError(f"the trajectory cannot be retimed. {pace_advice(report)}")
    # The new times are rounded, which on a clock far from zero needs a margin of its own.
    curve = curve_of(trajectory)
    margin = 1e-11 + min(curve.nudge * max(report.pace, 1) / np.diff(curve.edges).min(), 1e-3)
    return trajectory_of(paced(curve, report.pace * (1 - margin)))
