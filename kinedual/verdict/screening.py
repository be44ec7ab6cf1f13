"""Whether a recording is so far within its limits that its exact peaks do not matter."""

from dataclasses import replace

import numpy as np

from ..arguments import Array
from ..findings import effect_of
from ..robot.manipulator import Manipulator
from ..robot.table import table_of
from ..trajectory.curves import ORDERS, Curve, Noise
from .doubts import ERRORS, findings_beside_noise
from .efforts import EmptyArm
from .peaks import CurvePeaks, bound_peaks

_SAFETY = 10  # The error at a true peak may be so many times that at the times which were tried.
_TORQUE_SHARE = 0.8  # Of its limit. The empty arm's torque is known only at the grid's samples.


def passes_plainly(arm: Manipulator, curve: Curve) -> bool:
    """Whether `check` would give an OK with no doubt. False only means that it has to be asked."""
    table, noise = table_of(arm), curve.noise
    if noise is None or len(curve.gaps):
        return False
    shifts = np.zeros((len(ORDERS), arm.dof))  # What vibrations would add to the joints' rates.
    for finding in curve.findings:
        if effect := effect_of(finding):
            if finding.cause != "vibration":
                return False
            shifts += effect.shift
    if not (table.is_smooth and table.kinematic.all() and table.limited.any()):
        return False
    empty_arm = EmptyArm(arm)
    bounds = bound_peaks(arm, replace(curve, findings=()), empty_arm.watch)
    if bounds.fails or empty_arm.highest_share > _TORQUE_SHARE:
        return False
    # Whatever is a doubt at the true peaks is one at these bounds too.
    if any(finding.doubt for finding in findings_beside_noise(bounds)):
        return False
    errors = table.spread(ERRORS * _largest_errors(bounds, noise) + shifts)
    return bool((bounds.maxima.values + _SAFETY * errors <= bounds.ceilings).all())


def _largest_errors(bounds: CurvePeaks, noise: Noise) -> Array:
    """Those of each joint's position to snap, at the ends and at its limited peaks: (5, dof)."""
    table = bounds.table
    errors = np.empty((len(ORDERS), bounds.arm.dof))
    for joint in range(bounds.arm.dof):
        rows = table.limited & table.of_joint & (table.coordinates == joint)
        times = np.concatenate([bounds.curve.span, bounds.maxima.times[rows]])
        errors[:, joint] = noise.errors(times, [joint])[..., joint].max(axis=0)
    return errors
