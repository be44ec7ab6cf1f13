"""Unknowns that take a given time between ends at speed, where no even pace can be used."""

from collections.abc import Callable

import numpy as np

from ..arguments import Array
from ..errors import SolveError
from .schedule import Schedule

_TRIES = 16
_NEAR = 1.01  # Timings with durations in this ratio are so alike that a mean keeps the limits.
_SLOWEST = 1e-6  # The search ends at this pace,
_FLAT = 1e-3  # or where the duration follows the pace by less than this share.


class TooLongError(SolveError):
    """The arm cannot brake enough to take so long. It can take these `seconds`."""

    def __init__(self, seconds: float) -> None:
        super().__init__("no timing was found that takes so long.")
        self.seconds = seconds


def slowed_unknowns(
    nearest_to: Callable[[Array], tuple[Array, bool]],
    schedule_of: Callable[[Array], Schedule],
    fastest: Array,
    seconds: float,
) -> Array:
    """The unknowns that keep the limits and are nearest to the fastest at some lower pace.

    A search finds two paces that take a little less and a little more. Their mean takes the time.
    """
    from scipy.optimize import brentq

    def excess(x: Array) -> float:
        return float(np.log(schedule_of(x).duration / seconds))

    # The log of a pace, with its excess and its unknowns.
    least = excess(fastest)
    short, long = (0.0, least, fastest), None
    if least > 0:
        raise SolveError(
            f"no timing was found that takes as little as {seconds:g} s between waits."
        )
    for attempt in range(_TRIES):
        if long is None:
            log_pace = short[0] + (short[1] - np.log(_NEAR) / 2) * 2**attempt
            if log_pace < np.log(_SLOWEST):
                break
        elif long[1] - short[1] < np.log(_NEAR):
            break
        else:  # It aims a little beyond the root, on the side that is further off.
            aim = np.log(_NEAR) / 3 * np.sign(long[1] + short[1])
            log_pace = np.interp(aim, [short[1], long[1]], [short[0], long[0]])
        x, _ = nearest_to(fastest * np.exp(2 * log_pace))
        found = (log_pace, excess(x), x)
        if (
            long is None
            and found[1] < 0
            and abs(found[1] - short[1]) < _FLAT * (short[0] - log_pace)
        ):
            break
        short, long = (found, long) if found[1] < 0 else (short, found)
    if long is None:
        raise TooLongError(seconds * np.exp(max(short[1] - np.log(_NEAR), (short[1] + least) / 2)))
    first, change = short[2], long[2] - short[2]
    return first + change * brentq(lambda share: excess(first + share * change), 0, 1, xtol=1e-15)
