"""Rows of a recording whose values are no measurement."""

from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..arguments import Array

_WILD = 20  # How many times rougher than its surroundings a wild row is.
_CURED = 6  # How many times smoother they must be without it.
_RUN = 10  # The most rows in a wild run.
_LEAP = 0.02  # The least step into one, in radians or metres.
_BRISK = 2  # A step that is slower than this, in units a second, may well be motion.
_BOUND, _SPEED = 1, 30  # No arm's joint goes so far in one step, at so many units a second.
_ABSURD = 1e12  # No reading in any unit.
_FAST = 0.9  # The quantile of the speeds that stands for fast motion. Leaps are too few to move it.
_ENOUGH = 5 * _RUN  # With fewer rows, a run could move it after all.
_SPAN = 5  # The rows in one measure of roughness: the fewest that can miss a cubic.
_REACH = _SPAN - 1  # How many measures to either side share a row with one.
_LEAST_ROWS = 12  # In fewer, most measures may hold the wild row.
_AROUND = 41  # The measures whose median is the usual roughness. One row spoils few of so many.
_COUNTS = 4  # Roughness within so many of an encoder's counts is only its rounding,
_FINEST, _COARSEST = 1e-6, 1e-3  # and that allowance is kept between these, in radians or metres.
_MOST_GAIN = 1e12  # Keeps the gain finite where the other rows are exactly smooth.


def junk_rows(t: Array, q: Array) -> Array:
    """Rows that no arm could get to from the sound stretches beside them, as from unset memory."""
    absurd: Array = np.max(np.abs(q), axis=1) > _ABSURD
    q = q.clip(-_ABSURD, _ABSURD)
    steps = np.diff(q, axis=0)
    sizes = np.abs(steps).max(axis=1)
    # Motion is alike from one step to the next, even where it is fast or in the wrong unit.
    turns = np.pad(np.abs(np.diff(steps, axis=0)).max(axis=1), 1, constant_values=np.inf)
    sudden = np.minimum(turns[:-1], turns[1:]) > sizes / 2
    stretch = np.r_[0, np.cumsum(sudden & (sizes > np.maximum(_BOUND, _SPEED * np.diff(t))))]
    sound = np.flatnonzero((np.bincount(stretch)[stretch] > _RUN) & ~absurd)
    if not len(t) / 2 < len(sound) < len(t):
        return absurd
    after = np.searchsorted(sound, np.arange(len(t)))
    beside = (sound[i.clip(0, len(sound) - 1)] for i in (after - 1, after))
    return np.min([np.abs(q - q[rows]).max(axis=1) for rows in beside], axis=0) > _BOUND


def wild_runs(t: Array, q: Array) -> Array:
    """A few rows that leap away and back, or to or from an end, as a driver's zeros do."""
    wild = np.zeros(len(t), bool)
    if len(t) < _ENOUGH:
        return wild
    steps = np.abs(np.diff(q, axis=0)).max(axis=1)
    waits = np.maximum(np.diff(t), np.median(np.diff(t)))
    fast = np.quantile(steps / waits, _FAST)
    leaps = np.flatnonzero(steps > np.maximum(_LEAP, max(_WILD * fast, _BRISK) * waits)) + 1
    bounds = [0, *leaps.tolist(), len(t)]
    for start, stop in pairwise(bounds):
        if stop - start > _RUN or (start and wild[start - 1]):
            continue
        # A real move may be as sudden, but it gathers speed over several steps.
        own = [i for i in (start - 1, stop - 1) if 0 <= i < len(steps)]
        near = np.setdiff1d(np.arange(max(start - 2, 0), min(stop + 1, len(steps))), own)
        inner = len(own) == 2
        comes_back = not inner or np.abs(q[stop] - q[start - 1]).max() < steps[start - 1] / 2
        wild[start:stop] = comes_back and steps[own].min() > _CURED * steps[near].max()
    return wild


def wild_rows(t: Array, q: Array) -> Array:
    """Single rows that lie far off a curve which is smooth without them."""
    from scipy.ndimage import maximum_filter1d, median_filter

    wild = np.zeros(len(t), bool)
    if len(t) < _LEAST_ROWS:
        return wild
    wild[[0, -1]] = np.diff(t)[[0, -1]] > t[-2] - t[1]  # A stamp far from all the others.
    weights, evenly = _roughness_weights(t), np.arange(float(len(t)))
    joints = np.ascontiguousarray(q.T)
    steps = np.abs(np.diff(joints))
    counts = steps.min(axis=1, where=steps != 0, initial=np.inf)
    floors = np.clip(_COUNTS * counts, _FINEST, _COARSEST)
    for y, rough, floor in zip(joints, _roughness(weights, joints), floors, strict=True):
        usual = _WILD * median_filter(rough, _AROUND, mode="mirror") + floor
        if (peaks := rough > usual).any():
            peaks &= rough == maximum_filter1d(rough, 2 * _REACH + 1)
        for window in np.flatnonzero(peaks).tolist():
            near = np.arange(max(window - _REACH, 0), min(window + _SPAN + _REACH, len(t)))
            gains = {i: _gain_without(i, near, t, y) for i in range(window, window + _SPAN)}
            i = max(gains, key=gains.__getitem__)
            # A row that lies on the way between its neighbours may just have a late stamp.
            on_way = 0 < i < len(t) - 1 and (y[i] - y[i - 1]) * (y[i + 1] - y[i]) >= 0
            late = on_way and _gain_without(i, near, evenly, y) < _CURED
            wild[i] |= gains[i] > _CURED and not late
    return wild


def _gain_without(row: int, near: Array, t: Array, y: Array) -> float:
    """How many times smoother the near rows are without this one."""
    before, after = (
        _roughness(_roughness_weights(t[rows]), y[rows]).max() for rows in (near, near[near != row])
    )
    return before / (after + before / _MOST_GAIN)


def _roughness_weights(t: Array) -> Array:
    """For each five rows, the unit vector of weights that takes any cubic to zero."""
    times = sliding_window_view(t, _SPAN).T
    others = (np.delete(times[i] - times, i, axis=0) for i in range(_SPAN))
    weights = np.array([1 / own.prod(axis=0) for own in others])
    return weights / np.linalg.norm(weights, axis=0)


def _roughness(weights: Array, y: Array) -> Array:
    """How far each five values along the last axis are from a cubic."""
    return np.abs(np.einsum("in,...ni->...n", weights, sliding_window_view(y, _SPAN, axis=-1)))
