"""A timing that takes a given time, longer than the least. Its waits and its ends stay."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ..arguments import Array, positive
from ..errors import InputError, SolveError
from ..messages import Message, Option
from ..paths.kept import KEEP_ENDS
from ..trajectory.curves import Curve, at_pace, on_clock
from .checked import Timing, no_timing, solved_to_pass
from .slowing import TooLongError
from .waits import motion_of, refuse_too_long

_ROUNDING = 1e-12  # Of a duration.
_STAGE = "Timing for the duration"


def checked_duration(duration: float | None) -> float | None:
    """The argument, if it was given."""
    if duration is None:
        return None
    duration = positive(duration, "duration")
    refuse_too_long(duration, "duration")
    return duration


def too_short(duration: float, least: float) -> InputError:
    """The error for a duration below the least. That figure must work as it is printed."""
    text = f"{duration:.10g} s is too short: the limits need at least {least:.10g} s. Give "
    return InputError(Message(text, Option("duration", least), " or more."))


def too_long(duration: float, works: float) -> InputError:
    """The error for a duration that kept ends do not allow. The other figure has been tried."""
    text = f", the arm cannot slow down enough to take {duration:.10g} s. The longest found is "
    return InputError(Message("with ", KEEP_ENDS, text, Option("duration", works), "."))


def shorter_tries(most: float, least: float) -> list[float]:
    """Durations to try for an offer, from the longest that is likely to work towards the least."""
    return [most * (least / most) ** share for share in (0, 0.03, 0.1, 0.25, 0.5)]


def at_duration_or_offer(timing: Timing, duration: float) -> Timing:
    """As `at_duration`, but a duration too long for kept ends is an error with one that works."""
    try:
        return at_duration(timing, duration)
    except TooLongError as error:
        least = timing.curve.duration
        for seconds in shorter_tries(error.seconds, least):
            printed = float(f"{seconds:.4g}")
            with suppress(InputError, SolveError):
                at_duration(timing, printed)
                break
        else:
            printed = least
        raise too_long(duration, printed) from None


def at_duration(timing: Timing, duration: float) -> Timing:
    """The fastest timing, slowed to take so many seconds."""
    least = timing.curve.duration
    if duration < least * (1 - _ROUNDING):
        places = 3 - math.floor(math.log10(least))
        raise too_short(duration, math.ceil(least * 10**places) / 10**places)
    if duration > least * (1 + _ROUNDING):
        timing = _slowed(timing, duration)
    return timing._replace(curve=_lasting(timing.curve, duration))


def _slowed(timing: Timing, duration: float) -> Timing:
    schedule, route = timing.schedule, timing.route
    if timing.is_even or schedule is None or route is None:
        curve = at_pace(timing.curve, timing.curve.duration / duration)
        timing = Timing(curve, timing.constraints, is_even=True)
    else:
        seconds = duration - route.waits.sum()
        if timing.moves_at_an_end:
            try:
                return solved_to_pass(timing.constraints, route, schedule.cells, _STAGE, seconds)
            except TooLongError as error:
                raise TooLongError(error.seconds + route.waits.sum()) from None
        schedule = schedule.at_pace(schedule.duration / seconds)
        timing = timing._replace(curve=motion_of(schedule, route), schedule=schedule)
    peaks = timing.violations()  # A user's bound need not fall with the speed.
    if peaks.fails:
        raise no_timing(peaks)
    return timing


def _lasting(curve: Curve, duration: float) -> Curve:
    """The curve with its end exactly there, where it is already but for rounding."""
    end = curve.edges[0] + duration

    def moved(t: Array) -> Array:
        return np.where(t >= curve.edges[-1], end, t)

    arrivals = None if curve.arrivals is None else moved(curve.arrivals)
    on_time = on_clock(curve, moved(curve.edges), curve.edges)
    return replace(on_time, knots=moved(curve.knots), arrivals=arrivals)
