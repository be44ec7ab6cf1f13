"""Track: the geometry of a path as polynomial pieces, and the algebra that puts a timing on it."""

from collections.abc import Sequence
from math import factorial
from typing import NamedTuple

import numpy as np

from ..arguments import Array
from ..dual.series import product
from ..polynomials import taylor_shift


class Track(NamedTuple):
    """Joint values q(s), where s is close to arc length. It is smooth between its stops."""

    starts: Array  # q and its derivatives by s where each piece starts, (degree + 1, pieces, dof).
    lengths: Array  # Of each piece, in s.
    stops: Array  # Whether the arm must rest at the start of each piece.
    end: Array  # The last point, (dof,).
    deviation: float = 0.0  # From the path that it was made for, in any coordinate.
    has_steps: bool = False  # Whether the derivative below the highest limit may step on the way.
    passes: Array = np.empty(0)  # The s of each point or break of the path that it was made for.
    # ṡ and s̈, at the start and at the end. If the first is not zero, that end is no stop after all.
    end_rates: Array = np.zeros((2, 2))

    @property
    def edges(self) -> Array:
        """The s at which each piece starts, and that of the end."""
        return np.r_[0, np.cumsum(self.lengths)]

    def at(self, piece: Array, offset: Array, order: int) -> Array:
        """q and its derivatives by s, (order + 1, n, dof), at these offsets into these pieces."""
        return taylor_shift(self.starts.take(piece, axis=1), offset, order)

    def only(self, pieces: Array) -> "Track":
        """A copy with some of the pieces, and the same end."""
        return self._replace(
            starts=self.starts[:, pieces], lengths=self.lengths[pieces], stops=self.stops[pieces]
        )


def joined_tracks(tracks: Sequence[Track]) -> Track:
    """Tracks of one degree, each of which starts where the one before ends."""
    return Track(
        starts=np.concatenate([track.starts for track in tracks], axis=1),
        lengths=np.concatenate([track.lengths for track in tracks]),
        stops=np.concatenate([track.stops for track in tracks]),
        end=tracks[-1].end,
        deviation=max(track.deviation for track in tracks),
    )


def compose_parts(outer: Array, inner: Array) -> Array:
    """The chain rule: f(g(t)) and its derivatives by t, (order + 1, n, dof).

    `inner` is g and its derivatives by t, (order + 1, n). `outer` is f and its derivatives at g,
    (any, n, dof). The result is Taylor's series Σ f⁽ʲ⁾ δʲ / j!, where δ is g less its value.
    """
    delta = [np.zeros_like(inner[0]), *inner[1:]]
    result = np.zeros((len(inner), *outer.shape[1:]))
    result[0] = outer[0]
    delta_power = delta
    for j in range(1, min(len(outer), len(inner))):
        if j > 1:
            delta_power = list(product(delta_power, delta))
        # The derivatives of δʲ below the j-th are zero.
        result[j:] += np.array(delta_power[j:])[..., None] / factorial(j) * outer[j]
    return result


def limit_slopes(values: Array, rises: Array) -> Array:
    """The values, each lowered until no item i differs from item i + 1 by more than `rises[i]`."""
    values = values.copy()
    # Each pass compares items that are twice as far apart, so log₂ n passes do it.
    shift = 1
    while shift < len(values):
        np.minimum(values[shift:], values[:-shift] + rises, out=values[shift:])
        np.minimum(values[:-shift], values[shift:] + rises, out=values[:-shift])
        rises = rises[:-shift] + rises[shift:]
        shift *= 2
    return values
