"""Track: a path's geometry as polynomial pieces, and the algebra that puts a timing on it."""

from functools import cache
from math import factorial
from typing import NamedTuple

import numpy as np

from ..arguments import Array
from ..dual.series import product
from ..trajectory.curves import continued
from ..trajectory.splines import EPSILON, beyond

_ROUNDINGS = 8  # A position is off by up to so many of its last bits.


class Track(NamedTuple):
    """Joint values along a parameter near arc length. It is smooth between its stops."""

    starts: Array  # Each piece's derivatives at its start, (degree + 1, pieces, dof).
    lengths: Array
    stops: Array  # Whether the arm must rest at the start of each piece.
    end: Array  # The last point, (dof,).
    deviation: float = 0.0  # From the path that it was made for.

    def at(self, piece: Array, offset: Array, order: int) -> Array:
        """The parts (order + 1, n, dof) at some distances into some pieces."""
        return continued(self.starts.take(piece, axis=1), offset, order)


def hermite(left: Array, right: Array, h: Array) -> Array:
    """The pieces of length h with these parts (m, n, dof) at their ends, as (2m, n, dof).

    Each is its start's own polynomial, plus what that lacks at its end. A position's last bits
    are no lack: in a short piece they would become a huge derivative.
    """
    m, own = len(left), np.concatenate([0 * left[:1], left[1:]])
    lack = np.concatenate([right[:1] - left[:1], right[1:]]) - continued(own, h)
    lack[0] = beyond(lack[0], _ROUNDINGS * EPSILON * np.abs(left[0]))
    powers = h[:, None] ** np.arange(2 * m)[:, None, None]
    return np.concatenate([left, np.tensordot(_mending(m), lack * powers[:m], 1) / powers[m:]])


@cache
def _mending(m: int) -> Array:
    """From the parts at 1 to derivatives m to 2m − 1 at 0, of a polynomial with no lower ones."""
    reach = [[1 / factorial(m + i - k) for i in range(m)] for k in range(m)]
    return np.linalg.inv(reach).round()  # Its entries are whole numbers.


def composed(outer: Array, inner: Array) -> Array:
    """The parts of f(g), from those of g, (order + 1, n), and of f at g, (any, n, dof)."""
    rise = [np.zeros_like(inner[0]), *inner[1:]]
    result, power = np.zeros((len(inner), *outer.shape[1:])), rise
    result[0] = outer[0]
    for j in range(1, min(len(outer), len(inner))):
        power = list(product(power, rise)) if j > 1 else rise
        result[j:] += np.array(power[j:])[..., None] / factorial(j) * outer[j]
    return result


def lowered(values: Array, rises: Array) -> Array:
    """The highest values, up to these, that differ from the next by no more than the rises."""
    values, shift = values.copy(), 1
    while shift < len(values):
        np.minimum(values[shift:], values[:-shift] + rises, out=values[shift:])
        np.minimum(values[:-shift], values[shift:] + rises, out=values[:-shift])
        rises, shift = rises[:-shift] + rises[shift:], 2 * shift
    return values
