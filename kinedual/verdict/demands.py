"""What a curve demands of every signal: between its breaks, and at its jumps."""

from typing import NamedTuple

import numpy as np

from ..arguments import Array
from ..robot.serial import geometry_of
from ..trajectory.curves import ORDERS, Curve
from .cycles import differences, infinities
from .jumps import Jumps, find_jumps
from .sampling import FEW_SAMPLES, LEAST_SAMPLES, Grid, fine_grid, sampled
from .search import Found, nothing, search
from .signals import Signals


class Demands(NamedTuple):
    """The peaks of one curve on one arm."""

    signals: Signals
    curve: Curve
    ceilings: Array  # The highest values that keep the limits, given this curve's rounding.
    smooth: Found  # Between the breaks.
    jumps: Jumps  # Those that count.
    abrupt: Jumps  # Those at the ends, which count only where there is a period.
    found: Found  # Everywhere.

    @property
    def over(self) -> Array:
        """Which signals break their limits."""
        return self.found.values > self.ceilings


def demands_of(signals: Signals, curve: Curve) -> Demands:
    """Search the curve."""
    least = LEAST_SAMPLES if curve.noise is None else FEW_SAMPLES
    grid = fine_grid(curve, geometry_of(signals.arm).angular, least)
    period = signals.arm.limits.period
    ceilings, time_tolerance = signals.ceilings, curve.time_tolerance
    if curve.step is not None:
        # Commands have their peaks on the grid, and each difference doubles their rounding.
        last_bit = np.spacing(np.abs(curve.evaluate(curve.knots[::2], 0)[0]).max(axis=0))
        ceilings, time_tolerance = (
            ceilings + signals.spread(2 * last_bit * (2 / curve.step) ** ORDERS),
            np.inf,
        )

    def measure(samples: Grid) -> Array:
        return signals.at(sampled(curve, samples))

    smooth = search(signals, measure, grid, ceilings, time_tolerance, nothing(signals))
    jumps = find_jumps(curve, signals, smooth.values)
    ends = np.isin(np.arange(len(curve.edges)), [0, len(curve.edges) - 1])
    abrupt = jumps.only(ends)
    if period:
        found = differences(signals, curve, jumps, period, smooth, signals.orders > 0, ceilings)
    else:
        found = infinities(signals, jumps := jumps.only(~ends), smooth)
    return Demands(signals, curve, ceilings, smooth, jumps, abrupt, found)
