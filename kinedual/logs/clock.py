"""Which column of a log is its clock, and what that says in seconds."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arguments import Array
from ..errors import InputError, listing, unknown
from ..text import Routine, squeezed, words
from .formats.columns import Cells, Columns, Stamps
from .headers import column_index
from .units import SECONDS
from .vocabulary import is_time

ASK_FOR_RATE = "Give the rows a second with --rate, or name the clock with --time."

_WHOLE, _FRACTION = ("sec", "secs"), ("nsec", "nsecs", "nanosec")

# The least size of an epoch stamp in each unit: a hundred million seconds is the year 1973.
_EPOCHS = {"ns": 1e17, "us": 1e14, "ms": 1e11, "s": 1e8}
# With no unit given, a longer step in seconds may be a counter or milliseconds.
_LONGEST_STEP = {"waypoints": 30, "epoch": 0.999, "other": 0.201}
_FEW_ROWS, _SHORT = 20, 100  # So few rows within so many seconds are taken for waypoints.
_AGREED = 0.01  # Two clocks are one if they differ by less than this share of a step.


class Times(NamedTuple):
    """A clock's reading for each row, in seconds from some origin; NaN where it has none."""

    t: Array
    name: str
    note: str
    zero: float = 0.0  # That origin, in seconds.
    timed: bool = True  # If not, the readings are only the rows' numbers.

    def agreeing(self, rate: float | None, rows: Array) -> "Times":
        """These times, unless the user gave a rate that they contradict."""
        step = _step(self.t[rows]) if rate else 0.0
        if rate and abs(rate * step - 1) > _AGREED:
            raise InputError(
                f"column {self.name!r} is a clock with steps of {step:.6g} s; leave out --rate."
            )
        return self


class Clock(NamedTuple):
    """A column that may be the clock."""

    name: str
    places: tuple[int, ...]  # Its own, and any with the nanoseconds that go with it.
    unit: str | None  # If its name tells.

    def times(self, cells: Cells, rows: Array, unit: str | None) -> Times:
        """The readings in seconds. It raises if these rows leave the unit open to doubt."""
        (ticks, origin, own), *fractions = (_stamps(cells, place) for place in self.places)
        ticks = ticks + sum((f.ticks + f.origin) / 1e9 for f in fractions)
        own = own or self.unit
        if unit and own and SECONDS[unit] != SECONDS[own]:
            raise InputError(f"column {self.name!r} is in {own}; leave out --time-unit.")
        unit = unit or own or self._evident_unit(ticks[rows & ~np.isnan(ticks)], origin)
        note = Routine(f"Time is column {self.name!r}, in {unit}.")
        return Times(ticks * SECONDS[unit], self.name, note, origin * SECONDS[unit])

    def _evident_unit(self, ticks: Array, origin: float) -> str:
        step, size = _step(ticks), abs(origin + (np.median(ticks) if len(ticks) else 0))
        epoch = next((unit for unit, least in _EPOCHS.items() if size > least), None)
        waypoints = is_plan(self.name) or (len(ticks) <= _FEW_ROWS and size < _SHORT)
        kind = "waypoints" if waypoints else "epoch" if epoch else "other"
        if step * SECONDS[epoch or "s"] > _LONGEST_STEP[kind]:
            raise InputError(
                f"column {self.name!r} goes up in steps of {step:g}, so it may count rows or "
                "fractions of a second. Give its unit with --time-unit (s, ms, us or ns), or "
                "name the clock with --time."
            )
        return epoch or "s"


def _step(t: Array) -> float:
    """The usual step between readings."""
    steps = np.abs(np.diff(t[~np.isnan(t)]))
    return float(np.median(steps)) if len(steps) else 0.0


def _stamps(cells: Cells, place: int) -> Stamps:
    if isinstance(stamps := cells.stamps[place], InputError):
        raise stamps
    return stamps


def _named_unit(name: str, header: Sequence[str]) -> str | None:
    if name == "%time" or (name.endswith("header.stamp") and "%time" in header):
        return "ns"  # As rostopic writes them.
    return next((word for word in reversed(words(name)) if word in SECONDS), None)


def checked_unit(unit: str | None) -> str | None:
    """The unit of time that a user gave."""
    if unit is not None and unit.replace("µ", "μ") not in SECONDS:
        raise unknown("time unit", unit, ["s", "ms", "us", "ns"])
    return unit and unit.replace("µ", "μ")


def is_plan(clock: str) -> bool:
    """Whether a clock of this name is that of a plan."""
    return "timefromstart" in squeezed(clock)


def clocks(columns: Columns, choice: str | None) -> list[Clock]:
    """The column that the user named, or else each one whose name says that it holds times."""
    header = columns.names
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
        timely = (i for i, name in enumerate(header) if is_time(name))
        places = list(columns.clocks) or [i for i in timely if i not in fractions.values()]
    return [
        Clock(
            header[i], (i, fractions[i]) if i in fractions else (i,), _named_unit(header[i], header)
        )
        for i in places
    ]


def chosen(
    candidates: Sequence[Clock], cells: Cells, rows: Array, unit: str | None
) -> Times | None:
    """The one candidate that is a clock in these rows, or one of several that agree.

    None if there is none, or if they all stand still, as in a path that a planner has not timed.
    """
    readings, errors = [], []
    for clock in candidates:
        try:
            readings.append(clock.times(cells, rows, unit))
        except InputError as error:
            errors.append(error)
    readings = [r for r in readings if rows.sum() < 2 or _moves(r.t[rows])]
    if not readings:
        if errors:
            raise errors[0]
        return None
    running = [times for times in readings if runs(times.t[rows])] or readings[:1]
    if len(running) > 1 and unit:  # With a unit given, a row counter reads as a clock too.
        running = [r for r in running if not np.allclose(np.diff(r.t), SECONDS[unit])] or running
    # A message's own stamp is when it was measured; any other is when it arrived.
    first, *others = [r for r in running if {"header", "stamp"} <= {*words(r.name)}] or running
    leads = ((other.t - first.t)[rows] for other in others)
    if any(np.nanmax(d) - np.nanmin(d) > _AGREED * _step(first.t[rows]) for d in leads):
        raise InputError(
            f"the columns {listing(repr(times.name) for times in running)} could each be the "
            "clock, and they disagree. Choose one with --time."
        )
    return first


def counted_off(cells: Cells, rows: Array, rate: float | None, unfit: Sequence[Clock]) -> Times:
    """Times from the order of some rows. A row that could not be read still takes its turn."""
    turns = np.sort(np.concatenate([cells.places[rows], *cells.dropped.values()]))
    t = np.searchsorted(turns, cells.places) / (rate or 1)
    name = unfit[0].name if unfit else ""
    if not rate:
        return Times(t, name, "The rows have no clock, and were taken as waypoints.", timed=False)
    aside = f" Column {name!r} was set aside." if unfit else ""
    return Times(t, name, f"The rows were taken to come {rate:g} times a second.{aside}")


def _moves(t: Array) -> bool:
    known = t[~np.isnan(t)]
    return bool((known != known[:1]).any())


def runs(t: Array) -> bool:
    """Whether these stamps change from most rows to the next, as a clock's do."""
    return bool(np.count_nonzero(np.abs(np.diff(t)) > 0) > (len(t) - 1) / 2)
