"""The cells of a track, on each of which the speed is one polynomial, and a guess at that speed."""

from math import factorial
from typing import NamedTuple

import numpy as np

from ..arguments import Array
from ..errors import InputError, listing
from ..paths.track import Track, slope_limited
from .bounds import Bounds

_IN_ALL, _IN_A_LEG = 160, 24  # A cell takes at most this part of the whole time, and of its leg's.
_SPEED_RATIO = 1.6  # The most by which the speed changes across a cell,
_NEIGHBOURS = 3  # and the length from one cell to the next.
_FIRST = 1e-6  # A cell beside a stop with this share of its leg takes about 0.1% of the time.
_STRIDE = 0.25  # The longest cell under a limit of the tool, whose path bends as joints turn.
_ROUNDS = 40
_UNSEEN = 1e-6  # A limit does not bound a motion that moves its subject less than this.
_TINY = 1e-9  # Stands for zero where a limit does not feel the motion.
_AT_ONCE = 2**15


class Cells(NamedTuple):
    """Stretches of a track's pieces, in order."""

    piece: Array
    offset: Array  # Of its start, in that piece.
    length: Array
    leaves: Array  # Whether it starts at a stop.
    ease: Array  # The share of each limit that it may use.

    @property
    def reaches(self) -> Array:
        """Whether each ends at a stop."""
        return np.r_[self.leaves[1:], True]

    def only(self, some: slice | Array) -> "Cells":
        """Some of the cells."""
        return Cells(*(column[some] for column in self))

    def halved(self, split: Array) -> "Cells":
        """The cells, with those that are marked cut in two."""
        cells = self.only(index := np.repeat(np.arange(len(split)), 1 + split))
        second, length = np.diff(index, prepend=-1) == 0, cells.length / (1 + split[index])
        offset = cells.offset + second * length
        return cells._replace(offset=offset, length=length, leaves=cells.leaves & ~second)


def cells_of(track: Track, bounds: Bounds) -> Cells:
    """Cells that are short wherever the geometry, or the speed that it allows, changes fast."""
    count = len(track.lengths)
    cells = Cells(np.arange(count), np.zeros(count), track.lengths, track.stops, np.ones(count))
    for _ in range(2):  # No cell's end is beside two stops.
        cells = cells.halved(cells.leaves | cells.reaches)
    sizes = _sizes(track, bounds, cells)
    for _ in range(_ROUNDS):
        split = _too_long(cells, sizes, bool(bounds.arm.limits.tool))
        if not split.any():
            break
        cells, fresh = cells.halved(split), np.repeat(split, 1 + split)
        sizes = np.repeat(sizes, 1 + split, axis=-1)
        sizes[..., fresh] = _sizes(track, bounds, cells.only(fresh))
    return cells


def guessed_speeds(track: Track, bounds: Bounds, cells: Cells) -> Array:
    """About the fastest speed at the start of each cell, and at the end of the last."""
    return _guess(cells, _sizes(track, bounds, cells))


def guessed_time(track: Track, bounds: Bounds, cells: Cells) -> float:
    """About the least duration, and mostly less."""
    return float(_times(cells, guessed_speeds(track, bounds, cells)).sum())


def _times(cells: Cells, speeds: Array) -> Array:
    return 2 * cells.length / (speeds[:-1] + speeds[1:])


def _sizes(track: Track, bounds: Bounds, cells: Cells) -> Array:
    """For each order, what a cell asks of its limits: by the first derivative, and by that order's.

    At a speed v and with v's own rates, the first is the factor of the highest of those, and the
    second that of v to the order.
    """
    sizes, orders = np.zeros((2, 4, len(cells.piece))), bounds.vector_orders
    for i in range(0, len(cells.piece), _AT_ONCE):
        piece, offset, length, _, ease = cells.only(slice(i, i + _AT_ONCE))
        offsets = offset + length * np.array([[0.1], [0.9]])
        q = track.at(np.tile(piece, 2), offsets.ravel(), bounds.top)
        slopes = bounds.slopes(q)
        _check_bounded(bounds, q, slopes)
        lengths = bounds.lengths(slopes).reshape(bounds.top, 2, len(piece), -1).max(axis=1)
        for k in np.unique(orders):
            own = lengths[[0, k - 1]][..., orders == k].max(axis=2)
            sizes[:, k - 1, i : i + _AT_ONCE] = own / ease
    return sizes


def _check_bounded(bounds: Bounds, q: Array, slopes: Array) -> None:
    seen = np.abs(slopes * bounds.limits)[..., bounds.orders > 1].max(axis=(0, 2))
    moved = np.abs(q[1]).reshape(2, -1, q.shape[2]).min(axis=0)
    if (free := seen.reshape(2, -1).max(axis=0) < _UNSEEN * moved.max(axis=1)).any():
        i = free.argmax()
        name = bounds.arm.joint_names[moved[i].argmax()]
        raise InputError(
            f"no limit bounds how fast {name} speeds up where the path passes "
            f"q = ({listing(f'{x:.4g}' for x in q[0, i])}). "
            f"Give it a limit on acceleration, as with --max {name}.acceleration=5."
        )


def _guess(cells: Cells, sizes: Array) -> Array:
    """Each limit caps the speed by the geometry, and how fast it can grow from any slower place."""
    orders = np.arange(1, 5)[:, None]
    caps = 1 / np.maximum(sizes[1] ** (1 / orders), _TINY).max(axis=0)
    speeds = np.minimum(np.r_[caps, 0], np.r_[0, caps]) * np.r_[~cells.leaves, False]
    for k in range(2, 5):
        if sizes[0, k - 1].any():
            # From rest under one limit, the speed to this power grows in step with the distance.
            power, limit = k / (k - 1), 1 / np.maximum(sizes[0, k - 1], _TINY)
            growth = factorial(k) / factorial(k - 1) ** power * limit ** (1 / (k - 1))
            speeds = slope_limited(speeds**power, growth * cells.length) ** (1 / power)
    return speeds


def _too_long(cells: Cells, sizes: Array, tool: bool) -> Array:
    speeds, h, at_stop = _guess(cells, sizes), cells.length, cells.leaves | cells.reaches
    slow, fast = np.minimum(speeds[:-1], speeds[1:]), np.maximum(speeds[:-1], speeds[1:])
    times, leg = _times(cells, speeds), np.cumsum(cells.leaves) - 1
    most = np.minimum(times.sum() / _IN_ALL, np.bincount(leg, times)[leg] / _IN_A_LEG)
    long = (times > most) | (fast > _SPEED_RATIO * slow) | (tool & (h > _STRIDE))
    before, after = np.r_[np.inf, h[:-1]], np.r_[h[1:], np.inf]
    long |= h > _NEIGHBOURS * np.where(at_stop, np.inf, np.minimum(before, after))

    # Beside a stop, the highest rate is constant. That suits it only until a lower one binds.
    top = int(np.flatnonzero(sizes[0].any(axis=1))[-1]) + 1
    rise = (factorial(top) * h * np.maximum(sizes[0, top - 1], _TINY)) ** (1 / top)
    lower = np.max([sizes[0, k - 1] * h * (top / rise) ** k for k in range(1, top)], axis=0)
    suits = (top > 2) & (lower < 1) & (rise < 2 * most)
    return np.where(
        at_stop, ~suits & (h > _FIRST ** (max(top, 3) / 3) * np.bincount(leg, h)[leg]), long
    )
