"""Rows that take a given time, to a whole number of them."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import chain

import numpy as np

from ..errors import SolveError
from ..messages import Message, Option, message_of
from ..timing.checked import Timing
from ..timing.duration import at_duration, shorter_tries, too_long, too_short
from ..timing.slowing import TooLongError
from .passing import no_rows
from .tightening import tightened_to_pass
from .times import whole_steps
from .trial import Trial, ways_of


def rows_of_duration(
    timing: Timing, quickest: Trial, duration: float, offers: bool
) -> tuple[Timing, Trial]:
    """The slower timing, and its rows. `quickest` has those of the fastest.

    If it `offers`, the error for kept ends has a duration of which rows were found.
    """
    period = quickest.period
    (steps,) = whole_steps(np.array([duration]), period).tolist()
    if steps < quickest.steps_taken:
        raise too_short(duration, quickest.rows.duration)
    try:
        return _of_steps(timing, quickest, steps)
    except SolveError as error:
        if not (offers and timing.moves_at_an_end):
            raise
        most = steps - 1
        if isinstance(error, TooLongError):
            most = min(most, _steps_for(timing, quickest, error.seconds))
        works = _longest_duration(timing, quickest, most)
        if isinstance(error, TooLongError):
            raise too_long(duration, works) from None
        text = f" None take {duration:.10g} s, but some do with "
        raise SolveError(Message(message_of(error), text, Option("duration", works), ".")) from None


def _steps_for(timing: Timing, quickest: Trial, seconds: float) -> int:
    """The steps that the rows of a timing of so many seconds take, at the most."""
    return quickest.steps_taken + 1 + int((seconds - timing.curve.duration) / quickest.period)


def _longest_duration(timing: Timing, quickest: Trial, most: int) -> float:
    """That of the longest rows that were found to pass, with up to so many steps."""
    least = quickest.steps_taken
    tries = {int(steps) for steps in shorter_tries(most, least) if steps > least}
    for steps in sorted(tries, reverse=True):
        with suppress(SolveError):
            return _of_steps(timing, quickest, steps)[1].rows.duration
    return quickest.rows.duration


def _of_steps(timing: Timing, quickest: Trial, steps: int) -> tuple[Timing, Trial]:
    """Rows of a slower timing, or else the quickest rows with the extra ones spread among them."""
    if steps == quickest.steps_taken:
        return timing, quickest
    seconds = timing.curve.duration + (steps - quickest.steps_taken - 1) * quickest.period
    tries: list[Iterable[tuple[Timing, Trial]]] = [
        [(timing, replace(quickest, steps=steps))],
        _of_timing(timing, quickest, steps, None),
    ]
    try:
        slower = at_duration(timing, seconds)
    except TooLongError:
        raise
    except SolveError:
        pass
    else:
        own = slower.schedule.duration if slower.schedule else None
        tries.insert(0, _of_timing(slower, quickest, steps, own))
    for found, trial in chain(*tries):
        if trial.steps_taken == steps and not trial.failures:
            return found, trial
    raise no_rows(quickest.period)


def _of_timing(
    timing: Timing, quickest: Trial, steps: int, seconds: float | None
) -> Iterator[tuple[Timing, Trial]]:
    """If a schedule has to be found again, it takes these seconds, or else as few as it can."""
    for make in ways_of(timing, quickest.period):
        trial = replace(quickest, make=make, pace=1.0, steps=steps)
        yield timing, tightened_to_pass(timing, trial, seconds) if timing.moves_at_an_end else trial
