"""The rows of a log, and what is dropped from them or mended, with a count of each."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..arguments import Array
from ..errors import InputError, listing
from ..robot.serial import SerialChain, geometry_of, ranges_of
from ..text import counted

_NEARLY_ALL = 0.9  # A clock that falls in this share of its steps runs backward.
_STUCK = 0.95  # One that stands still in this share, while the arm moves, has lost its digits.
_STRAY_RUN, _STRAY_SHARE = 20, 0.2  # More stamps out of order than this are no strays.
_TURN = 2 * np.pi
_WRAP = 0.75 * _TURN  # No joint turns so far in one step.
_ROUNDED = 1e-3  # By so much a wrapped angle may exceed a turn, as when π is 3.142.
_OVERLAP = 0.01  # A range that exceeds a turn by less is one turn, with its ends rounded.
_STRAY_VALUES = 0.001  # The share of a joint's values, at either end, that may be wild.


class Rows(NamedTuple):
    """Joint states in SI units. NaN stands for an empty cell."""

    t: Array
    values: dict[int, Array]  # By order of derivative, each (n, dof).
    lines: Array  # Where each row is in the file.

    def only(self, keep: Array | slice) -> "Rows":
        return Rows(self.t[keep], {k: x[keep] for k, x in self.values.items()}, self.lines[keep])


def places(place: str, lines: Sequence[int]) -> str:
    """Where some rows are in their file, as in "lines 3, 8"."""
    return f"{place}{'s' * (len(lines) > 1)} {listing(lines, 5)}"


class Dropped:
    """The rows that were left out, by reason."""

    def __init__(self, place: str = "line") -> None:
        self.place = place
        self.lost: list[int] = []  # Those that held a state of the arm, but not a whole one.
        self._lines: dict[str, list[int]] = defaultdict(list)

    def add(self, reason: str, lines: Iterable[int]) -> None:
        self._lines[reason].extend(lines)

    def without(self, rows: Rows, bad: Array, reason: str) -> Rows:
        """The rows less the bad ones, which are counted."""
        self.add(reason, rows.lines[bad].tolist())
        return rows.only(~bad) if bad.any() else rows

    def notes(self) -> Iterator[str]:
        for reason, lines in self._lines.items():
            if lines:
                where = places(self.place, lines)
                yield f"Dropped {counted(len(lines), 'row')} {reason} ({where})."


def without_empty(rows: Rows, dropped: Dropped) -> Rows:
    """The rows that have a time and every position. Where a rate is incomplete, it is all NaN."""
    empty = np.isnan(rows.t) | np.isnan(rows.values[0]).any(axis=1)
    blank = np.isnan(rows.values[0][empty]).all(axis=1) & np.isnan(rows.t[empty])
    dropped.lost += rows.lines[empty][~blank].tolist()
    rows = dropped.without(rows, empty, "with empty cells")
    for rate in rows.values.values():
        rate[np.isnan(rate).any(axis=1)] = np.nan
    return rows


def without_sparse_rates(rows: Rows, most: float, notes: list[str]) -> Rows:
    """The rows less any rate that over this share of them lack."""
    values = dict(rows.values)
    for k, rate in rows.values.items():
        if (missing := np.isnan(rate[:, 0])).mean() > most or missing.all():
            kind = ("velocities", "accelerations")[k - 1]
            notes.append(
                f"The {kind} are empty in {counted(missing.sum(), 'row')} and were set aside."
            )
            del values[k]
    return rows._replace(values=values)


def in_order(rows: Rows, dropped: Dropped, notes: list[str], plan: bool) -> Rows:
    """The rows whose times increase."""
    steps = np.diff(rows.t)
    if (steps > 0).all():
        return rows
    if (steps < 0).sum() > _NEARLY_ALL * len(steps):
        notes.append("The rows run backward in time, and were read from the last to the first.")
        return in_order(rows.only(np.arange(len(rows.t))[::-1]), dropped, notes, plan)
    repeated = np.r_[False, steps == 0]
    moved = np.r_[False, np.diff(rows.values[0], axis=0).any(axis=1)]
    if plan and (faulty := np.r_[False, steps < 0] | (repeated & moved)).any():
        raise InputError(
            f"{dropped.place} {rows.lines[faulty][0]}: the plan moves on, but its time does not "
            "increase. If the file holds several plans, split it there."
        )
    if (repeated & moved).sum() > _STUCK * len(steps):
        raise InputError(
            "the clock hardly moves: its digits were lost. Name another with --time, or give the "
            "rows a second with --rate."
        )
    rows = dropped.without(rows, repeated, "with a repeated time stamp")

    backward = ~_longest_increasing(rows.t)
    edges = np.flatnonzero(np.diff(np.r_[False, backward, False]))
    longest = np.diff(edges)[::2].max(initial=0)
    if longest > _STRAY_RUN or backward.sum() > _STRAY_SHARE * len(backward) + 1:
        i = np.diff(rows.t).argmin()
        raise InputError(
            f"{dropped.place} {rows.lines[i + 1]}: the clock goes back by "
            f"{rows.t[i] - rows.t[i + 1]:g} s. If the file holds several runs, split it there; "
            "if its rows are shuffled, sort them; or name another clock with --time."
        )
    return dropped.without(rows, backward, "with a backward time stamp")


def _longest_increasing(t: Array) -> Array:
    """The most rows that are in order. So one stamp far in the future costs one row only."""
    if (np.diff(t) > 0).all():
        return np.ones(len(t), bool)
    tails: list[float] = []
    ends: list[int] = []
    before = []
    for i, time in enumerate(t.tolist()):
        length = bisect_left(tails, time)
        before.append(ends[length - 1] if length else -1)
        if length == len(tails) or time < tails[length]:
            tails[length : length + 1], ends[length : length + 1] = [time], [i]
    keep, i = np.zeros(len(t), bool), ends[-1]
    while i >= 0:
        keep[i], i = True, before[i]
    return keep


def turning_joints(arm: SerialChain) -> list[int]:
    """The joints that may turn further than a full circle."""
    return [
        j
        for j, (lower, upper) in enumerate(ranges_of(arm))
        if geometry_of(arm).periodic(j) and upper - lower > _TURN + _OVERLAP
    ]


def unwrapped(rows: Rows, joints: Sequence[int]) -> tuple[Rows, dict[int, int]]:
    """The rows with the joints that stay within one turn unwrapped, and how often each wraps."""
    jumps = np.abs(np.diff(rows.values[0], axis=0)) > _WRAP
    if not jumps.any():
        return rows, {}
    q, wraps = rows.values[0].copy(), {}
    for j in joints:
        low, high = np.quantile(q[:, j], [_STRAY_VALUES, 1 - _STRAY_VALUES])
        if jumps[:, j].any() and max(high - low, -low, high) < _TURN + _ROUNDED:
            turns = np.where(jumps[:, j], np.round(np.diff(q[:, j]) / _TURN), 0)
            q[1:, j] -= _TURN * np.cumsum(turns)
            wraps[j] = int(jumps[:, j].sum())
    return rows._replace(values=rows.values | {0: q}), wraps
