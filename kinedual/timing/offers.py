"""What an error offers if an end's speed cannot be kept: a pace that was tried, and that works."""

from collections.abc import Callable

import numpy as np

from ..errors import InputError, SolveError
from ..messages import Message, Option, message_of
from ..paths.kept import KEEP_ENDS, Kept
from .ends import EndError

Attempt = Callable[[Kept, float | None], object]  # The same call, given a Kept and a duration.

_STEPS = 0.98, 0.96, 0.92, 0.85, 0.7, 0.5, 0.5  # Each failure lowers the pace at least so much.
_ROOM = 0.8  # A duration needs room to brake in. Near the highest pace its search takes minutes.


def with_working_pace(
    error: EndError, attempt: Attempt, kept: Kept, duration: float | None
) -> EndError:
    """The error, with a pace of the original at which the same call succeeded."""
    if error.pace is None or kept.end_rates is None:
        return error
    pace = _highest_pace(error.pace, attempt, kept)
    if pace is None:
        return error
    proviso = Message()
    if duration is not None:
        if lower := _pace_up_to(_ROOM * pace, 0, attempt, kept, duration):
            pace = lower
        else:
            proviso = Message(", without this ", Option("duration"))
    speeds = pace * np.abs(kept.end_rates[0]).max(axis=1)
    can = " and ".join(f"{speed:.6g}" for speed in speeds[speeds > 0])
    offer = f" can keep {can}: that is the original at {100 * pace:.3g}% of its pace"
    return EndError(Message(message_of(error), " ", KEEP_ENDS, offer, proviso, "."))


def _highest_pace(likely: float, attempt: Attempt, kept: Kept) -> float | None:
    """With no duration. The solver's estimate can be far too low for a speed far too high."""
    pace = _pace_up_to(likely, 0, attempt, kept, None)
    while pace and pace < 0.5 and (higher := _pace_up_to(2 * pace, pace, attempt, kept, None)):
        pace = higher
    return pace


def _pace_up_to(
    likely: float, above: float, attempt: Attempt, kept: Kept, duration: float | None
) -> float | None:
    """The first that works on the way down from the likely one, while it is `above` that."""
    assert kept.end_rates is not None
    for step in _STEPS:
        pace = float(f"{likely:.3g}")  # As it is printed.
        if pace <= above:
            break
        rates = kept.end_rates * np.array([pace, pace**2])[:, None, None]
        try:
            attempt(kept._replace(end_rates=rates, pace=pace), duration)
        except EndError as error:  # Another limit may bind now, and tell how far to go.
            likely = pace * min(step, error.pace or 1)
        except (InputError, SolveError):
            likely = pace * step
        else:
            return pace
    return None
