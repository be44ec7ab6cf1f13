"""The quickest rows of a timing that keep the limits, both as a plan and as commands."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np

from ..errors import SolveError
from ..messages import Message, Option
from ..paths.route import Route
from ..progress import announce
from ..robot.manipulator import Manipulator
from ..timing.cells import Cells, cells_of
from ..timing.constraints import Constraints
from ..timing.fastest import Timing
from ..timing.schedule import Schedule
from ..timing.solving import solve_schedule
from ..timing.zones import zoning_in_time
from ..trajectory.commands import command_curve
from ..verdict.pace import allowed_pace
from ..verdict.peaks import CurvePeaks, find_violations
from ..verdict.zoning import Zoning
from .rows import PlanRows, integrated_rows, sampled_rows, smoothed_rows

RowsAtPace = Callable[[float], PlanRows]

_HELD = 3  # The rows of standstill that a controller's fourth difference reaches back to.
_WORTH = 0.995  # Rows that need a lower pace than this are worth another way of making them.
_TIGHTENINGS, _SLOWINGS = 4, 12
_SPARE = 0.97  # A limit is tightened this much further than it just has to be.
_MARGIN = 2e-4  # Of the pace. It doubles with each try, since the rows then fall elsewhere.


def _degree(top: int) -> int:
    """That of the rows' spline, under limits up to this order."""
    return 5 if top == 4 else 3


def passing_rows(arms: Sequence[Manipulator], timing: Timing, period: float) -> PlanRows:
    """The quickest rows that were found to pass for each of these arms."""
    announce("Checking the rows")
    best = None
    for make in _ways(arms, timing, period):
        to_beat = best.duration if best else np.inf
        if to_beat * _WORTH > timing.curve.duration + period:
            best = _slowed_to_pass(arms, timing, make, to_beat) or best
    if best is None:
        text = f"no rows {period:g} s apart were found that keep the limits. Try a shorter "
        raise SolveError(Message(text, Option("period"), "."))
    return best


def _ways(arms: Sequence[Manipulator], timing: Timing, period: float) -> Iterator[RowsAtPace]:
    """The surest first. Each of the others saves a few rows on some timings, but may fail."""
    degree = _degree(timing.constraints.top)
    if timing.schedule and (route := timing.route):
        schedule = _tightened(arms, timing.constraints, timing.schedule, route, period)
        yield partial(smoothed_rows, schedule, route, period, degree)
        if degree == 3 and not route.holds_speed:
            yield partial(integrated_rows, schedule, route, period)
        if route.waits.any() or route.zones:  # Plain samples know nothing of those.
            return
    yield partial(sampled_rows, timing.curve, period, degree)
    yield partial(sampled_rows, timing.curve, period, None)


def _slowed_to_pass(
    arms: Sequence[Manipulator], timing: Timing, make: RowsAtPace, to_beat: float
) -> PlanRows | None:
    """The rows at the highest pace, up to 1, that was found to pass, if they take less time."""
    pace = 1.0
    for attempt in range(_SLOWINGS):
        rows = make(pace)
        if rows.duration >= to_beat:
            break
        failures = _failures(arms, timing.constraints.zoning, rows)
        if not failures:
            return rows
        most = _mending_pace(failures)
        if not (timing.route and timing.route.holds_speed):
            # The rows were stretched to a whole number, so the next try has at least one more.
            most = min(most, 1 - 1 / len(rows.t))
        pace *= most * (1 - _MARGIN * 2**attempt)
    return None


def _failures(
    arms: Sequence[Manipulator], zoning: Zoning | None, rows: PlanRows
) -> list[CurvePeaks]:
    """The peaks of the rows as commands and as a plan, wherever those break a limit."""
    before, after = (0 if moving else _HELD for moving in rows.moving_ends())
    held = np.pad(rows.parts[0], ((before, after), (0, 0)), "edge")
    step = rows.duration / (len(rows.t) - 1)
    stream = command_curve(step * (np.arange(len(held)) - before), held)
    curve = rows.curve()
    zoning = zoning_in_time(zoning, rows.times_at)
    found = [find_violations(arms[0], stream, zoning)]
    found += [find_violations(arm, curve, zoning) for arm in arms]
    return [peaks for peaks in found if peaks.fails]


def _mending_pace(failures: Sequence[CurvePeaks]) -> float:
    """A pace that would mend the failures. Closer rows mend those for which there is none."""
    paces = map(allowed_pace, failures)
    return min((pace if pace and pace < 1 else 0.9 for pace in paces), default=1.0)


def _tightened(
    arms: Sequence[Manipulator],
    constraints: Constraints,
    schedule: Schedule,
    route: Route,
    period: float,
) -> Schedule:
    """The schedule with lower limits where its rows break them, if that beats slowing all of it."""
    best, shortest = schedule, np.inf
    attempts = _TIGHTENINGS + 1 if schedule.is_closed_form.any() else _TIGHTENINGS
    for attempt in range(attempts + 1):
        rows = smoothed_rows(schedule, route, period, _degree(constraints.top), 1.0)
        failures = _failures(arms, constraints.zoning, rows)
        pace = _mending_pace(failures)
        if rows.duration / pace < shortest:
            best, shortest = schedule, rows.duration / pace
        if pace > _WORTH or attempt == attempts:
            break
        if schedule.is_closed_form.any():  # Only the solver's cells can take lower limits.
            cells = cells_of(schedule.track, constraints, constraints.sets_on(schedule.track))
        else:
            cells = _with_lower_limits(schedule, rows, failures, period)
        schedule, _ = solve_schedule(schedule.track, constraints, cells, "Timing for the rows")
    return best


def _with_lower_limits(
    schedule: Schedule, rows: PlanRows, failures: Sequence[CurvePeaks], period: float
) -> Cells:
    """The schedule's cells, with a lower share of the limits near each of its rows' failures."""
    shares = np.ones(len(schedule.durations))
    inner_edges = schedule.edges[1:-1]
    for peaks in failures:
        for row, start, end, value, _ in peaks.maxima.stretches.tolist():
            near = np.interp([start - period, end + period], rows.t, rows.origins)
            first, last = np.searchsorted(inner_edges, near)
            share = np.clip(_SPARE * peaks.table.limits[row] / value, 0.1, _SPARE)
            shares[first : last + 1] = np.minimum(shares[first : last + 1], share)
    return schedule.cells._replace(limit_share=schedule.cells.limit_share * shares)
