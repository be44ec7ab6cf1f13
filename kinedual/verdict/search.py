"""The search for each signal's peak and its stretches over the limit, in bounded work."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..arguments import Array
from .sampling import Grid
from .signals import Signals

MAX_ADDED = 8  # The samples that the search may add for each of the grid's, and 1000 more.

_PRECISION = 1e-12  # Of a peak, relative to itself.
_ROUNDS = 40
_LEAST = 16  # The intervals that may be split in any round.
_CROSSING_ROUNDS = 3  # Each gains some digits of the time at which a limit is crossed.
_HALVE = 3  # Every third round splits in the middle, which is slow but sure.
_MARGIN = 1e-3  # No split is nearer than this share to an end of its interval.

Measure = Callable[[Grid], Array]  # The values and the slopes of all signals, (2, signals, n).


class Found(NamedTuple):
    """What a search found."""

    values: Array  # Each signal's largest,
    times: Array  # and when.
    stretches: Array  # For each over a limit: its signal, start, end, largest value, and when.

    def beside(self, other: "Found") -> "Found":
        """The higher of the two for each signal, and the stretches of both."""
        higher = other.values > self.values
        values, times = (np.where(higher, b, a) for a, b in zip(self[:2], other[:2], strict=True))
        return Found(values, times, np.vstack([self.stretches, other.stretches]))


def nothing(signals: Signals) -> Found:
    """What has been found before any search."""
    return Found(np.full(len(signals), -np.inf), np.zeros(len(signals)), np.empty((0, 5)))


def search(
    signals: Signals,
    measure: Measure,
    grid: Grid,
    ceilings: Array,
    time_tolerance: float,
    known: Found,
) -> Found:
    """What is known already, with the peaks between the grid's samples and over the ceilings.

    An interval is split while it may hold a peak above both the best so far, or the ceiling, and
    the signal's rounding noise. An infinite time_tolerance leaves the samples as they are.
    """
    values, times, stretches = known.values.copy(), known.times.copy(), [known.stretches]
    rows, signed = np.arange(len(signals)), signals.orders == 0

    def measured(samples: Grid) -> Array:
        at = measure(samples)
        top = at[0].argmax(axis=1)
        higher = at[0, rows, top] > values
        values[higher], times[higher] = at[0, rows, top][higher], samples.t[top][higher]
        seen.append((samples, at[0]))
        return at

    for chunk in grid.chunks():
        seen: list[tuple[Grid, Array]] = []
        at, budget = measured(chunk), MAX_ADDED * len(chunk.t)
        a, b, left, right = chunk.t[:-1], chunk.t[1:], at[..., :-1], at[..., 1:]
        usable = chunk.joined
        for turn in range(_ROUNDS if time_tolerance < np.inf else 0):
            noise = signals.rounding(values) + _PRECISION * np.abs(values) + np.finfo(float).tiny
            # A cubic stays below the points a third of the way along its tangents. The grid's own
            # intervals may be less like cubics, so there the tangents run the whole way.
            hull = _hull(left, right, (b - a) / (3 if turn else 1), signed)
            bars = np.minimum(values, ceilings)
            high = (hull > (bars + noise)[:, None]).any(axis=0)
            keep = np.flatnonzero(high & usable & (b - a > 4 * time_tolerance))
            levels = ceilings if turn < _CROSSING_ROUNDS else np.full(len(rows), np.inf)
            ends = left[..., keep], right[..., keep]
            urgency, share = _splits(hull[:, keep], *ends, bars, noise, levels)
            urgent = np.argsort(-urgency)[: min(np.count_nonzero(urgency), _LEAST + budget // 4)]
            if not len(urgent):
                break
            keep, budget = keep[urgent], max(budget - len(urgent), 0)
            a, b, left, right = a[keep], b[keep], left[..., keep], right[..., keep]
            t = a + (b - a) * (0.5 if turn % _HALVE == _HALVE - 1 else share[urgent])
            t = t.clip(a + 2 * time_tolerance, b - 2 * time_tolerance)
            middle = measured(Grid(t, np.zeros(len(t))))
            a, b, usable = np.concatenate([a, t]), np.concatenate([t, b]), np.array(True)
            left, right = np.concatenate([left, middle], 2), np.concatenate([middle, right], 2)
        stretches += [_stretches(seen, row, ceilings[row]) for row in rows[values > ceilings]]
    return Found(values, times, np.vstack(stretches))


def merged(stretches: Array, time_tolerance: float) -> Array:
    """The stretches in order of time, with those of one signal that touch made into one."""
    rows = [np.empty((0, 5))]
    for signal in np.unique(stretches[:, 0]):
        own = stretches[stretches[:, 0] == signal]
        own = own[np.argsort(own[:, 1], kind="stable")]
        ends = np.maximum.accumulate(own[:, 2])
        firsts = np.flatnonzero(np.r_[True, own[1:, 1] > ends[:-1] + time_tolerance])
        lasts, tops = np.r_[firsts[1:], len(own)] - 1, argmax_of_runs(own[:, 3], firsts)
        rows.append(np.column_stack([own[firsts, :2], ends[lasts], own[tops, 3:]]))
    every = np.vstack(rows)
    return every[np.argsort(every[:, 1], kind="stable")]


def _hull(left: Array, right: Array, reach: Array, signed: Array) -> Array:
    """How high the tangents get from either end. A magnitude's rises again past zero."""
    ahead, back = left[0] + reach * left[1], right[0] - reach * right[1]
    positions = np.maximum(ahead[signed], back[signed])
    hull = np.maximum(np.abs(ahead, out=ahead), np.abs(back, out=back), out=ahead)
    hull[signed] = positions
    return hull


def _splits(
    hull: Array, left: Array, right: Array, bars: Array, noise: Array, ceilings: Array
) -> tuple[Array, Array]:
    """How urgent it is to split each interval, if at all, and at what share of the way."""
    bars, noise, ceilings = (x[:, None] for x in (bars, noise, ceilings))
    promise = hull - np.maximum(np.maximum(left[0], right[0]), bars) - noise
    promise = np.maximum(promise, 0) / (np.abs(bars) + noise + np.abs(promise))
    crossing = (left[0] > ceilings) != (right[0] > ceilings)
    peaked, columns = promise.any(axis=0), np.arange(hull.shape[1])
    row = np.where(peaked, promise.argmax(axis=0), crossing.argmax(axis=0))
    # Split where the slope, or else the distance from the ceiling, would be zero if it is linear.
    level = np.where(crossing[row, columns], ceilings[row, 0], 0)
    before, after = (
        np.where(peaked, end[1, row, columns], end[0, row, columns] - level)
        for end in (left, right)
    )
    turns = np.sign(before) * np.sign(after) < 0
    share = np.divide(before, before - after, out=np.full(len(row), 0.5), where=turns)
    urgency = np.where(peaked, 1 + promise.max(axis=0), crossing.any(axis=0))
    return urgency, share.clip(_MARGIN, 1 - _MARGIN)


def _stretches(seen: list[tuple[Grid, Array]], row: int, ceiling: float) -> Array:
    """The runs of one signal's samples over its ceiling, out to where they cross it."""
    values = np.concatenate([own[row] for _, own in seen])
    if not (values > ceiling).any():
        return np.empty((0, 5))
    t, side = (np.concatenate(column) for column in zip(*(grid for grid, _ in seen), strict=True))
    rank = np.argsort(t, kind="stable")
    t, values, joined = t[rank], values[rank], side[rank][:-1] != -1
    over = np.flatnonzero(values > ceiling)
    firsts = np.flatnonzero(np.r_[True, (np.diff(over) > 1) | ~joined[over[:-1]]])
    first, last = over[firsts], over[np.r_[firsts[1:], len(over)] - 1]

    def crossing(inside: Array, outside: Array) -> Array:
        fall = np.where(inside == outside, 1, values[inside] - values[outside])
        return t[inside] + (t[outside] - t[inside]) * (values[inside] - ceiling) / fall

    start = crossing(first, first - np.r_[False, joined][first])
    end = crossing(last, last + np.r_[joined, False][last])
    top = over[argmax_of_runs(values[over], firsts)]
    return np.column_stack([np.full(len(top), row), start, end, values[top], t[top]])


def argmax_of_runs(scores: Array, firsts: Array) -> Array:
    """The index of the first highest score in each run."""
    best = np.repeat(np.maximum.reduceat(scores, firsts), np.diff(firsts, append=len(scores)))
    return np.minimum.reduceat(
        np.where(scores == best, np.arange(len(scores)), len(scores)), firsts
    )
