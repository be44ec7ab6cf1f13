"""The fastest even pace at which a curve keeps the limits on its rates."""

import math
from collections.abc import Callable

import numpy as np

from .cycles import differences
from .demands import Demands

_PRECISION = 1e-12
_ATTEMPTS = 40
_STRIDE, _FARTHEST = 5, 20  # In the log of the pace: the longest step, and where the search ends.


def allowed_pace(demands: Demands) -> float | None:
    """The largest λ for which q(λ t) keeps the limits. None if no λ does, or if every one does."""
    signals, period = demands.signals, demands.signals.arm.limits.period
    limited = (signals.limits < np.inf) & (signals.orders > 0)
    orders, limits = signals.orders[limited], signals.limits[limited]
    moving = demands.smooth.values > signals.rounding(demands.smooth.values)
    shares = np.where(moving, demands.smooth.values, 0)[limited] / limits
    pace = (shares ** (1 / orders)).max(initial=0)
    pace = 1 / float(pace) if pace else math.inf
    lowest = demands.jumps.lowest(signals.arm.dof + 2)[signals.movers][limited]
    if not (lowest < orders).any():
        return pace if pace < math.inf else None
    if not period:
        return None

    none = np.full(len(signals), np.inf)

    def excess(log_pace: float) -> float:
        """The log of the worst share of a limit. At the pace λ, a cycle spans λ T of the curve."""
        cycle, smooth = period * math.exp(log_pace), demands.smooth
        found = differences(signals, demands.curve, demands.jumps, cycle, smooth, limited, none)
        shares = np.maximum(found.values[limited] / limits, np.finfo(float).tiny)
        return float((np.log(shares) + orders * log_pace).max())

    log_pace = _last_zero(excess, math.log(pace), 1 / max(int(lowest.min()), 1))
    return None if log_pace is None else math.exp(log_pace)


def _last_zero(excess: Callable[[float], float], most: float, run: float) -> float | None:
    """Where a rising function reaches zero, from below and up to the most.

    Its slope is expected to be at least 1 / run. A jump in position makes it level out.
    """
    from scipy.optimize import brentq

    tried: dict[float, float] = {}

    def noted(x: float) -> float:
        if x not in tried:
            tried[x] = excess(x)
        return 0.0 if abs(tried[x]) <= _PRECISION else tried[x]

    x = most if most < math.inf else 0.0
    for attempt in range(_ATTEMPTS):
        if (value := noted(x)) == 0 or (value < 0 and x == most):
            return x
        if min(tried.values()) < 0 < max(tried.values()):
            break
        x = min(x - np.clip(value * run * 2**attempt, -_STRIDE, _STRIDE), most)
        if abs(x) > _FARTHEST:
            return None
    else:
        return None
    low = max(x for x, value in tried.items() if value < 0)
    high = min((x for x, value in tried.items() if value > 0), key=lambda x: abs(x - low))
    brentq(noted, low, high, xtol=_PRECISION, maxiter=_ATTEMPTS, disp=False)
    return max(x for x, value in tried.items() if value <= _PRECISION)
