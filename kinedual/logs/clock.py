"""Which column of a log is its clock, and what that says in seconds."""

from collections.abc import Sequence
from typing import NamedTuple, get_args

import numpy as np

from ..arguments import Array
from ..errors import InputError, listing, unknown
from ..findings import Finding, finding
from ..messages import Message
from ..text import squeezed, words
from .formats.columns import Columns, RowBlock, Stamps
from .headers import column_index
from .keywords import RATE, TIME, TIME_UNIT
from .units import SECONDS, TimeUnit
from .vocabulary import is_time

ASK_FOR_RATE = Message("Give the rows a second with ", RATE, ", or name the clock with ", TIME, ".")

# ROS splits a time in two columns, whose names end in these words.
_WHOLE_SECONDS = ("sec", "secs")
_NANOSECONDS = ("nsec", "nsecs", "nanosec")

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
    finding: Finding  # Where the times come from.
    zero: float = 0.0  # That origin, in seconds.
    from_clock: bool = True  # If not, the readings are only the rows' numbers.

    def require_rate(self, rate: float, rows: Array) -> None:
        """Refuse a rate that the times of these rows contradict."""
        step = _median_step(self.t[rows])
        known = self.t[rows & ~np.isnan(self.t)]
        # Jitter moves the median step, and lost rows the mean one.
        mean_step = np.ptp(known) / (len(known) - 1) if len(known) > 1 else 0.0
        if min(abs(rate * step - 1), abs(rate * mean_step - 1)) > _AGREED:
            text = f"column {self.name!r} is a clock with steps of {step:.6g} s; leave out "
            raise InputError(Message(text, RATE, "."))


class Clock(NamedTuple):
    """A column that may be the clock."""

    name: str
    columns: tuple[int, ...]  # Its index, and that of any nanoseconds that go with it.
    unit: str | None  # If its name tells.

    def times(self, block: RowBlock, rows: Array, given_unit: str | None) -> Times:
        """The readings in seconds. It raises if these rows leave the unit open to doubt."""
        whole, *fractions = (_stamps(block, column) for column in self.columns)
        ticks = whole.ticks + sum((ns.ticks + ns.origin) / 1e9 for ns in fractions)
        file_unit = whole.unit or self.unit
        if given_unit and file_unit and SECONDS[given_unit] != SECONDS[file_unit]:
            raise InputError(
                Message(f"column {self.name!r} is in {file_unit}; leave out ", TIME_UNIT, ".")
            )
        unit = given_unit or file_unit
        if unit is None:
            unit = self._evident_unit(ticks[rows & ~np.isnan(ticks)], whole.origin)
        source = finding("columns", f"Time is column {self.name!r}, in {unit}.")
        return Times(ticks * SECONDS[unit], self.name, source, whole.origin * SECONDS[unit])

    def _evident_unit(self, ticks: Array, origin: float) -> str:
        step = _median_step(ticks)
        size = abs(origin + (np.median(ticks) if len(ticks) else 0))
        epoch_unit = next((unit for unit, least in _EPOCHS.items() if size > least), None)
        if is_plan_clock(self.name) or (len(ticks) <= _FEW_ROWS and size < _SHORT):
            longest_step = _LONGEST_STEP["waypoints"]
        else:
            longest_step = _LONGEST_STEP["epoch" if epoch_unit else "other"]
        unit = epoch_unit or "s"
        if step * SECONDS[unit] > longest_step:
            raise InputError(
                Message(
                    f"column {self.name!r} goes up in steps of {step:g}, so it may count rows or "
                    "fractions of a second. Give its unit with ",
                    TIME_UNIT,
                    " (s, ms, us or ns), or name the clock with ",
                    TIME,
                    ".",
                )
            )
        return unit


def _median_step(t: Array) -> float:
    steps = np.abs(np.diff(t[~np.isnan(t)]))
    return float(np.median(steps)) if len(steps) else 0.0


def _stamps(block: RowBlock, column: int) -> Stamps:
    stamps = block.stamps[column]
    if isinstance(stamps, InputError):
        raise stamps
    return stamps


def _unit_in_name(name: str, header: Sequence[str]) -> str | None:
    if name == "%time" or (name.endswith("header.stamp") and "%time" in header):
        return "ns"  # As rostopic writes them.
    return next((word for word in reversed(words(name)) if word in SECONDS), None)


def checked_time_unit(unit: str | None) -> str | None:
    """The unit of time that a user gave."""
    if unit is None:
        return None
    spelling = unit.replace("µ", "μ")  # The micro sign, and the Greek letter.
    if spelling not in SECONDS:
        raise unknown("time unit", unit, get_args(TimeUnit))
    return spelling


def is_plan_clock(name: str) -> bool:
    """Whether a clock of this name is that of a plan."""
    return "timefromstart" in squeezed(name)


def find_clocks(columns: Columns, choice: str | None) -> list[Clock]:
    """The column that the user named, or else each one whose name says that it holds times."""
    header = columns.names
    fractions = _nanosecond_columns(header)
    if choice is not None:
        indices = [column_index(header, choice, "time column")]
    elif columns.clocks:
        indices = list(columns.clocks)
    else:
        indices = [i for i, name in enumerate(header) if is_time(name)]
        indices = [i for i in indices if i not in fractions.values()]
    clocks = []
    for i in indices:
        both = (i, fractions[i]) if i in fractions else (i,)
        clocks.append(Clock(header[i], both, _unit_in_name(header[i], header)))
    return clocks


def _nanosecond_columns(header: Sequence[str]) -> dict[int, int]:
    """For each column of whole seconds, the column with its nanoseconds."""
    names = [words(name) for name in header]
    return {
        i: names.index([*name[:-1], ending])
        for i, name in enumerate(names)
        for ending in _NANOSECONDS
        if name and name[-1] in _WHOLE_SECONDS and [*name[:-1], ending] in names
    }


def choose_clock(
    candidates: Sequence[Clock], block: RowBlock, rows: Array, unit: str | None
) -> Times | None:
    """The one candidate that is a clock in these rows, or one of several that agree.

    None if there is none, or if they all stand still, as in a path that a planner has not timed.
    """
    readable, errors = [], []
    for clock in candidates:
        try:
            readable.append(clock.times(block, rows, unit))
        except InputError as error:
            errors.append(error)
    moving = [times for times in readable if rows.sum() < 2 or _ever_changes(times.t[rows])]
    if not moving:
        if errors:
            raise errors[0]
        return None
    running = [times for times in moving if is_running(times.t[rows])] or moving[:1]
    if len(running) > 1 and unit:  # With a unit given, a row counter reads as a clock too.
        no_counters = [x for x in running if not np.allclose(np.diff(x.t), SECONDS[unit])]
        running = no_counters or running
    # A message's own stamp is when it was measured; any other is when it arrived.
    measured = [times for times in running if {"header", "stamp"} <= set(words(times.name))]
    first, *others = measured or running
    for other in others:
        lead = (other.t - first.t)[rows]
        lead = lead[~np.isnan(lead)]
        if len(lead) and np.ptp(lead) > _AGREED * _median_step(first.t[rows]):
            names = listing(repr(times.name) for times in running)
            text = f"the columns {names} could each be the clock, and they disagree."
            raise InputError(Message(text, " Choose one with ", TIME, "."))
    return first


def count_rows(block: RowBlock, rows: Array, rate: float | None, unfit: Sequence[Clock]) -> Times:
    """Times from the order of some rows. A row that could not be read still takes its turn."""
    turns = np.sort(np.concatenate([block.lines[rows], *block.dropped.values()]))
    t = np.searchsorted(turns, block.lines) / (rate or 1)
    name = unfit[0].name if unfit else ""
    if not rate:
        source = finding("no_clock", "The rows have no clock, and were taken as waypoints.")
        return Times(t, name, source, from_clock=False)
    text = f"The rows were taken to come {rate:g} times a second."
    if unfit:
        text += f" Column {name!r} was set aside."
    return Times(t, name, finding("given_rate", text))


def _ever_changes(t: Array) -> bool:
    known = t[~np.isnan(t)]
    return bool((known != known[:1]).any())


def is_running(t: Array) -> bool:
    """Whether these stamps change from most rows to the next, as a clock's do."""
    return bool(np.count_nonzero(np.abs(np.diff(t)) > 0) > (len(t) - 1) / 2)
