"""When a motion that never turns back first reaches some distances along its track."""

from collections.abc import Callable

import numpy as np

from ..arguments import Array
from ..paths.parameter import PRECISION

_HALVINGS = 20  # A chord of what is then left of an interval is exact but for rounding.


def passing_times(
    progress: Callable[[Array], Array], t: Array, s: Array, stops: Array, distances: Array
) -> Array:
    """`progress` is the distance at any times. It is s at the times t, of which some are stops.

    A distance that is a stop's but for rounding is that stop's, since the arm is slow to cover even
    that much there. Likewise for any other s, so that a result is exactly on a break.
    """
    stop = stops[_nearest(s[stops], distances)]
    nearest = np.where(np.abs(s[stop] - distances) <= PRECISION, stop, _nearest(s, distances))
    times = t[nearest]
    between = np.abs(s[nearest] - distances) > PRECISION
    if not between.any():
        return times

    wanted = distances[between]
    after = np.searchsorted(s, wanted).clip(1, len(s) - 1)
    early, late = t[after - 1], t[after]
    for _ in range(_HALVINGS):
        middle = (early + late) / 2
        is_past = progress(middle) >= wanted
        early, late = np.where(is_past, early, middle), np.where(is_past, middle, late)
    start, end = progress(early), progress(late)
    share = np.divide(wanted - start, end - start, out=np.ones(len(wanted)), where=end > start)
    times[between] = early + share.clip(0, 1) * (late - early)
    return times


def _nearest(values: Array, wanted: Array) -> Array:
    """The index of the nearest of some rising values to each of those that are wanted."""
    return np.searchsorted((values[:-1] + values[1:]) / 2, wanted)
