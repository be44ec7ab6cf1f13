"""The quickest rows of a timing that keep the limits, both as a plan and as commands."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..errors import SolveError
from ..messages import Message, Option
from ..progress import announce
from ..robot.manipulator import Manipulator
from ..timing.checked import Timing
from ..timing.ends import EndError
from .tightening import WORTH, mended_by_leg, tightened, tightened_to_pass
from .trial import Trial, ways_of

_SLOWINGS = 12
_MARGIN = 2e-4  # Of the pace. It doubles with each try, since the rows then fall elsewhere.
_ROOM = 0.98  # The first pace of the original to try, if its ends leave the rows no room.


def passing_rows(arms: Sequence[Manipulator], timing: Timing, period: float) -> Trial:
    """The quickest rows that were found to pass for each of these arms."""
    announce("Checking the rows")
    first = Trial(arms, timing.constraints.zoning, period, next(ways_of(timing, period)))
    if timing.moves_at_an_end:
        trial = tightened_to_pass(timing, first)
        if trial.failures:
            text = f"no rows {period:g} s apart were found that keep both the limits and the ends. "
            raise EndError(Message(text, "A shorter ", Option("period"), " may help."), _ROOM)
        return trial
    mend = mended_by_leg if timing.route and timing.route.zones else tightened
    timing, first = mend(timing, first)
    _, *other_ways = ways_of(timing, period)
    best = _slowed_to_pass(timing, first, np.inf)
    for make in other_ways:
        to_beat = best.rows.duration if best else np.inf
        if to_beat * WORTH > timing.curve.duration + period:
            best = _slowed_to_pass(timing, replace(first, make=make), to_beat) or best
    if best is None:
        raise no_rows(period)
    return best


def no_rows(period: float) -> SolveError:
    """The error for a timing of which no rows pass."""
    text = f"no rows {period:g} s apart were found that keep the limits. Try a shorter "
    return SolveError(Message(text, Option("period"), "."))


def _slowed_to_pass(timing: Timing, trial: Trial, to_beat: float) -> Trial | None:
    """The rows at the highest pace, up to 1, that was found to pass, if they take less time."""
    for attempt in range(_SLOWINGS):
        if trial.rows.duration >= to_beat:
            break
        if not trial.failures:
            return trial
        most = trial.mending_pace
        if not (timing.route and timing.route.holds_speed):
            # The rows were stretched to a whole number, so the next try has at least one more.
            most = min(most, 1 - 1 / len(trial.rows.t))
        trial = replace(trial, pace=trial.pace * most * (1 - _MARGIN * 2**attempt))
    return None
