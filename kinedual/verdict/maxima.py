"""What a search finds: each quantity's largest value, and its stretches over the limit."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..arguments import Array
from .sampling import Grid

# A stretch of time in which a row of the table is over its limit, with its worst value and when.
STRETCH = np.dtype(
    [("row", int), ("start", float), ("end", float), ("value", float), ("time", float)]
)


class Maxima(NamedTuple):
    """Of the rows of a table."""

    values: Array  # Each row's largest,
    times: Array  # and when.
    stretches: Array

    @classmethod
    def none(cls, rows: int) -> "Maxima":
        """What is known before any search."""
        return cls(np.full(rows, -np.inf), np.zeros(rows), np.empty(0, STRETCH))

    def joined_with(self, other: "Maxima") -> "Maxima":
        """The higher of the two for each row, and the stretches of both."""
        higher = other.values > self.values
        return Maxima(
            np.where(higher, other.values, self.values),
            np.where(higher, other.times, self.times),
            np.concatenate([self.stretches, other.stretches]),
        )


def stretches_of(row: ArrayLike, start: Array, end: Array, value: ArrayLike, time: Array) -> Array:
    """Stretches from their columns."""
    stretches = np.empty(len(start), STRETCH)
    stretches["row"], stretches["value"], stretches["time"] = row, value, time
    stretches["start"], stretches["end"] = start, end
    return stretches


def stretches_over(ceiling: float, row: int, grid: Grid, values: Array) -> Array:
    """The runs of one row's samples over its ceiling, out to where they cross it."""
    t, joined = grid.t, grid.joined
    over = np.flatnonzero(values > ceiling)
    begins_run = np.r_[True, (np.diff(over) > 1) | ~joined[over[:-1]]]
    firsts = np.flatnonzero(begins_run)
    first = over[firsts]
    last = over[np.r_[firsts[1:], len(over)] - 1]

    def crossing(inside: Array, outside: Array) -> Array:
        fall = np.where(inside == outside, 1, values[inside] - values[outside])
        return t[inside] + (t[outside] - t[inside]) * (values[inside] - ceiling) / fall

    # A run that reaches the end of a smooth piece ends there.
    start = crossing(first, np.where(np.r_[False, joined][first], first - 1, first))
    end = crossing(last, np.where(np.r_[joined, False][last], last + 1, last))
    worst = over[argmax_of_runs(values[over], firsts)]
    return stretches_of(row, start, end, values[worst], t[worst])


def merge_stretches(stretches: Array, time_tolerance: float) -> Array:
    """The stretches in order of time, with those of one row that touch made into one."""
    merged = [np.empty(0, STRETCH)]
    for row in np.unique(stretches["row"]):
        of_row = stretches[stretches["row"] == row]
        of_row = of_row[np.argsort(of_row["start"], kind="stable")]
        ends = np.maximum.accumulate(of_row["end"])
        firsts = np.flatnonzero(np.r_[True, of_row["start"][1:] > ends[:-1] + time_tolerance])
        lasts = np.r_[firsts[1:], len(of_row)] - 1
        worst = of_row[argmax_of_runs(of_row["value"], firsts)]
        starts = of_row["start"][firsts]
        merged.append(stretches_of(row, starts, ends[lasts], worst["value"], worst["time"]))
    every = np.concatenate(merged)
    return every[np.argsort(every["start"], kind="stable")]


def argmax_of_runs(scores: Array, firsts: Array) -> Array:
    """The index of the first highest score in each run, given the index at which each begins."""
    lengths = np.diff(firsts, append=len(scores))
    is_best = scores == np.repeat(np.maximum.reduceat(scores, firsts), lengths)
    return np.minimum.reduceat(np.where(is_best, np.arange(len(scores)), len(scores)), firsts)
