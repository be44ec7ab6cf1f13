"""Polynomial pieces, each held as its derivatives at its start: (degree + 1, pieces, width)."""

from functools import cache
from math import factorial

import numpy as np

from .arguments import Array

EPSILON = float(np.finfo(float).eps)

_LAST_BITS = 8  # A position is off by up to so many of its last bits.


def taylor_shift(parts: Array, time: Array, order: int | None = None) -> Array:
    """The derivatives of each piece a time later, up to the order. None is the degree."""
    result = np.zeros((len(parts) if order is None else order + 1, *parts.shape[1:]))
    degree = len(parts) - 1
    result[: degree + 1] = parts[-1]
    time = np.repeat(time[:, None], parts.shape[-1], axis=1)  # Broadcasting short rows is slow.
    for power in range(degree, 0, -1):  # Horner's rule, for every derivative that has this power.
        having = result[: degree - power + 1]
        having *= time / power
        having += parts[power - 1 :][: len(having)]
    return result


def without_rounding(value: Array, rounding: Array) -> Array:
    """The value moved towards zero by its rounding error, but not past zero."""
    return value - np.clip(value, -rounding, rounding)


def hermite(left: Array, right: Array, h: Array) -> Array:
    """The pieces of length h that have these m derivatives at their ends, of degree 2m − 1.

    Each is its start's Taylor polynomial, plus higher terms that make up what that misses at the
    end. A position's last bits are no miss: in a short piece they would become a huge derivative.
    """
    m = len(left)
    # Positions are counted from the start, so that a small step keeps its digits.
    start = np.concatenate([0 * left[:1], left[1:]])
    end = np.concatenate([right[:1] - left[:1], right[1:]])
    miss = end - taylor_shift(start, h)
    miss[0] = without_rounding(miss[0], _LAST_BITS * EPSILON * np.abs(left[0]))
    powers = h[:, None] ** np.arange(2 * m)[:, None, None]
    higher = np.tensordot(_higher_terms(m), miss * powers[:m], 1) / powers[m:]
    return np.concatenate([left, higher])


@cache
def _higher_terms(m: int) -> Array:
    """From derivatives 0 … m − 1 at 1 to derivatives m … 2m − 1 at 0, if the lower are 0 there."""
    forward = [[1 / factorial(m + i - k) for i in range(m)] for k in range(m)]
    return np.linalg.inv(forward).round()  # Its entries are whole numbers.
