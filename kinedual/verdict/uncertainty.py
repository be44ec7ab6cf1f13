"""How far the true peaks may be from a curve's: by noise, by a finding, or for want of detail."""

import numpy as np

from ..arguments import Array
from ..findings import Effect
from ..limits.table import Table
from ..smoothing.spectrum import noise_in
from ..trajectory.curves import ORDERS, Noise
from .peaks import CurvePeaks
from .sampling import ORDER

# Where the samples hold no corners, they rule one out up to the cutoff at which noise would be
# this share of the limit.
_CLEAR = 1 / 30


def peak_errors(peaks: CurvePeaks) -> Array:
    """The standard deviation that noise puts on each row's peak."""
    table, noise, times = peaks.table, peaks.curve.noise, peaks.maxima.times
    errors = np.zeros(len(table))
    if noise is None:
        return errors
    others = np.flatnonzero(~table.of_joint)
    errors[others] = values_and_errors(peaks, times[others])[1][:, others].diagonal()
    for joint in range(peaks.arm.dof):
        rows = np.flatnonzero(table.of_joint & (table.coordinates == joint))
        at_peaks = noise.errors(times[rows], [joint])
        errors[rows] = at_peaks[np.arange(len(rows)), table.orders[rows], joint]
    errors[peaks.is_bound] = 0  # A bound has its noise taken off already.
    return errors


def values_and_errors(peaks: CurvePeaks, times: Array) -> tuple[Array, Array]:
    """Every row of a recording at n times, and its standard deviation; each (n, rows)."""
    table, noise = peaks.table, peaks.curve.noise
    assert noise is not None
    others = table.only(~table.of_joint)
    q = peaks.curve.evaluate(times, ORDER)
    errors = np.empty((len(times), len(table)))
    for i, joint_errors in enumerate(noise.errors(times, range(peaks.arm.dof))):
        errors[i] = table.spread(joint_errors)
        # The joints' errors are independent, so what each does to a row adds in squares.
        lengths = others.at(_moved_in_turn(q[:, [i]], joint_errors))[0]
        errors[i, ~table.of_joint] = np.linalg.norm(lengths[:, 1:] - lengths[:, :1], axis=1)
    return table.at(q)[0].T, errors


def peaks_with(peaks: CurvePeaks, effect: Effect) -> Array:
    """Each row's peak, if the true motion differs from the curve in this way."""
    table, values = peaks.table, peaks.maxima.values
    if effect.unbounded:
        return np.full(len(table), np.inf)
    if effect.states is not None:
        return np.maximum(values, table.at(effect.states)[0].max(axis=1))

    changes = _changes(peaks, effect)
    if effect.time is not None:
        return np.maximum(values, table.at(_state(peaks, effect.time))[0, :, 0] + changes)
    scales = np.broadcast_to(effect.scale, peaks.arm.dof)
    # The tool's path would be another, so this only says how its rates would scale.
    strongest = scales[np.abs(np.log(scales)).argmax()]
    return values * np.where(table.of_joint, scales[table.coordinates], strongest) + changes


def _changes(peaks: CurvePeaks, effect: Effect) -> Array:
    """The most that an effect's shift adds to each row that has a limit, or takes from it."""
    table = peaks.table
    shift = np.broadcast_to(effect.shift, (len(ORDERS), peaks.arm.dof))
    changes = table.spread(shift)
    if not shift.any():
        return changes
    others = np.flatnonzero(~table.of_joint & table.limited)
    for i in others:
        time = peaks.maxima.times[i] if effect.time is None else effect.time
        (vectors,) = Table([table[i]]).vectors(_moved_in_turn(_state(peaks, time), shift))
        size = np.linalg.norm(vectors[1:] - vectors[0], axis=1).sum()
        changes[i] = np.sign(shift[table.orders[i]].sum()) * size
    return changes


def unresolved_rows(peaks: CurvePeaks) -> Array:
    """Which rows keep their limits only because the recording is too coarse to tell.

    Smoothing at a cutoff f makes of a step Δ in one rate about 2 f Δ in the next, however sharp
    the step was. If the whole swing of the lower rate could not show the limit, nothing could.
    """
    table, noise = peaks.table, peaks.curve.noise
    unresolved = np.zeros(len(table), bool)
    if noise is None or not noise.moving.any():
        return unresolved
    peak_of = {(row.signal, row.order): peaks.maxima.values[i] for i, row in enumerate(table)}
    for i in np.flatnonzero(table.limited & (table.orders > 1) & ~peaks.over):
        row = table[i]
        if not table.kinematic[i]:
            unresolved[i] = _is_out_of_sight(peaks, noise, int(i))
            continue
        joint = row.signal.coordinate
        if joint is None:  # It goes by the joint that does the most.
            joint = int(noise.swings[row.order - 1].argmax())
            swing = 2 * peak_of[row.signal, row.order - 1]
        elif noise.moving[joint]:
            swing = noise.swings[row.order - 1, joint]
        else:
            continue
        unresolved[i] = 2 * _highest_cutoff(noise, joint, row.order, row.limit) * swing < row.limit
    return unresolved


def _is_out_of_sight(peaks: CurvePeaks, noise: Noise, i: int) -> bool:
    """Whether a formula keeps its limit with the sharpest steps that the joints could show."""
    row = peaks.table[i]
    unit_rates = np.zeros((len(ORDERS), peaks.arm.dof))
    unit_rates[row.order] = 1
    (vectors,) = Table([row]).vectors(
        _moved_in_turn(_state(peaks, peaks.maxima.times[i]), unit_rates)
    )
    slopes = np.linalg.norm(vectors[1:] - vectors[0], axis=1)  # By each joint's highest rate.
    most_added = 0.0
    for joint in np.flatnonzero(noise.moving & (slopes > 0)).tolist():
        cutoff = _highest_cutoff(noise, joint, row.order, row.limit / slopes[joint])
        most_added += slopes[joint] * 2 * cutoff * noise.swings[row.order - 1, joint]
    return bool(0 < most_added < row.limit - peaks.maxima.values[i])


def _highest_cutoff(noise: Noise, joint: int, order: int, limit: float) -> float:
    """That at which a joint's samples still speak of this limit."""
    at_one_hertz = noise_in(order, noise.densities[joint], 1.0) + np.finfo(float).tiny ** 0.5
    clear = (_CLEAR * limit / at_one_hertz) ** (1 / (order + 0.5))
    return float(np.clip(clear, noise.cutoffs[joint], noise.highest[joint]))


def _state(peaks: CurvePeaks, time: float) -> Array:
    return peaks.curve.evaluate(np.array([time]), ORDER)


def _moved_in_turn(state: Array, changes: Array) -> Array:
    """One state as it is, and then with each of some changes alone: (order + 1, 1 + m, dof)."""
    orders, joints = np.nonzero(changes)
    states = np.repeat(state, 1 + len(orders), axis=1)
    states[orders, 1 + np.arange(len(orders)), joints] += changes[orders, joints]
    return states
