"""The peak of every quantity of a curve: between its breaks, and at its jumps."""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..arguments import Array
from ..limits.table import Table
from ..robot.manipulator import Manipulator, tree_of
from ..robot.table import table_of
from ..trajectory.curves import ORDERS, Curve
from .cycles import with_differences, with_infinities
from .jumps import Jumps, find_jumps
from .maxima import Maxima
from .proof import Shown, across_gaps, proved_maxima, shown_by_rows
from .sampling import (
    FEW_SAMPLES,
    LEAST_SAMPLES,
    Grid,
    WildSwingError,
    even_grid,
    fine_grid,
    parts_on_grid,
)
from .search import bound_maxima, find_maxima
from .zoning import Zoning

Watch = Callable[
    [Array, Array], None
]  # It is shown the times and the joints' parts of each sample.


class CurvePeaks(NamedTuple):
    """The peaks of one curve on one arm."""

    arm: Manipulator
    table: Table
    curve: Curve
    ceilings: Array  # The highest values that keep the limits, given this curve's rounding.
    smooth: Maxima  # Between the breaks, with all that a recording's rows prove.
    jumps: Jumps  # Those that count.
    end_jumps: Jumps  # Those from and to rest, which count only where there is a period.
    maxima: Maxima  # Everywhere.
    shown: list[Shown]  # What a recording's rows show beside its curve.
    is_bound: Array  # Which maxima are bounds from those rows, and not values of the curve.
    curve_fails: bool  # Whether a limit is broken even without those.
    is_complete: bool = True  # If not, only the joints' own peaks are sure to have been found.
    zoning: Zoning | None = None  # If there is one, its limits stand for the arm's.

    @property
    def over(self) -> Array:
        """Which rows break their limits."""
        return self.maxima.values > self.ceilings

    @property
    def fails(self) -> bool:
        """Whether any does."""
        return bool(self.over.any())


def find_peaks(arm: Manipulator, curve: Curve, watch: Watch | None = None) -> CurvePeaks:
    """Search the curve for the peak of each row of the arm's table."""
    return _search(_Request(arm, table_of(arm), curve, watch, verdict_only=False))


def bound_peaks(arm: Manipulator, curve: Curve, watch: Watch) -> CurvePeaks:
    """Values that no peak passes, from the first samples alone. They may break limits in vain."""
    return _search(_Request(arm, table_of(arm), curve, watch, False, bounds_only=True))


def find_zoned_peaks(arm: Manipulator, curve: Curve, zoning: Zoning) -> CurvePeaks:
    """The same under limits that change on the way. Each value is weighed by those of its time."""
    return _search(_Request(arm, zoning.limits.table, curve, None, False, zoning))


def find_violations(arm: Manipulator, curve: Curve, zoning: Zoning | None = None) -> CurvePeaks:
    """The same verdict in less work. A peak that keeps its limit may be given a little low.

    Its table may have only the limited rows, and the joints' own.
    """
    if zoning:
        table = zoning.limits.table
        return _search(_Request(arm, table, curve, None, table.is_smooth, zoning))
    table = table_of(arm)
    if not table.is_smooth:  # Then the verdict may depend on just which samples are taken.
        return find_peaks(arm, curve)
    return _search(_Request(arm, _limited_rows(table), curve, None, verdict_only=True))


class _Request(NamedTuple):
    arm: Manipulator
    table: Table
    curve: Curve
    watch: Watch | None
    verdict_only: bool
    zoning: Zoning | None = None
    bounds_only: bool = False


@lru_cache(maxsize=8)
def _limited_rows(table: Table) -> Table:
    return table.only(table.limited | table.of_joint)


def _search(request: _Request) -> CurvePeaks:
    curve = request.zoning.with_breaks(request.curve) if request.zoning else request.curve
    knots_suffice = curve.has_dense_knots and request.table.is_smooth
    least = FEW_SAMPLES if knots_suffice or curve.noise is not None else LEAST_SAMPLES
    try:
        grid = fine_grid(curve, tree_of(request.arm).angular, least)
    except WildSwingError:
        # Fewer samples can show no pass, but a limit that they break is broken.
        peaks = _peaks_on(even_grid(curve, least), request)
        if not peaks.fails:
            raise
        return peaks._replace(is_complete=False)
    return _peaks_on(grid, request)


def _peaks_on(grid: Grid, request: _Request) -> CurvePeaks:
    arm, table, curve, watch, verdict_only, zoning, bounds_only = request
    ceilings, time_tolerance = table.ceilings, curve.time_tolerance
    if curve.step is not None:
        # Commands have their peaks on the grid, and each difference doubles their rounding.
        last_bit = np.spacing(np.abs(curve.evaluate(curve.knots[::2], 0)[0]).max(axis=0))
        ceilings = ceilings + table.spread(2 * last_bit * (2 / curve.step) ** ORDERS)
        time_tolerance = np.inf

    def measure(samples: Grid) -> Array:
        q = parts_on_grid(curve, samples)
        if watch:
            watch(samples.t, q)
        return table.at(q)

    def smooth_maxima(floors: Array | float) -> Maxima:
        if bounds_only:
            return bound_maxima(table, measure, grid)
        none = Maxima.none(len(table))
        weighed = zoning.weighed(measure, curve) if zoning else measure
        return find_maxima(table, weighed, grid, ceilings, time_tolerance, none, floors)

    smooth = smooth_maxima(ceilings if verdict_only else -np.inf)
    jumps = find_jumps(curve, table, table.joint_peaks(smooth.values))
    differenced = (table.limited | (not verdict_only)) & (jumps.lowest_orders(table) < table.orders)
    if verdict_only and differenced.any():  # What a jump adds comes on top of the exact peak.
        smooth = smooth_maxima(np.where(differenced, -np.inf, ceilings))
    is_end = np.zeros(len(curve.edges), bool)
    is_end[[0, -1]] = True
    end_jumps = jumps.only(is_end)
    if period := arm.limits.period:
        maxima = with_differences(
            table, curve, jumps, period, smooth, differenced, ceilings, zoning
        )
    else:
        jumps = jumps.only(~is_end)
        maxima = with_infinities(table, jumps, smooth)

    # A bound stands for a peak only where it breaks a limit, but any bound holds the pace down.
    shown = shown_by_rows(table, curve)
    proved = proved_maxima(shown, curve, ceilings)
    is_bound = proved.values > maxima.values
    curve_fails = bool((maxima.values > ceilings).any())
    smooth = smooth.joined_with(proved_maxima(shown, curve, smooth.values))
    in_gap = across_gaps(curve, proved.stretches["start"], proved.stretches["end"])
    told = ~in_gap | is_bound[proved.stretches["row"]]  # Otherwise a gap ends a violation.
    maxima = maxima.joined_with(proved._replace(stretches=proved.stretches[told]))
    return CurvePeaks(
        arm, table, curve, ceilings, smooth, jumps, end_jumps, maxima, shown, is_bound, curve_fails
    )._replace(zoning=zoning)
