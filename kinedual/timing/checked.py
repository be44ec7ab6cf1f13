"""Timing: a route's schedule once it has passed the check, with what it takes to get it there."""

from typing import NamedTuple

import numpy as np

from ..arguments import Array
from ..errors import InputError, SolveError, where
from ..findings import finding
from ..paths.route import Route
from ..trajectory.curves import Curve
from ..verdict.pace import allowed_pace
from ..verdict.peaks import CurvePeaks, find_violations
from .cells import Cells
from .constraints import Constraints
from .legs import slow_down
from .schedule import Schedule
from .solving import solve_schedule
from .waits import motion_of, times_with_waits, without_waits
from .zones import zoning_in_time

_MARGIN = 1e-4  # In pace, for the peaks between samples. It mostly saves a second check.
_CHECKS = 4
# A motion with an end at speed cannot be slowed as a whole. Its margin is a share of the limits,
# which grows from nothing over some cells, since the end itself may be at a limit.
_END_MARGINS = 1e-3, 3e-3, 1e-2, 3e-2
_TAPER = 16
_STALLED = finding(
    "stalled",
    "The search for the fastest timing stalled. This one keeps every limit, but a faster one may "
    "exist; a tolerance often helps.",
)


class Timing(NamedTuple):
    """A motion that has passed the check."""

    curve: Curve
    constraints: Constraints
    schedule: Schedule | None = None  # The best that was found. It leaves out the waits.
    route: Route | None = None  # That schedule's.
    is_even: bool = False  # Whether the curve is instead the path's own timing, at another pace.

    @property
    def moves_at_an_end(self) -> bool:
        """Whether it keeps an end at speed, so that it cannot be slowed as a whole."""
        return self.route is not None and bool(self.route.track.end_rates.any())

    def times_at(self, distances: Array) -> Array:
        """When the schedule's motion first gets to some distances along its route."""
        assert self.schedule and self.route
        return times_with_waits(self.schedule, self.route, distances)

    def violations(self) -> CurvePeaks:
        """Under the limits that hold at each time."""
        zoning = zoning_in_time(self.constraints.zoning, self.times_at)
        return find_violations(self.constraints.arm, self.curve, zoning)


def slowed_to_pass(
    constraints: Constraints, route: Route, schedule: Schedule, converged: bool
) -> Timing:
    """A schedule from rest to rest, slowed until the check passes it."""
    for _ in range(_CHECKS):
        schedule = schedule.at_pace(1 - _MARGIN)
        timing, peaks = _checked(constraints, route, schedule, converged)
        if not peaks.fails:
            return timing
        pace = allowed_pace(peaks)
        if pace is None:
            break
        failing = without_waits(schedule, route, peaks.maxima.times[peaks.over])
        schedule = slow_down(schedule, min(pace, 1), failing)
    raise no_timing(peaks)


def solved_to_pass(
    constraints: Constraints, route: Route, cells: Cells, stage: str, seconds: float | None = None
) -> Timing:
    """A schedule with an end at speed, solved with wider margins until the check passes it.

    If `seconds` is given it takes so long, without its waits.
    """
    for margin in _END_MARGINS:
        index = np.arange(len(cells.length))
        from_ends = np.minimum(index, index[::-1])
        shares = 1 - margin * np.minimum(from_ends / _TAPER, 1)
        if seconds is None or margin > _END_MARGINS[0]:  # The fastest timing's cells have theirs.
            cells = cells._replace(limit_share=np.minimum(cells.limit_share, shares))
        schedule, converged = solve_schedule(route.track, constraints, cells, stage, seconds)
        timing, peaks = _checked(constraints, route, schedule, converged)
        if not peaks.fails:
            return timing
        failing = without_waits(schedule, route, peaks.maxima.stretches["time"])
        split = np.zeros(len(schedule.durations), bool)
        split[np.searchsorted(schedule.edges[1:-1], failing)] = True
        cells = schedule.cells.halved(split)
    raise no_timing(peaks)


def no_timing(peaks: CurvePeaks) -> SolveError:
    """The error for a motion that fails, and cannot be mended."""
    i = peaks.over.argmax()
    share = (peaks.maxima.times[i] - peaks.curve.edges[0]) / peaks.curve.duration
    return SolveError(
        f"no timing was found that keeps the limit on {peaks.table[i].label}, near "
        f"{share:.0%} of the way. Try another tolerance."
    )


def _checked(
    constraints: Constraints, route: Route, schedule: Schedule, converged: bool
) -> tuple[Timing, CurvePeaks]:
    curve = motion_of(schedule, route, () if converged else (_STALLED,))
    timing = Timing(curve, constraints, schedule, route)
    peaks = timing.violations()
    # A zone may have a range or a bound of its own, which its geometry breaks at any speed.
    broken = np.flatnonzero(peaks.over & (peaks.table.orders == 0))
    if len(broken) and route.zones:
        t = peaks.maxima.times[broken[:1]]
        edges = route.track.edges[[(zone.first, zone.end) for zone in route.zones]]
        starts, ends = timing.times_at(edges.ravel()).reshape(-1, 2).T
        (inside,) = np.nonzero((starts <= t) & (t <= ends))
        place = f" in {route.zones[inside[0]].name}" if len(inside) else ""
        raise InputError(
            f"{peaks.table[broken[0]].label} breaks its limit{place}, where the path passes "
            f"{where(curve.evaluate(t, 0)[0, 0])}. No timing mends that."
        )
    return timing, peaks
