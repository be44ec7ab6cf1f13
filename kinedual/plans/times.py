"""The times of a plan's rows."""

import numpy as np

from ..arguments import Array, positive
from ..errors import InputError
from ..robot.manipulator import Manipulator

MAX_ROWS = 2_000_000
NANOSECONDS = 10**9

_USUAL_PERIOD = 0.01
_ROUNDING = 0.5 / NANOSECONDS  # That of the rows' times.
_SHORTEST = 1e-6  # A period has to be long beside the rounding of its stamps.


def period_of(arm: Manipulator, period: float | None) -> float:
    """The time between rows: as given, or the arm's own period, or else 10 ms."""
    period = (arm.limits.period or _USUAL_PERIOD) if period is None else positive(period, "period")
    if period < _SHORTEST:
        raise InputError(f"period must be at least {_SHORTEST:g} s, not {period:g} s.")
    return period


def whole_steps(seconds: Array, period: float) -> Array:
    """The fewest periods that last as long, but for rounding."""
    steps = np.ceil((seconds - _ROUNDING) / period)
    _check_count(int(steps.sum()))
    return steps.astype(int)


def steps_to_reach(times: Array, period: float) -> Array:
    """The first row at or after each of some rising times, but for rounding."""
    _check_count(int(times[-1] / period))
    return np.ceil((times - _ROUNDING) / period).astype(int)


def row_times(count: int, period: float) -> Array:
    """So many times from zero, a period apart, in the whole nanoseconds that ROS can hold."""
    _check_count(count)
    return np.round(np.arange(count) * period * NANOSECONDS) / NANOSECONDS


def _check_count(count: int) -> None:
    if count > MAX_ROWS:
        raise InputError(
            f"the plan would have {count:,} rows, over the limit of {MAX_ROWS:,}. "
            "Give a longer period, or split the path."
        )
