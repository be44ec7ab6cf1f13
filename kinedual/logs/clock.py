"""Which column of a log is its clock, and what that says in seconds."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime
from decimal import Decimal, InvalidOperation
from typing import NamedTuple

import numpy as np

from ..arguments import Array
from ..errors import InputError, listing, unknown
from ..text import squeezed, words
from .cells import Numbers, cleaned, not_a_number
from .columns import column_index
from .units import SECONDS

_TIME_WORDS = {"t", "time", "times", "timestamp", "timestamps", "stamp", "ts", "datetime", "epoch"}
_TIME_WORDS |= {"elapsed", "clock", "date", "timefromstart"}
_MODIFIERS = {"header", "field", "from", "start", "unix", "utc", "iso", "ros", "sim", "wall", "in"}
_MODIFIERS |= {"rel", "relative", "abs", "absolute"}
_MODIFIERS |= {"robot", "controller", "system", "sample", "log"}
_WHOLE, _FRACTION = ("sec", "secs"), ("nsec", "nsecs", "nanosec")
_DATE = re.compile(
    r"(?:(\d{4}-\d\d-\d\d)[T ]|0 days )?(\d\d?:\d\d:\d\d)(?:[.,](\d+))? ?(Z|[-+][\d:]+)?"
)
_FEW_ROWS = 20
_LARGE = 10_000  # Smaller stamps lose nothing that matters as floats.


class Times(NamedTuple):
    """A clock's reading for each row, in seconds from some origin; NaN where it has none."""

    t: Array
    name: str
    unit: str


class Clock:
    """Collects one column of times. An origin is subtracted exactly, so no digit is lost."""

    def __init__(self, header: Sequence[str], place: int, fraction: int | None = None) -> None:
        self.name = header[place]
        self.places = [place] if fraction is None else [place, fraction]
        named = [word for word in words(self.name) if word in SECONDS]
        self.unit = "ns" if self.name == "%time" else named[-1] if named else None
        if self.unit is None and self.name.endswith("header.stamp") and "%time" in header:
            self.unit = "ns"
        self.error: InputError | None = None
        self._origin: Decimal | None = None
        self._runs: list[Array] = []

    def add(self, rows: Sequence[Sequence[str]], lines: Sequence[int], numbers: Numbers) -> None:
        """Read on. A fault is kept, since another column may turn out to be the clock."""
        if self.error:
            return
        cells = [row[self.places[0]] for row in rows]
        try:
            if ":" not in (text := "".join(cells)):
                numbers.note_marks(text, cells, lines, self.name)
            stamps = [self._stamp(cell, line) for cell, line in zip(cells, lines, strict=True)]
            for place in self.places[1:]:
                more = (
                    self._stamp(row[place], line) for row, line in zip(rows, lines, strict=True)
                )
                stamps = [s + n / 10**9 for s, n in zip(stamps, more, strict=True)]
        except InputError as error:
            self.error = error
            return
        if self._origin is None:
            known = sorted(stamp for stamp in stamps if stamp.is_finite()) or [Decimal(0)]
            middle = known[len(known) // 2]
            self._origin = middle if abs(middle) > _LARGE else Decimal(0)
        self._runs.append(np.array([float(stamp - self._origin) for stamp in stamps]))

    def times(self, unit: str | None) -> Times:
        """The readings in seconds. It raises if the unit is open to doubt."""
        if self.error:
            raise self.error
        origin = float(self._origin or 0)
        ticks = np.concatenate(self._runs)
        known = ticks[~np.isnan(ticks)]
        step = float(np.median(np.abs(np.diff(known)))) if len(known) > 1 else 0.0
        if unit and self.unit and SECONDS[unit] != SECONDS[self.unit]:
            raise InputError(f"column {self.name!r} is in {self.unit}; leave out --time-unit.")
        unit = unit or self.unit
        if unit is None:
            # Epoch stamps, by how large the present is in each unit.
            size = abs(origin + (np.median(known) if len(known) else 0))
            unit = "ns" if size > 1e17 else "us" if size > 1e14 else "ms" if size > 1e11 else "s"
            waypoints = is_plan(self.name) or (len(known) <= _FEW_ROWS and size < 100)
            if step * SECONDS[unit] > (30 if waypoints else 0.999 if size > 1e8 else 0.201):
                raise InputError(
                    f"column {self.name!r} goes up in steps of {step:g}, so it may count rows or "
                    "fractions of a second. Give its unit with --time-unit (s, ms, us or ns), or "
                    "name the clock with --time."
                )
        return Times(ticks * SECONDS[unit], self.name, unit)

    def _stamp(self, cell: str, line: int) -> Decimal:
        try:
            stamp = Decimal((cleaned(cell) or "nan").removesuffix("sec"))  # As MATLAB writes it.
            if stamp.is_qnan() or (stamp.is_finite() and stamp.adjusted() < 30):
                return stamp
        except InvalidOperation:
            if match := _DATE.fullmatch(cell.strip()):
                day, time, digits, zone = match.groups()
                self.unit = "s"
                try:
                    moment = datetime.fromisoformat(f"{day or '1970-01-02'}T{time:0>8}{zone or ''}")
                except ValueError:
                    raise not_a_number(cell, line, self.name) from None
                whole = moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
                return int(whole) + Decimal(f"0.{digits or 0}")
        if ":" in cell:
            raise InputError(
                f"line {line}, column {self.name!r}: cannot read {cell.strip()[:40]!r} as a time. "
                "Write dates as 2026-01-31T12:00:00.123, or name another clock with --time."
            )
        raise not_a_number(cell, line, self.name)


def checked_unit(unit: str | None) -> str | None:
    """The unit of time that a user gave."""
    if unit is not None and unit.replace("µ", "μ") not in SECONDS:
        raise unknown("time unit", unit, ["s", "ms", "us", "ns"])
    return unit and unit.replace("µ", "μ")


def is_plan(clock: str) -> bool:
    """Whether a clock of this name is that of a plan."""
    return "timefromstart" in squeezed(clock)


def clocks(header: Sequence[str], choice: str | None) -> list[Clock]:
    """The column that the user named, or else each one whose name says that it holds times."""
    names = [words(name) for name in header]
    # ROS splits a time in two columns: whole seconds, and nanoseconds.
    fractions = {
        i: names.index([*name[:-1], ending])
        for i, name in enumerate(names)
        for ending in _FRACTION
        if name and name[-1] in _WHOLE and [*name[:-1], ending] in names
    }
    if choice is not None:
        places = [column_index(header, choice, "time column")]
    else:
        places = [
            i
            for i, name in enumerate(names)
            if i not in fractions.values()
            and ({*name} & (_TIME_WORDS | {"sec", "secs", "seconds"}))
            and ({*name} <= {*_TIME_WORDS, *_MODIFIERS, *SECONDS} or "stamp" in name)
        ]
    if not places:
        raise InputError(
            f"no time column. The columns are: {listing(header, 20)}. Name the clock with --time."
        )
    return [Clock(header, i, fractions.get(i)) for i in places]


def chosen(candidates: Sequence[Clock], unit: str | None) -> Times:
    """The reading of the one candidate that is a clock, or of several that agree."""
    readings, errors = [], []
    for clock in candidates:
        try:
            readings.append(clock.times(unit))
        except InputError as error:
            errors.append(error)
    if not readings:
        raise errors[0]
    running = [times for times in readings if runs(times.t)] or readings[:1]
    if len(running) > 1 and unit:  # With a unit given, a row counter reads as a clock too.
        running = [r for r in running if not np.allclose(np.diff(r.t), SECONDS[unit])] or running
    # A message's own stamp is when it was measured; any other is when it arrived.
    first, *others = [r for r in running if {"header", "stamp"} <= {*words(r.name)}] or running
    step = np.nanmedian(np.abs(np.diff(first.t))) if others else 0
    if any(np.nanmax(d := other.t - first.t) - np.nanmin(d) > 0.01 * step for other in others):
        raise InputError(
            f"the columns {listing(repr(times.name) for times in running)} could each be the "
            "clock, and they disagree. Choose one with --time."
        )
    return first


def runs(t: Array) -> bool:
    """Whether these stamps change from most rows to the next, as a clock's do."""
    return bool(np.count_nonzero(np.abs(np.diff(t)) > 0) > (len(t) - 1) / 2)
