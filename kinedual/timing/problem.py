"""The time that a stretch of cells takes, and its use of each limit, as functions of its speed.

On a cell with the parameter u, the unknown is b(u) = u̇². It is the polynomial that has given
derivatives at the cell's ends, which it shares with its neighbours. Beside a stop the track's own
parameter is a power of u, so that b stays smooth and positive while the arm comes to rest.
"""

from functools import cache
from math import comb, perm
from typing import NamedTuple

import numpy as np

from ..arguments import Array
from ..paths.track import Track, composed
from ..polynomials import hermite, taylor_shift
from .bounds import Bounds
from .cells import Cells

_STEP = 1e-30  # Of a complex step, which gives a derivative with no rounding.


def rates(b: Array) -> list[list[Array]]:
    """For each order k, the factors of x′, x″, … in the k-th time derivative of any x(u).

    They come from b and its derivatives by u, one for each order.
    """
    root, half = np.sqrt(b[0]), b / 2
    factors = [[root], [half[1], b[0]], [root * half[2], 3 * root * half[1], root * b[0]]]
    if len(b) > 3:
        first, second = b[0] * half[3] + half[1] * half[2], 3 * half[1] ** 2 + 2 * b[0] * b[2]
        factors.append([first, second, 3 * b[0] * b[1], b[0] ** 2])
    return factors


class Layout(NamedTuple):
    """How the unknowns make each cell's b. A cell's u runs from 0 to 1.

    Where two cells meet, the unknowns are the square of the track's speed, and its derivatives by
    distance. Beside a stop, b is constant: that ties the derivatives, and leaves their places idle.
    """

    cells: Cells
    reaches: Array  # Whether each cell ends at a stop.
    ties: Array  # At each cell's two ends, the signed distance from a stop one cell away; or 0.
    order: int  # The lowest that may jump. A cell's end has one unknown fewer.

    @property
    def places(self) -> Array:
        """The index of each of each cell's unknowns."""
        r = self.order - 1
        return r * np.arange(len(self.reaches))[:, None] + np.arange(2 * r)

    def only(self, some: slice) -> "Layout":
        """That of some of the cells."""
        return Layout(self.cells.only(some), self.reaches[some], self.ties[some], self.order)

    def distances(self, u: Array) -> Array:
        """The parts by u of the distance from each cell's start, (order + 1, cells, points)."""
        n, kinds = self.order, [self.cells.leaves[:, None], self.reaches[:, None]]
        parts = []
        for k in range(n + 1):
            plain = u if k == 0 else np.array(float(k == 1))
            leaving, mirrored = (perm(n, k) * x ** (n - k) for x in (u, 1 - u))
            parts.append(np.select(kinds, [leaving, (k == 0) - (-1) ** k * mirrored], plain))
        return np.array(parts) * self.cells.length[:, None]

    def basis(self, u: Array) -> Array:
        """What each unknown adds to b and its derivatives, (order, cells, points, unknowns)."""
        n, r, h = self.order, self.order - 1, self.cells.length[:, None]
        joins = np.zeros((len(h), 2, r, 2, r))
        # From rest, the speed's square is this power of the distance.
        falling = np.cumprod([1, *(2 * r / n - np.arange(r - 1))])
        for end, ties in enumerate(self.ties.T):
            tied = ties != 0
            joins[~tied, end, :, end] = (h[~tied] ** np.arange(r))[:, None] * np.eye(r)
            joins[tied, end, :, end, 0] = falling * (h[tied] / ties[tied, None]) ** np.arange(r)
        for moving, stops in enumerate([self.reaches, self.cells.leaves]):
            joins[stops] = 0
            joins[stops, :, 0, moving, 0] = 1 / n**2
        return _shapes(r, tuple(u))[:, None] @ (joins.reshape(-1, 2 * r, 2 * r) / h[..., None] ** 2)


def layout_of(cells: Cells, bounds: Bounds) -> Layout:
    """The layout. Acceleration is continuous even where jerk has no limit."""
    ties = np.r_[0, cells.length * cells.leaves] - np.r_[cells.length * cells.reaches, 0]
    return Layout(cells, cells.reaches, np.column_stack([ties[:-1], ties[1:]]), max(bounds.top, 3))


@cache
def _shapes(r: int, u: tuple[float, ...]) -> Array:
    """The derivatives of Hermite's polynomials at some points, (r + 1, points, 2r)."""
    units = np.eye(2 * r)[:, None]
    starts = hermite(units[:r], units[r:], np.ones(1))
    return taylor_shift(starts.repeat(len(u), axis=1), np.array(u), r)


class Problem:
    """The timing of some cells, for `interior.minimised`.

    Each bounded vector is sampled across each cell, and it is the control points of the polynomial
    through those samples that are bounded. So it keeps its limit between the samples too.
    """

    def __init__(self, track: Track, bounds: Bounds, layout: Layout) -> None:
        order, cells = layout.order, layout.cells
        u, self.weights, self.hull = _rule(order + 1)
        self.places, self.basis, self.members = layout.places, layout.basis(u), bounds.members
        self.orders = bounds.vector_orders
        distances = layout.distances(u).reshape(order + 1, -1)
        q = track.at(cells.piece.repeat(len(u)), cells.offset.repeat(len(u)) + distances[0], order)
        slopes = bounds.slopes(composed(q, distances)) / cells.ease.repeat(len(u))[:, None]
        # A row for each factor of `rates`, with zeros for the components of other orders.
        rows = [slopes[j] * (bounds.orders == k + 1) for k in range(order) for j in range(k + 1)]
        self.slopes = np.stack(rows, axis=1).reshape(len(self.places), len(u), len(rows), -1)

    def b(self, x: Array) -> Array:
        """b and its derivatives at the samples, (order, cells, samples)."""
        return (self.basis @ x[self.places, None])[..., 0]

    def vectors(self, b: Array) -> Array:
        """The components of the bounded vectors, (cells, samples, components)."""
        return self._spread(b[..., None])[:, :, 0]

    def jacobian(self, b: Array) -> Array:
        """Their derivatives by each cell's unknowns, (cells, samples, unknowns, components)."""
        return self._spread(b[..., None] + 1j * _STEP * self.basis)

    def time(self, b: Array) -> tuple[float, Array, Array]:
        """The duration, with its gradient and its Hessian by each cell's unknowns."""
        terms, own = self.weights / np.sqrt(b[0]), self.basis[0] / b[0, ..., None]
        weighted = terms[..., None] * own
        return float(terms.sum()), -0.5 * weighted.sum(axis=1), 0.75 * weighted.mT @ own

    def _spread(self, b: Array) -> Array:
        factors = np.stack([factor for own in rates(b) for factor in own], axis=-1)
        samples = (factors.imag / _STEP if np.iscomplexobj(b) else factors) @ self.slopes
        return (self.hull @ samples.reshape(*samples.shape[:2], -1)).reshape(samples.shape)


@cache
def _rule(count: int) -> tuple[Array, Array, Array]:
    """Lobatto's points and weights on [0, 1], and the map from values there to control points."""
    n = count - 1
    inner = np.array(np.polynomial.Legendre.basis(n).deriv().roots(), float)
    u = np.r_[0, (1 + inner) / 2, 1]
    hull = np.linalg.inv(
        [[comb(n, i) * x**i * (1 - x) ** (n - i) for i in range(count)] for x in u]
    )
    return u, hull.mean(axis=0), hull
