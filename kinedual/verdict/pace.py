"""The fastest even pace at which a curve keeps the limits on its rates."""

import math
from collections.abc import Callable

import numpy as np

from ..arguments import Array
from ..trajectory.curves import at_pace
from .controller import unaltered_table
from .cycles import with_differences
from .peaks import CurvePeaks, find_peaks

_PRECISION = 1e-12
_ATTEMPTS = 40
_STRIDE, _FARTHEST = 5, 20  # In the log of the pace: the longest step, and where the search ends.


def allowed_pace(peaks: CurvePeaks) -> float | None:
    """The largest λ for which q(λ t) keeps the limits. None if no λ does, or if every one does."""
    table, period = unaltered_table(peaks), peaks.arm.limits.period
    limited = table.limited & (table.orders > 0)
    orders, limits = table.orders[limited], table.limits[limited]
    lowest_jumps = peaks.jumps.lowest_orders(table)[limited]
    jumps_matter = (lowest_jumps < orders).any()
    if jumps_matter and not period:
        return None
    if not table.kinematic[limited].all():
        return _pace_by_trial(peaks, limited, limits)

    # Between the jumps, a rate of order k scales with the k-th power of the pace.
    smooth = peaks.smooth.values
    shares = np.where(smooth > table.rounding(smooth), smooth, 0)[limited] / limits
    slowing = float((shares ** (1 / orders)).max(initial=0))
    smooth_pace = 1 / slowing if slowing else math.inf
    if not jumps_matter or not period:
        return smooth_pace if slowing else None

    no_ceilings = np.full(len(table), np.inf)

    def excess(log_pace: float) -> float:
        """The log of the worst share of a limit. At the pace λ, a cycle spans λ T of the curve."""
        cycle = period * math.exp(log_pace)
        found = with_differences(
            table, peaks.curve, peaks.jumps, cycle, peaks.smooth, limited, no_ceilings
        )
        return float((_log(found.values[limited] / limits) + orders * log_pace).max())

    return _highest_pace(excess, smooth_pace, least_slope=max(int(lowest_jumps.min()), 1))


def _pace_by_trial(peaks: CurvePeaks, limited: Array, limits: Array) -> float | None:
    """For a quantity that scales by no rule, such as one with a share from gravity."""

    def excess(log_pace: float) -> float:
        trial = find_peaks(peaks.arm, at_pace(peaks.curve, math.exp(log_pace)))
        return float(_log(trial.maxima.values[limited] / limits).max())

    return _highest_pace(excess, math.inf, least_slope=1)


def _log(shares: Array) -> Array:
    return np.log(np.maximum(shares, np.finfo(float).tiny))


def _highest_pace(excess: Callable[[float], float], most: float, least_slope: int) -> float | None:
    """The pace, up to the most, at whose log a rising function comes up to zero.

    The least slope is only expected. A jump in position, or gravity, makes the function level out.
    """
    from scipy.optimize import brentq

    tried: dict[float, float] = {}

    def cached_excess(x: float) -> float:
        if x not in tried:
            tried[x] = excess(x)
        return 0.0 if abs(tried[x]) <= _PRECISION else tried[x]

    # Take longer and longer steps, until there is a trial on each side.
    top = math.log(most)
    x = top if top < math.inf else 0.0
    for attempt in range(_ATTEMPTS):
        value = cached_excess(x)
        if value == 0 or (value < 0 and x == top):
            return math.exp(x)
        if min(tried.values()) < 0 < max(tried.values()):
            break
        x = min(x - np.clip(value * (1 / least_slope) * 2**attempt, -_STRIDE, _STRIDE), top)
        if abs(x) > _FARTHEST:
            return None
    else:
        return None
    low = max(x for x, value in tried.items() if value < 0)
    high = min((x for x, value in tried.items() if value > 0), key=lambda x: abs(x - low))
    brentq(cached_excess, low, high, xtol=_PRECISION, maxiter=_ATTEMPTS, disp=False)
    return math.exp(max(x for x, value in tried.items() if value <= _PRECISION))
