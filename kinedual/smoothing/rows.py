"""Which rows of a recording are measurements, and how far apart they usually are."""

from itertools import pairwise

import numpy as np

from ..arguments import Array
from .pspline import GAP_STEPS

LEAST_SAMPLES = 10
LONGEST_CYCLE = 0.0125  # No controller of an arm has a longer period, in s.
FINEST = 1e-7  # No arm's encoder shows less motion than this, in radians or metres,
NOISIEST = 2e-3  # and none has more noise than this, as an RMS.

_LONG_GAP = 0.5  # In s. An arm can do anything meanwhile, so no curve goes across.
_STANDSTILL = 4  # A run of equal rows over so many times the usual one is the arm at rest.
_CREEP, _FAST = 0.01, 0.98  # A row moves if it changes by this share of that quantile of changes.


def usual_step(t: Array) -> float:
    """The mean time between samples, without the gaps. Bursts of stamps do not shorten it."""
    waits = np.diff(t)
    long_wait = np.partition(waits, rank := int(0.9 * (len(waits) - 1)))[rank]
    return float(waits[waits <= GAP_STEPS * long_wait].mean())


def fresh_rows(t: Array, q: Array) -> Array:
    """The rows that are measurements. A logger that outruns its source repeats the last one."""
    starts = np.flatnonzero(np.append(True, (q[1:] != q[:-1]).any(axis=1)))
    if len(starts) <= LEAST_SAMPLES or len(starts) == len(t):
        return np.arange(len(t))
    lengths = np.diff(starts, append=len(t))
    # How often the logger repeats itself shows where the arm moves, and not where it stands.
    changes = np.abs(np.diff(q[starts], axis=0)).max(axis=1)
    beside = np.maximum(np.r_[0, changes], np.r_[changes, 0])
    moving = beside > _CREEP * np.quantile(changes, _FAST)
    usual = int(np.median(lengths[moving]))
    # The arm standing still is worth a sample as often as any other time, even if its encoders
    # flicker by a few counts.
    flickers = ~moving & (beside <= _STANDSTILL * changes.min()) & (usual == 1)
    still = np.repeat((lengths > _STANDSTILL * usual + 2) | flickers, lengths)
    age = np.arange(len(t)) - np.repeat(starts, lengths)
    fresh = (age == 0) | (still & (age % usual == 0))
    fresh[0] = lengths[0] >= usual  # Or else its measurement is older than the log.
    return np.flatnonzero(fresh)


def stretches_of(t: Array) -> list[slice]:
    """The runs of rows between the long gaps."""
    longest = max(GAP_STEPS * usual_step(t), _LONG_GAP)
    starts = np.flatnonzero(np.diff(t) > longest) + 1
    return [slice(first, stop) for first, stop in pairwise([0, *starts.tolist(), len(t)])]


def encoder_count(q: Array) -> Array:
    """The least change in the steps of each column, which is one count if it has counts."""
    changes = np.abs(np.diff(q, 2, axis=0))
    changes[changes <= FINEST] = NOISIEST
    return np.asarray(changes.min(axis=0, initial=NOISIEST))


def sampling_rate(t: Array, q: Array) -> float:
    """How many measurements there usually are in a second."""
    return 1 / usual_step(t[fresh_rows(t, q)])


def slopes(t: Array, curve: Array) -> Array:
    """About the speed of a smooth curve at each row, from its values along the last axis."""
    speeds = np.empty_like(curve)
    speeds[..., 1:-1] = (curve[..., 2:] - curve[..., :-2]) / (t[2:] - t[:-2])
    speeds[..., 0] = (curve[..., 1] - curve[..., 0]) / (t[1] - t[0])
    speeds[..., -1] = (curve[..., -1] - curve[..., -2]) / (t[-1] - t[-2])
    return speeds
