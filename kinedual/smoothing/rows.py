"""Which rows of a recording are measurements, and how far apart they usually are."""

import numpy as np

from ..arguments import Array
from .pspline import GAP_STEPS

LEAST_SAMPLES = 10
LONGEST_CYCLE = 0.0125  # No controller of an arm has a longer period, in s.

_STANDSTILL = 4  # A run of equal rows over so many times the usual one is the arm at rest.
_CREEP, _FAST = 0.01, 0.98  # A row moves if it changes by this share of that quantile of changes.


def usual_step(t: Array) -> float:
    """The mean time between samples, without the gaps. Bursts of stamps do not shorten it."""
    waits = np.diff(t)
    return float(waits[waits <= GAP_STEPS * np.quantile(waits, 0.9, method="lower")].mean())


def fresh_rows(t: Array, q: Array) -> Array:
    """The rows that are measurements. A logger that outruns its source repeats the last one."""
    starts = np.flatnonzero(np.r_[True, (q[1:] != q[:-1]).any(axis=1)])
    if len(starts) <= LEAST_SAMPLES:
        return np.arange(len(t))
    lengths = np.diff(starts, append=len(t))
    # How often the logger repeats itself shows where the arm moves, and not where it stands.
    changes = np.abs(np.diff(q[starts], axis=0)).max(axis=1)
    beside = np.maximum(np.r_[0, changes], np.r_[changes, 0])
    moving = beside > _CREEP * np.quantile(changes, _FAST)
    usual = int(np.median(lengths[moving]))
    # The arm standing still is worth a sample as often as any other time.
    still = np.repeat((lengths > _STANDSTILL * usual + 2) | (~moving & (usual == 1)), lengths)
    age = np.arange(len(t)) - np.repeat(starts, lengths)
    fresh = (age == 0) | (still & (age % usual == 0))
    fresh[0] = lengths[0] >= usual  # Or else its measurement is older than the log.
    return np.flatnonzero(fresh)


def sampling_rate(t: Array, q: Array) -> float:
    """How many measurements there usually are in a second."""
    return 1 / usual_step(t[fresh_rows(t, q)])


def slopes(t: Array, curve: Array) -> Array:
    """About the speed of a smooth curve at each row, from its values there."""
    return np.gradient(curve) / np.gradient(t)
