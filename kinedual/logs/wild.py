"""Rows of a recording whose values are no measurement.

A run of rows is wild if a curve through the rows around it fits those well, and misses every row
of the run by far more, and by about as much. Motion is not like that, however brief or violent: it
leaves the curve by degrees.
"""

from itertools import product

import numpy as np

from ..arguments import Array
from ..smoothing.stamps import excess_waits, stamp_errors

_WILD = 20  # How many times further from the curve a wild row is than the rows that made it.
_ALIKE = 0.75  # The nearest row of a wild run is at least this share as far off as the furthest.
_SUDDEN = 6  # A leap is this many times as far from the usual step as the step outside it.
_RUN = 20  # The most rows between two leaps of a wild run.
_AROUND = 6  # The rows that make the curve, which is a cubic.
_LEAP = 0.02  # Several rows that agree are wild only this far off, in radians or metres.
_FAR = 1  # All that is further off than this is equally wrong.
_ABSURD = 1e12  # No reading in any unit.
_COUNTS = 4  # So many of an encoder's counts may be only its rounding,
_FINEST, _COARSEST = 1e-6, 1e-3  # and that allowance is kept between these, in radians or metres.
_AT_ONCE = 2**16  # Joints are searched together, up to about so many values.


def wild_rows(t: Array, q: Array) -> Array:
    """For each row, whether it is wild: a glitch, a driver's zeros, or unset memory."""
    q = np.asfortranarray(q)  # With each joint's column in one piece, all that follows is quicker.
    wild: Array = np.abs(q).max(axis=1) > _ABSURD
    if len(t) < 2 * _AROUND:
        return wild
    wild[[0, -1]] |= np.diff(t)[[0, -1]] > t[-2] - t[1]  # A stamp far from all the others.
    q = q.clip(-_ABSURD, _ABSURD)
    steps = np.abs(np.diff(q, axis=0))
    counts = steps.min(axis=0, where=steps != 0, initial=np.inf)
    rounding = np.clip(_COUNTS * counts, _FINEST, _COARSEST)
    possible = _possible_runs(t, q, rounding)
    if not possible:
        return wild
    # Where the stamps are so loose that multiples of the step do not show, rows may be late.
    if_lost, if_late = excess_waits(t)
    is_loose = np.quantile(np.abs(if_lost), 0.9) > np.median(np.diff(t)) / 8
    lateness = stamp_errors(if_late if is_loose else if_lost)
    for length, firsts in possible.items():
        # A copy of the row before is a logger's repeat, which the fit knows how to treat.
        firsts = firsts[(firsts == 0) | steps[firsts - 1].any(axis=1)]
        if len(firsts):
            runs = firsts[:, None] + np.arange(length)
            least = rounding if length == 1 else np.array(_LEAP)
            wild[runs[_is_wild(t, q, runs, least, lateness)]] = True
    return wild


def _possible_runs(t: Array, q: Array, rounding: Array) -> dict[int, Array]:
    """By length, the first rows of the runs that are worth testing: from a leap to a leap."""
    starts, stops = _leaps(t, q, rounding)
    lengths = np.arange(1, min(_RUN, len(t) // 5) + 1)
    is_stop = np.zeros(len(t) + _RUN + 1, bool)
    is_stop[stops] = True
    is_run = is_stop[starts + lengths[:, None]]
    runs = {int(lengths[i]): starts[is_run[i]] for i in np.flatnonzero(is_run.any(axis=1))}

    # Unset memory may go on for longer, since it keeps leaping.
    far = np.flatnonzero(np.abs(np.diff(q, axis=0)).max(axis=1) > _FAR) + 1
    for chain in np.split(far, np.flatnonzero(np.diff(far) > _RUN) + 1):
        if len(chain) <= 2:
            continue
        firsts = [chain[0], 0] if chain[0] <= _RUN else [chain[0]]
        ends = [chain[-1], len(t)] if len(t) - chain[-1] <= _RUN else [chain[-1]]
        for first, stop in product(firsts, ends):
            if _RUN < stop - first < len(t) / 2:
                runs[stop - first] = np.append(runs.get(stop - first, starts[:0]), first)
    return runs


def _leaps(t: Array, q: Array, rounding: Array) -> tuple[Array, Array]:
    """The rows at which a wild run could start, and those at which sound rows could start again."""
    waits = np.diff(t)
    starts = np.zeros(len(t) + 1, bool)
    stops = np.zeros(len(t) + 1, bool)
    starts[0] = stops[-1] = True
    at_once = _AT_ONCE // len(t) + 1
    for first in range(0, q.shape[1], at_once):
        joints = slice(first, first + at_once)
        steps = np.diff(q.T[joints])
        speeds = steps / waits
        surprises = np.abs(steps - waits * _running_median(speeds, 5))
        # The noise in a step is about half of that in its second difference.
        noise = np.abs(np.diff(speeds, 2, prepend=speeds[:, :1], append=0)) / 2
        usual = _running_median(noise * waits, min(5 * _RUN, len(waits)) | 1)
        joint, row = np.nonzero(surprises > _WILD / 2 * usual + rounding[joints, None])
        before = np.where(row > 0, surprises[joint, row - 1], 0)
        after = np.where(row + 1 < len(waits), surprises[joint, (row + 1) % len(waits)], 0)
        starts[1 + row[surprises[joint, row] > _SUDDEN * before]] = True
        stops[1 + row[surprises[joint, row] > _SUDDEN * after]] = True
    return np.flatnonzero(starts), np.flatnonzero(stops)


def _running_median(rows: Array, size: int) -> Array:
    """Along each row, mirrored at its ends. SciPy is quick only in one dimension."""
    from scipy.ndimage import median_filter

    half = size // 2
    mirrored = np.hstack([rows[:, half:0:-1], rows, rows[:, -2 : -2 - half : -1]])
    return np.asarray(median_filter(mirrored.ravel(), size).reshape(len(rows), -1)[:, half:-half])


def _is_wild(t: Array, q: Array, runs: Array, least: Array, lateness: Array) -> Array:
    """The test itself, for runs of one length, (m, length).

    A row must also be further off than the least, and than a late stamp could put it.
    """
    length = runs.shape[1]
    lowest = (runs[:, :1] - _AROUND // 2).clip(0, len(t) - length - _AROUND)
    around = lowest + np.arange(_AROUND)
    around += length * (around >= runs[:, :1])
    rows = np.hstack([around, runs])

    times = t[rows] - t[around[:, :1]]
    width = times[:, _AROUND - 1, None]
    powers = (times / width)[..., None] ** np.arange(4)
    weights = powers @ np.linalg.pinv(powers[:, :_AROUND])  # Of those around, in each row's fit.
    values = q[rows] - q[around[:, :1]]
    residuals = np.abs(values - weights @ values[:, :_AROUND])
    misses = residuals[:, _AROUND:]

    misfit = np.sqrt(np.mean(residuals[:, :_AROUND] ** 2, axis=1, keepdims=True))
    leverage = np.sqrt(1 + np.sum(weights[:, _AROUND:] ** 2, axis=2, keepdims=True))
    speeds = np.ptp(values[:, :_AROUND], axis=1, keepdims=True) / width[..., None]
    allowed = _WILD * misfit * leverage + least + 2 * speeds * lateness[runs, None]
    if length > _RUN:  # No cubic holds so far, so the rows around are the curve.
        misses = np.abs(values[:, _AROUND:, None] - values[:, None, :_AROUND]).min(axis=2)
        allowed = np.maximum(_WILD * misfit, _FAR)
    # Each row counts by the joint that it is furthest off in.
    sizes = np.where(misses > allowed, misses, 0).max(axis=2).clip(0, _FAR)
    return np.asarray(sizes.min(axis=1) > _ALIKE * sizes.max(axis=1))
