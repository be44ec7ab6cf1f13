"""The rows of a log, and those that are dropped for an empty cell or a bad stamp."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..arguments import Array
from ..causes import ReadingCause
from ..errors import InputError, listing
from ..findings import Finding, finding
from ..messages import Message
from ..text import counted
from .keywords import RATE, TIME

REPEATED = "with a repeated time stamp"

_NEARLY_ALL = 0.9  # A clock that falls in this share of its steps runs backward.
_STUCK = 0.95  # One that stands still in this share, while the arm moves, has lost its digits.
_STRAY_RUN, _STRAY_SHARE = 20, 0.2  # More stamps out of order than this are no strays.


class Rows(NamedTuple):
    """Joint states in SI units. NaN stands for an empty cell."""

    t: Array
    values: dict[int, Array]  # By order of derivative, each (n, dof).
    lines: Array  # Where each row is in the file.
    others: Array  # The positions of the file's joints that the arm lacks, (n, count).

    @property
    def q(self) -> Array:
        return self.values[0]

    @property
    def qd(self) -> Array | None:
        return self.values.get(1)

    @property
    def qdd(self) -> Array | None:
        return self.values.get(2)

    def only(self, keep: Array | slice) -> "Rows":
        """The rows that a mask, some indices or a slice picks."""
        values = {order: x[keep] for order, x in self.values.items()}
        return Rows(self.t[keep], values, self.lines[keep], self.others[keep])

    def without_rates(self) -> "Rows":
        return self._replace(values={0: self.q})


def line_list(line_word: str, lines: Sequence[int]) -> str:
    """Where some rows are in their file, as in "lines 3, 8"."""
    plural = "s" if len(lines) > 1 else ""
    return f"{line_word}{plural} {listing(lines, 5)}"


class DroppedRows:
    """The lines of the rows that were left out, by reason."""

    def __init__(self, line_word: str, cause: ReadingCause = "dropped_rows") -> None:
        self.line_word = line_word
        self.incomplete: list[int] = []  # Those that held a state of the arm, but not a whole one.
        self._cause = cause
        self._lines: dict[str, list[int]] = defaultdict(list)

    def add(self, reason: str, lines: Iterable[int]) -> None:
        self._lines[reason].extend(lines)

    def lines(self, reason: str) -> tuple[int, ...]:
        return tuple(self._lines.get(reason, ()))

    def drop(self, rows: Rows, bad: Array, reason: str) -> Rows:
        """The rows less the bad ones, which are counted."""
        self.add(reason, rows.lines[bad].tolist())
        return rows.only(~bad) if bad.any() else rows

    def findings(self) -> Iterator[Finding]:
        """One for each reason."""
        for reason, lines in self._lines.items():
            if lines:
                where = line_list(self.line_word, lines)
                text = f"Dropped {counted(len(lines), 'row')} {reason} ({where})."
                yield finding(self._cause, text)


def drop_empty_rows(rows: Rows, dropped: DroppedRows) -> Rows:
    """The rows that have a time and every position. Where a rate is incomplete, it is all NaN."""
    empty = np.isnan(rows.t) | np.isnan(rows.q).any(axis=1)
    blank = np.isnan(rows.q[empty]).all(axis=1) & np.isnan(rows.t[empty])
    dropped.incomplete += rows.lines[empty][~blank].tolist()
    rows = dropped.drop(rows, empty, "with empty cells")
    for rate in rows.values.values():
        rate[np.isnan(rate).any(axis=1)] = np.nan
    return rows


def drop_sparse_rates(rows: Rows, share: float, findings: list[Finding]) -> Rows:
    """The rows less any rate that over this share of them lack."""
    values = dict(rows.values)
    for order, rate in rows.values.items():
        missing = np.isnan(rate[:, 0])
        if missing.mean() > share or missing.all():
            name = "velocities" if order == 1 else "accelerations"
            text = f"The {name} are empty in {counted(missing.sum(), 'row')} and were set aside."
            findings.append(finding("incomplete_rates", text))
            del values[order]
    return rows._replace(values=values)


def put_in_order(rows: Rows, dropped: DroppedRows, findings: list[Finding], is_plan: bool) -> Rows:
    """The rows whose times increase."""
    steps = np.diff(rows.t)
    if (steps > 0).all():
        return rows
    if (steps < 0).sum() > _NEARLY_ALL * len(steps):
        text = "The rows run backward in time, and were read from the last to the first."
        findings.append(finding("reversed_rows", text))
        return put_in_order(rows.only(np.arange(len(rows.t))[::-1]), dropped, findings, is_plan)

    repeated = np.r_[False, steps == 0]
    moved = np.r_[False, np.diff(rows.q, axis=0).any(axis=1)]
    out_of_turn = np.r_[False, steps < 0] | (repeated & moved)
    if is_plan and out_of_turn.any():
        raise InputError(
            f"{dropped.line_word} {rows.lines[out_of_turn][0]}: the plan moves on, but its time "
            "does not increase. If the file holds several plans, split it there."
        )
    if (repeated & moved).sum() > _STUCK * len(steps):
        raise InputError(
            Message(
                "the clock hardly moves: its digits were lost. Name another with ",
                TIME,
                ", or give the rows a second with ",
                RATE,
                ".",
            )
        )
    rows = dropped.drop(rows, repeated, REPEATED)
    return _drop_backward_stamps(rows, dropped)


def _drop_backward_stamps(rows: Rows, dropped: DroppedRows) -> Rows:
    backward = ~_longest_increasing(rows.t)
    edges = np.flatnonzero(np.diff(np.r_[False, backward, False]))
    longest_run = np.diff(edges)[::2].max(initial=0)
    if longest_run > _STRAY_RUN or backward.sum() > _STRAY_SHARE * len(backward) + 1:
        i = np.diff(rows.t).argmin()
        raise InputError(
            Message(
                f"{dropped.line_word} {rows.lines[i + 1]}: the clock goes back by "
                f"{rows.t[i] - rows.t[i + 1]:g} s. If the file holds several runs, split it there; "
                "if its rows are shuffled, sort them; or name another clock with ",
                TIME,
                ".",
            )
        )
    return dropped.drop(rows, backward, "with a backward time stamp")


def _longest_increasing(t: Array) -> Array:
    """A mask of the longest increasing subsequence. So a stamp far ahead costs one row only."""
    if (np.diff(t) > 0).all():
        return np.ones(len(t), bool)
    # For each length, the least time at which a subsequence so long ends, and the row with it.
    last_times: list[float] = []
    last_rows: list[int] = []
    previous = []
    for row, time in enumerate(t.tolist()):
        length = bisect_left(last_times, time)
        previous.append(last_rows[length - 1] if length else -1)
        if length == len(last_times):
            last_times.append(time)
            last_rows.append(row)
        elif time < last_times[length]:
            last_times[length] = time
            last_rows[length] = row
    keep = np.zeros(len(t), bool)
    row = last_rows[-1]
    while row >= 0:
        keep[row] = True
        row = previous[row]
    return keep
