"""The schedule of the straight legs on which the joints' S-curve keeps every other limit too."""

import numpy as np

from ..arguments import Array
from ..limits.table import SLACK
from ..paths.track import Track
from .cells import STRIDE, UNSEEN, Cells
from .constraints import Constraints
from .s_curve import s_curves
from .schedule import Schedule
from .straight import straighten

_PROBES = 9  # In each stride of a cell.
_AT_ONCE = 2**10


def closed_form_schedule(track: Track, constraints: Constraints) -> Schedule | None:
    """That of only the legs which have one, if any does. Its track is whole, but straightened."""
    if constraints.top > 3:  # An S-curve's jerk steps, so it has no bound on snap.
        return None
    track, is_line = straighten(track, constraints.sets_on(track))
    pieces = np.flatnonzero(is_line)
    slopes = np.abs(track.starts[1, pieces])
    weights = constraints.weights_of(constraints.sets_on(track)[pieces])
    limits = _joint_limits(constraints, weights)

    # Speeding up must be bounded by a joint that does move.
    is_bounded = np.isfinite(limits[1:]).any(axis=0)
    felt = (slopes * is_bounded).max(axis=1) > UNSEEN * slopes.max(axis=1)
    if not felt.any():
        return None
    with np.errstate(divide="ignore"):
        along_leg = (limits[:, felt] / slopes[felt]).min(axis=2)
    schedule = _s_curve_schedule(track, pieces[felt], along_leg, weights[felt])

    if constraints.table.of_joint.all():
        return schedule
    piece = schedule.cells.piece
    keeps_limits = ~np.isin(piece, piece[_breaks_other_limits(schedule, constraints)])
    return schedule.only(keeps_limits) if keeps_limits.any() else None


def _joint_limits(constraints: Constraints, weights: Array) -> Array:
    """On velocity, acceleration and jerk, for each leg: (3, legs, dof). An absent one is inf."""
    table = constraints.table
    limits = np.full((3, len(weights), constraints.arm.dof), np.inf)
    for i in np.flatnonzero(table.of_joint):
        with np.errstate(divide="ignore"):
            own = table.limits[i] / (weights[:, i] if constraints.zoning else 1)
        limits[table.orders[i] - 1, :, table.coordinates[i]] = own
    return limits


def _s_curve_schedule(track: Track, pieces: Array, limits: Array, weights: Array) -> Schedule:
    """An S-curve along each of some pieces, with a cell for each phase that takes any time."""
    starts, durations = s_curves(track.lengths[pieces], *limits)
    leg, phase = np.nonzero(durations)
    lengths = np.diff(starts[0], append=track.lengths[pieces, None])[leg, phase]
    cells = Cells(
        piece=pieces[leg],
        offset=starts[0, leg, phase],
        length=lengths,
        leaves_stop=phase == 0,
        reaches_stop=phase == durations.shape[1] - 1,
        limit_share=np.ones(len(leg)),
        weights=weights[leg],
    )
    starts[0] = 0  # A cell's distance counts from its own start.
    is_closed_form = np.ones(len(leg), bool)
    return Schedule(
        track, cells, starts[:, leg, phase, None], durations[leg, phase], is_closed_form
    )


def _breaks_other_limits(schedule: Schedule, constraints: Constraints) -> Array:
    """The cells on which a limit that is not a joint's may be broken."""
    # A long cell is probed in several runs, since those limits vary as the joints turn.
    counts = 1 + (schedule.cells.length // STRIDE).clip(0).astype(int)
    for_probes = constraints.least_probes / _PROBES * schedule.durations / schedule.duration
    counts = np.maximum(counts, np.ceil(for_probes).astype(int))
    cell = np.repeat(np.arange(len(counts)), counts)
    run = np.arange(len(cell)) - np.repeat(np.cumsum(counts) - counts, counts)
    run_durations = (schedule.durations / counts)[cell]
    times = run_durations[:, None] * (run[:, None] + np.linspace(0, 1, _PROBES))

    peaks = []
    for i in range(0, len(cell), _AT_ONCE):
        some = slice(i, i + _AT_ONCE)
        q = schedule.parts(cell[some].repeat(_PROBES), times[some].ravel(), constraints.top)
        weights = schedule.cells.weights[cell[some].repeat(_PROBES)]
        shares = constraints.shares_of_room(q, weights)[:, ~constraints.table.of_joint]
        peaks.append(_peaks(shares.reshape(len(cell[some]), _PROBES, -1)).max(axis=1))
    return cell[np.concatenate(peaks) > 1 + SLACK]


def _peaks(samples: Array) -> Array:
    """The highest of some even samples along axis 1, and of the parabola through each three."""
    before, middle, after = samples[:, :-2], samples[:, 1:-1], samples[:, 2:]
    slope, bend = (after - before) / 2, 2 * middle - before - after
    has_top = np.abs(slope) < bend
    rise = np.divide(slope**2, 2 * bend, out=np.zeros_like(bend), where=has_top)
    return np.maximum(samples.max(axis=1), (middle + rise).max(axis=1))
