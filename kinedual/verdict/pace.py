"""The fastest even pace at which a curve keeps the limits on its rates."""

import math
from collections.abc import Callable
from functools import cache

import numpy as np

from ..arguments import Array
from ..limits.table import Table
from ..trajectory.curves import at_pace, parts_at_pace
from .controller import unaltered_table
from .cycles import with_differences
from .peaks import CurvePeaks, find_violations
from .proof import across_gaps

_PRECISION = 1e-12
_ATTEMPTS = 40
_STATES, _ROUNDS = 1024, 6
_STRIDE, _FARTHEST = 5, 20  # In the log of the pace: the longest step, and where the search ends.


def allowed_pace(peaks: CurvePeaks) -> float | None:
    """The largest λ for which q(λ t) keeps the limits. None if no λ does, or if every one does."""
    table = unaltered_table(peaks)
    limited = table.limited & (table.orders > 0)
    feels_a_jump = peaks.jumps.lowest_orders(table) < table.orders
    if (limited & feels_a_jump).any() and not peaks.arm.limits.period:
        return None
    pace = _pace_by_rule(peaks, table, limited & table.scale_with_pace)
    if pace is not None and (others := limited & ~table.scale_with_pace).any():
        pace = _pace_by_trial(peaks, others, most=pace)
    return None if pace == math.inf else pace


def _pace_by_rule(peaks: CurvePeaks, table: Table, limited: Array) -> float | None:
    """For the rows that scale with the pace. It is infinite if those do not bound the motion."""
    period = peaks.arm.limits.period
    orders, limits = table.orders[limited], table.limits[limited]
    lowest_jumps = peaks.jumps.lowest_orders(table)[limited]

    # Between the jumps, a rate of order k scales with the k-th power of the pace.
    smooth = peaks.smooth.values
    shares = np.where(smooth > table.rounding(smooth), smooth, 0)[limited] / limits
    slowing = float((shares ** (1 / orders)).max(initial=0))
    smooth_pace = 1 / slowing if slowing else math.inf
    if not (lowest_jumps < orders).any() or not period:
        return smooth_pace

    no_ceilings = np.full(len(table), np.inf)

    def excess(log_pace: float) -> float:
        """The log of the worst share of a limit. At the pace λ, a cycle spans λ T of the curve."""
        cycle = period * math.exp(log_pace)
        found = with_differences(
            table, peaks.curve, peaks.jumps, cycle, peaks.smooth, limited, no_ceilings, peaks.zoning
        )
        return float((_log(found.values[limited] / limits) + orders * log_pace).max())

    return _highest_pace(excess, smooth_pace, least_slope=max(int(lowest_jumps.min()), 1))


def _pace_by_trial(peaks: CurvePeaks, rows: Array, most: float) -> float | None:
    """For quantities that scale by no rule, such as torque with its share from gravity.

    A few states give a pace cheaply. A search at that pace then finds the peaks that they missed,
    whose states join them. Each round about doubles the digits.
    """
    curve, table = peaks.curve, peaks.table.only(rows)
    start, top = curve.edges[0], int(table.orders.max()) + 1
    times = np.r_[np.linspace(start, curve.edges[-1], _STATES), peaks.maxima.times[rows]]
    times = times[~across_gaps(curve, times, np.nextafter(times, np.inf))]
    states, zoning = curve.evaluate(times, top), peaks.zoning

    def excess_of_states(log_pace: float) -> float:
        values = table.at(parts_at_pace(states, math.exp(log_pace)))[0]
        if zoning:
            values *= zoning.limits.weights[:, rows][zoning.sets_at(times)].T
        return float(_log(values.max(axis=1) / table.limits).max())

    @cache
    def peaks_at(log_pace: float) -> tuple[Array, Array]:
        """The values of these rows' peaks, and their times."""
        found = peaks
        if log_pace:
            pace = math.exp(log_pace)
            paced = zoning and zoning._replace(changes=start + (zoning.changes - start) / pace)
            found = find_violations(peaks.arm, at_pace(curve, pace), paced)
        own = rows if zoning else [found.table.indices[row.key][0] for row in table]
        return found.maxima.values[own], found.maxima.times[own]

    def excess(log_pace: float) -> float:
        return float(_log(peaks_at(log_pace)[0] / table.limits).max())

    for attempt in range(_ROUNDS):
        pace = _highest_pace(excess_of_states, most, least_slope=1)
        if pace is None or (attempt and pace >= most):  # What binds lies at a jump, or in the rows.
            break
        if excess(math.log(pace)) <= _PRECISION:
            return pace
        missed = (start + (peaks_at(math.log(pace))[1] - start) * pace).clip(*curve.span)
        times = np.r_[times, missed]
        states = np.concatenate([states, curve.evaluate(missed, top)], axis=1)
        most = pace
    return _highest_pace(excess, most, least_slope=1)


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
