"""The speed along a track, as the unknowns of a timing describe it.

On a cell with the parameter u from 0 to 1, the unknown is b(u) = u̇². It is the polynomial that has
given derivatives at the cell's ends, which it shares with its neighbours. Beside a stop the
distance is a power of u, so that b stays smooth and positive while the arm comes to rest.
"""

from functools import cache
from math import perm
from typing import NamedTuple

import numpy as np

from ..arguments import Array
from ..polynomials import hermite, taylor_shift
from .cells import Cells


def chain_rule(b: Array) -> list[list[Array]]:
    """For each order k, the factors of x′, x″, … in the k-th time derivative of any x(u).

    They come from b and its derivatives by u, one for each order.
    """
    root, half = np.sqrt(b[0]), b / 2
    factors = [
        [root],
        [half[1], b[0]],
        [root * half[2], 3 * root * half[1], root * b[0]],
    ]
    if len(b) > 3:
        first = b[0] * half[3] + half[1] * half[2]
        second = 3 * half[1] ** 2 + 2 * b[0] * b[2]
        factors.append([first, second, 3 * b[0] * b[1], b[0] ** 2])
    return factors


def all_factors(b: Array) -> Array:
    """The factors of `chain_rule`, order after order, along a last axis."""
    return np.stack([factor for of_order in chain_rule(b) for factor in of_order], axis=-1)


def in_time(parts: Array, b: Array) -> Array:
    """The parts by time of some x(u), from its parts by u."""
    rates = [np.sum(factors * parts[1 : len(factors) + 1], axis=0) for factors in chain_rule(b)]
    return np.array(np.broadcast_arrays(parts[0], *rates))


class SpeedSpline(NamedTuple):
    """How the unknowns make each cell's b.

    Where two cells meet, the unknowns are the square of the track's speed, and its derivatives by
    distance. Beside a stop, b is constant: that ties the derivatives, and leaves their places idle.
    """

    cells: Cells
    ties: Array  # At each cell's two ends, the signed distance from a stop one cell away; or 0.
    order: int  # The lowest that may jump. A cell's end has one unknown fewer.

    @classmethod
    def on(cls, cells: Cells, top: int) -> "SpeedSpline":
        """For limits up to this order. Acceleration is continuous even where jerk has no limit."""
        after_stop = np.r_[0, np.where(cells.leaves_stop, cells.length, 0)]
        before_stop = np.r_[np.where(cells.reaches_stop, cells.length, 0), 0]
        ties = after_stop - before_stop
        return cls(cells, np.column_stack([ties[:-1], ties[1:]]), max(top, 3))

    @property
    def places(self) -> Array:
        """The index of each of each cell's unknowns."""
        per_end = self.order - 1
        return per_end * np.arange(len(self.ties))[:, None] + np.arange(2 * per_end)

    def only(self, run: slice) -> "SpeedSpline":
        """That of some of the cells."""
        return SpeedSpline(self.cells.only(run), self.ties[run], self.order)

    def distances(self, u: Array) -> Array:
        """The parts by u of the distance from each cell's start, (order + 1, cells, points).

        As a share of the cell it is u; or uⁿ after a stop, and 1 − (1 − u)ⁿ before one.
        """
        n = self.order
        at_stops = [self.cells.leaves_stop[:, None], self.cells.reaches_stop[:, None]]
        parts = []
        for k in range(n + 1):
            plain = u if k == 0 else np.array(1.0 if k == 1 else 0.0)
            leaving = perm(n, k) * u ** (n - k)
            reaching = (1 if k == 0 else 0) - (-1) ** k * perm(n, k) * (1 - u) ** (n - k)
            parts.append(np.select(at_stops, [leaving, reaching], plain))
        return np.array(parts) * self.cells.length[:, None]

    def basis(self, u: Array) -> Array:
        """What each unknown adds to b and its derivatives, (order, cells, points, unknowns)."""
        n, r = self.order, self.order - 1
        h = self.cells.length[:, None]
        # For each cell: from an end and an unknown there, to an end and a derivative of h² b there.
        to_ends = np.zeros((len(h), 2, r, 2, r))
        # From rest, the speed's square is the power 2r / n of the distance. These are the factors
        # of its derivatives.
        power_rule = np.cumprod([1, *(2 * r / n - np.arange(r - 1))])
        for end, ties in enumerate(self.ties.T):
            tied = ties != 0
            to_ends[~tied, end, :, end] = (h[~tied] ** np.arange(r))[:, None] * np.eye(r)
            to_ends[tied, end, :, end, 0] = power_rule * (h[tied] / ties[tied, None]) ** np.arange(
                r
            )
        # Beside a stop, b follows from the speed at the cell's other end alone.
        for moving_end, at_stop in enumerate([self.cells.reaches_stop, self.cells.leaves_stop]):
            to_ends[at_stop] = 0
            to_ends[at_stop, :, 0, moving_end, 0] = 1 / n**2
        to_ends = to_ends.reshape(-1, 2 * r, 2 * r) / h[..., None] ** 2
        return _hermite_basis(r, tuple(u))[:, None] @ to_ends


@cache
def _hermite_basis(r: int, u: tuple[float, ...]) -> Array:
    """The derivatives of Hermite's polynomials at some points, (r + 1, points, 2r)."""
    units = np.eye(2 * r)[:, None]
    starts = hermite(units[:r], units[r:], np.ones(1))
    return taylor_shift(starts.repeat(len(u), axis=1), np.array(u), r)
