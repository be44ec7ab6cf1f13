"""Track: a path's geometry as polynomial pieces, and the algebra that puts a timing on it."""

from math import factorial
from typing import NamedTuple

import numpy as np

from ..arguments import Array
from ..dual.series import product
from ..polynomials import taylor_shift


class Track(NamedTuple):
    """Joint values along a parameter near arc length. It is smooth between its stops."""

    starts: Array  # Each piece's derivatives at its start, (degree + 1, pieces, dof).
    lengths: Array
    stops: Array  # Whether the arm must rest at the start of each piece.
    end: Array  # The last point, (dof,).
    deviation: float = 0.0  # From the path that it was made for.

    def at(self, piece: Array, offset: Array, order: int) -> Array:
        """The parts (order + 1, n, dof) at some distances into some pieces."""
        return taylor_shift(self.starts.take(piece, axis=1), offset, order)


def composed(outer: Array, inner: Array) -> Array:
    """The parts of f(g), from those of g, (order + 1, n), and of f at g, (any, n, dof)."""
    rise = [np.zeros_like(inner[0]), *inner[1:]]
    result, power = np.zeros((len(inner), *outer.shape[1:])), rise
    result[0] = outer[0]
    for j in range(1, min(len(outer), len(inner))):
        power = list(product(power, rise)) if j > 1 else rise
        result[j:] += np.array(power[j:])[..., None] / factorial(j) * outer[j]
    return result


def slope_limited(values: Array, rises: Array) -> Array:
    """The highest values, up to these, that differ from the next by no more than the rises."""
    values, shift = values.copy(), 1
    while shift < len(values):
        np.minimum(values[shift:], values[:-shift] + rises, out=values[shift:])
        np.minimum(values[:-shift], values[shift:] + rises, out=values[:-shift])
        rises, shift = rises[:-shift] + rises[shift:], 2 * shift
    return values
