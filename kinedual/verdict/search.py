"""The search for each quantity's peak and its stretches over the limit, in bounded work.

Each sample has a value and a slope. An interval is split while the tangents at its ends reach above
the best value so far, or above the limit, by more than rounding.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..arguments import Array
from ..limits.table import Table
from .maxima import Maxima, stretches_over
from .sampling import Grid

MAX_ADDED = 8  # The samples that the search may add for each of the grid's, and 1000 more.

_PRECISION = 1e-12  # Of a peak, relative to itself.
_ROUNDS = 40
_LEAST = 16  # The intervals that may be split in any round.
_CROSSING_ROUNDS = 3  # Each gains some digits of the time at which a limit is crossed.
_HALVE = 3  # Every third round splits in the middle, which is slow but sure.
_MARGIN = 1e-3  # No split is nearer than this share to an end of its interval.

Measure = Callable[[Grid], Array]  # The values and the slopes of all rows, (2, rows, n).


class _Intervals(NamedTuple):
    """From a to b, with every row's value and slope at both ends."""

    a: Array
    b: Array
    left: Array
    right: Array

    def only(self, chosen: Array) -> "_Intervals":
        return _Intervals(*(column[..., chosen] for column in self))

    def split_at(self, t: Array, middle: Array) -> "_Intervals":
        return _Intervals(
            np.concatenate([self.a, t]),
            np.concatenate([t, self.b]),
            np.concatenate([self.left, middle], axis=2),
            np.concatenate([middle, self.right], axis=2),
        )


def find_maxima(
    table: Table,
    measure: Measure,
    grid: Grid,
    ceilings: Array,
    time_tolerance: float,
    known: Maxima,
    floors: Array | float = -np.inf,
) -> Maxima:
    """What is known already, with the peaks between the grid's samples and over the ceilings.

    No interval is split below the time tolerance, so an infinite one adds no sample. Nor is one
    split for a peak below its floor.
    """
    values, times = known.values.copy(), known.times.copy()
    stretches = [known.stretches]
    samples: list[tuple[Grid, Array]] = []  # Those of the present chunk, with their values.

    def sample(at: Grid) -> Array:
        measured = measure(at)
        best = measured[0].argmax(axis=1)
        highest = measured[0, np.arange(len(table)), best]
        higher = highest > values
        values[higher], times[higher] = highest[higher], at.t[best[higher]]
        samples.append((at, measured[0]))
        return measured

    for chunk in grid.chunks():
        samples.clear()
        measured = sample(chunk)
        if time_tolerance < np.inf:
            _refine(table, sample, chunk, measured, values, ceilings, time_tolerance, floors)
        for row in np.flatnonzero(values > ceilings).tolist():
            stretches += _stretches(samples, row, ceilings[row])
    return Maxima(values, times, np.concatenate(stretches))


def bound_maxima(table: Table, measure: Measure, grid: Grid) -> Maxima:
    """As high as each row could get between the grid's samples, and about when. It adds none."""
    bounds = Maxima.none(len(table))
    for chunk in grid.chunks():
        measured = measure(chunk)
        intervals = _Intervals(chunk.t[:-1], chunk.t[1:], measured[..., :-1], measured[..., 1:])
        tangents = _tangent_heights(intervals, intervals.b - intervals.a, table.sides != 0)
        values = np.maximum(tangents.max(axis=1), measured[0].max(axis=1))
        times = chunk.t[measured[0].argmax(axis=1)]
        bounds = bounds.joined_with(bounds._replace(values=values, times=times))
    return bounds


def _refine(
    table: Table,
    sample: Measure,
    grid: Grid,
    measured: Array,
    best: Array,
    ceilings: Array,
    time_tolerance: float,
    floors: Array | float,
) -> None:
    """Take samples between the grid's, wherever one could matter. Each may raise `best`."""
    intervals = _Intervals(grid.t[:-1], grid.t[1:], measured[..., :-1], measured[..., 1:])
    budget = MAX_ADDED * len(grid.t)
    for turn in range(_ROUNDS):
        noise = table.rounding(best) + _PRECISION * np.abs(best) + np.finfo(float).tiny
        bars = np.maximum(np.minimum(best, ceilings), floors)
        lengths = intervals.b - intervals.a
        # A cubic stays below the points a third of the way along its tangents. The grid's own
        # intervals may be less like cubics, so there the tangents run the whole way.
        heights = _tangent_heights(intervals, lengths / 3 if turn else lengths, table.sides != 0)
        open_ = (heights > (bars + noise)[:, None]).any(axis=0) & (lengths > 4 * time_tolerance)
        chosen = np.flatnonzero(open_ if turn else open_ & grid.joined)
        intervals = intervals.only(chosen)

        levels = ceilings if turn < _CROSSING_ROUNDS else np.full(len(table), np.inf)
        urgency, shares = _splits(intervals, heights[:, chosen], bars, noise, levels)
        count = min(int(np.count_nonzero(urgency)), _LEAST + budget // 4)
        if not count:
            return
        urgent = np.argsort(-urgency)[:count]
        intervals = intervals.only(urgent)
        budget = max(budget - count, 0)

        a, b = intervals.a, intervals.b
        t = a + (b - a) * (0.5 if turn % _HALVE == _HALVE - 1 else shares[urgent])
        t = t.clip(a + 2 * time_tolerance, b - 2 * time_tolerance)
        intervals = intervals.split_at(t, sample(Grid.inside(t)))


def _tangent_heights(intervals: _Intervals, run: Array, signed: Array) -> Array:
    """How high the tangents get from either end. That of a length rises again past zero."""
    ahead = intervals.left[0] + run * intervals.left[1]
    back = intervals.right[0] - run * intervals.right[1]
    with_signs = np.maximum(ahead[signed], back[signed])
    heights = np.maximum(np.abs(ahead, out=ahead), np.abs(back, out=back), out=ahead)
    heights[signed] = with_signs
    return heights


def _splits(
    intervals: _Intervals, heights: Array, bars: Array, noise: Array, ceilings: Array
) -> tuple[Array, Array]:
    """How urgent it is to split each interval, if at all, and at what share of the way.

    A peak comes before a crossing of a ceiling, and a peak that may gain more before the others.
    """
    left, right = intervals.left, intervals.right
    bars, noise = bars[:, None], noise[:, None]
    gain = heights - np.maximum(np.maximum(left[0], right[0]), bars) - noise
    gain = np.maximum(gain, 0) / (np.abs(bars) + noise + np.abs(gain))
    crosses = (left[0] > ceilings[:, None]) != (right[0] > ceilings[:, None])
    has_peak = gain.any(axis=0)
    urgency = np.where(has_peak, 1 + gain.max(axis=0), crosses.any(axis=0))

    # Split where the slope, or else the distance from the ceiling, would be zero if it is linear.
    row = np.where(has_peak, gain.argmax(axis=0), crosses.argmax(axis=0))
    column = np.arange(len(row))
    level = np.where(crosses[row, column], ceilings[row], 0)
    before = np.where(has_peak, left[1, row, column], left[0, row, column] - level)
    after = np.where(has_peak, right[1, row, column], right[0, row, column] - level)
    changes_sign = np.sign(before) * np.sign(after) < 0
    share = np.divide(before, before - after, out=np.full(len(row), 0.5), where=changes_sign)
    return urgency, share.clip(_MARGIN, 1 - _MARGIN)


def _stretches(samples: list[tuple[Grid, Array]], row: int, ceiling: float) -> list[Array]:
    """Those that all the samples of a chunk show of one row."""
    values = np.concatenate([measured[row] for _, measured in samples])
    if not (values > ceiling).any():
        return []
    t = np.concatenate([grid.t for grid, _ in samples])
    side = np.concatenate([grid.side for grid, _ in samples])
    rank = np.argsort(t, kind="stable")
    return [stretches_over(ceiling, row, Grid(t[rank], side[rank]), values[rank])]
