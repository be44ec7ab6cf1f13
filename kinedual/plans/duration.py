"""Rows that take a given time, to a whole number of them."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ..errors import SolveError
from ..timing.checked import Timing
from ..timing.duration import at_duration, too_short
from .passing import no_rows
from .tightening import tightened_to_pass
from .times import whole_steps
from .trial import Trial, ways_of


def rows_of_duration(timing: Timing, quickest: Trial, duration: float) -> tuple[Timing, Trial]:
    """The slower timing, and its rows. `quickest` has those of the fastest."""
    (steps,) = whole_steps(np.array([duration]), quickest.period).tolist()
    if steps < quickest.steps_taken:
        raise too_short(duration, quickest.rows.duration)
    if steps == quickest.steps_taken:
        return timing, quickest
    for slower, trial in _trials(timing, quickest, steps):
        if trial.steps_taken == steps and not trial.failures:
            return slower, trial
    raise no_rows(quickest.period)


def _trials(timing: Timing, quickest: Trial, steps: int) -> Iterator[tuple[Timing, Trial]]:
    """Rows of a slower timing, and then the quickest rows with the extra ones spread among them."""
    seconds = timing.curve.duration + (steps - quickest.steps_taken - 1) * quickest.period
    with suppress(SolveError):
        slower = at_duration(timing, seconds)
        yield from _of_timing(
            slower, quickest, steps, slower.schedule.duration if slower.schedule else None
        )
    yield timing, replace(quickest, steps=steps)
    yield from _of_timing(timing, quickest, steps, None)


def _of_timing(
    timing: Timing, quickest: Trial, steps: int, seconds: float | None
) -> Iterator[tuple[Timing, Trial]]:
    """If a schedule has to be found again, it takes these seconds, or else as few as it can."""
    for make in ways_of(timing, quickest.period):
        trial = replace(quickest, make=make, pace=1.0, steps=steps)
        yield timing, tightened_to_pass(timing, trial, seconds) if timing.moves_at_an_end else trial
