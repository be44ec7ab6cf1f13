"""The quickest rows of a timing that keep the limits, both as a plan and as commands."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from ..errors import KinedualError, SolveError
from ..messages import Message, Option
from ..progress import announce
from ..robot.manipulator import Manipulator
from ..timing.cells import Cells, cells_of
from ..timing.checked import Timing
from ..timing.schedule import Schedule
from ..timing.solving import solve_schedule
from ..timing.zones import zoning_in_time
from ..trajectory.commands import command_curve
from ..trajectory.curves import Curve
from ..verdict.pace import allowed_pace
from ..verdict.peaks import CurvePeaks, find_violations
from ..verdict.zoning import Zoning
from .rows import PlanRows, integrated_rows, sampled_rows, smoothed_rows

Way = Callable[[float, int | None], PlanRows]  # From a pace, and perhaps a number of steps.

_HELD = 3  # The rows of standstill that a controller's fourth difference reaches back to.
_WORTH = 0.995  # Rows that need a lower pace than this are worth another way of making them.
_TIGHTENINGS, _SLOWINGS = 4, 12
_STAGE = "Timing for the rows"
_SPARE = 0.97  # A limit is tightened this much further than it just has to be.
_MARGIN = 2e-4  # Of the pace. It doubles with each try, since the rows then fall elsewhere.


@dataclass(frozen=True)
class Trial:
    """Some rows, which are made and checked once, and only if they are asked for."""

    arms: Sequence[Manipulator]  # The rows have to pass for each.
    zoning: Zoning | None  # By distance.
    period: float
    make: Way
    pace: float = 1.0
    steps: int | None = None

    @cached_property
    def rows(self) -> PlanRows:
        """The setpoints."""
        return self.make(self.pace, self.steps)

    @cached_property
    def curve(self) -> Curve:
        """The motion that a controller makes of them."""
        return self.rows.curve()

    @property
    def steps_taken(self) -> int:
        """From the first row to the last."""
        return len(self.rows.t) - 1

    @cached_property
    def failures(self) -> list[CurvePeaks]:
        """The peaks of the rows as commands and as a plan, wherever those break a limit."""
        before, after = (0 if moving else _HELD for moving in self.rows.moving_ends())
        held = np.pad(self.rows.parts[0], ((before, after), (0, 0)), "edge")
        step = self.rows.duration / self.steps_taken
        stream = command_curve(step * (np.arange(len(held)) - before), held)
        zoning = zoning_in_time(self.zoning, self.rows.times_at)
        found = [find_violations(self.arms[0], stream, zoning)]
        found += [find_violations(arm, self.curve, zoning) for arm in self.arms]
        return [peaks for peaks in found if peaks.fails]


def passing_rows(arms: Sequence[Manipulator], timing: Timing, period: float) -> Trial:
    """The quickest rows that were found to pass for each of these arms."""
    announce("Checking the rows")
    first = Trial(arms, timing.constraints.zoning, period, next(ways_of(timing, period)))
    if timing.moves_at_an_end:
        trial = tightened_to_pass(timing, first)
        if trial.failures:
            raise no_rows(period)
        return trial
    timing, first = _tightened(timing, first)
    _, *other_ways = ways_of(timing, period)
    best = _slowed_to_pass(timing, first, np.inf)
    for make in other_ways:
        to_beat = best.rows.duration if best else np.inf
        if to_beat * _WORTH > timing.curve.duration + period:
            best = _slowed_to_pass(timing, replace(first, make=make), to_beat) or best
    if best is None:
        raise no_rows(period)
    return best


def no_rows(period: float) -> SolveError:
    """The error for a timing of which no rows pass."""
    text = f"no rows {period:g} s apart were found that keep the limits. Try a shorter "
    return SolveError(Message(text, Option("period"), "."))


def ways_of(timing: Timing, period: float) -> Iterator[Way]:
    """The surest first. Each of the others saves a few rows on some timings, but may fail."""
    degree = 5 if timing.constraints.top == 4 else 3
    if (schedule := timing.schedule) and (route := timing.route):
        yield partial(smoothed_rows, schedule, route, period, degree)
        if route.holds_speed or timing.moves_at_an_end:  # The others would lose some speed.
            return
        if degree == 3:
            yield partial(integrated_rows, schedule, route, period)
        if route.waits.any() or route.zones:  # Plain samples know nothing of those.
            return
    yield partial(sampled_rows, timing.curve, period, degree)
    yield partial(sampled_rows, timing.curve, period, None)


def _slowed_to_pass(timing: Timing, trial: Trial, to_beat: float) -> Trial | None:
    """The rows at the highest pace, up to 1, that was found to pass, if they take less time."""
    for attempt in range(_SLOWINGS):
        if trial.rows.duration >= to_beat:
            break
        if not trial.failures:
            return trial
        most = _mending_pace(trial.failures)
        if not (timing.route and timing.route.holds_speed):
            # The rows were stretched to a whole number, so the next try has at least one more.
            most = min(most, 1 - 1 / len(trial.rows.t))
        trial = replace(trial, pace=trial.pace * most * (1 - _MARGIN * 2**attempt))
    return None


def _mending_pace(failures: Sequence[CurvePeaks]) -> float:
    """A pace that would mend the failures. Closer rows mend those for which there is none."""
    paces = map(allowed_pace, failures)
    return min((pace if pace and pace < 1 else 0.9 for pace in paces), default=1.0)


def _tightened(timing: Timing, trial: Trial) -> tuple[Timing, Trial]:
    """The schedule with lower limits where its rows break them, if that beats slowing all of it."""
    schedule, constraints = timing.schedule, timing.constraints
    best, shortest = (timing, trial), np.inf
    if schedule is None:
        return best
    attempts = _TIGHTENINGS + 1 if schedule.is_closed_form.any() else _TIGHTENINGS
    for attempt in range(attempts + 1):
        pace = _mending_pace(trial.failures)
        if trial.rows.duration / pace < shortest:
            best, shortest = (timing, trial), trial.rows.duration / pace
        if pace > _WORTH or attempt == attempts:
            break
        if schedule.is_closed_form.any():  # Only the solver's cells can take lower limits.
            cells = cells_of(schedule.track, constraints, constraints.sets_on(schedule.track))
        else:
            cells = _with_lower_limits(schedule, trial.rows, trial.failures, trial.period)
        schedule, _ = solve_schedule(schedule.track, constraints, cells, _STAGE)
        timing = timing._replace(schedule=schedule)
        trial = replace(trial, make=next(ways_of(timing, trial.period)))
    return best


def tightened_to_pass(timing: Timing, trial: Trial, seconds: float | None = None) -> Trial:
    """For rows with an end at speed, which no lower pace mends: the last that were tried.

    If `seconds` is given, each schedule takes so long.
    """
    schedule = timing.schedule
    assert schedule
    for _ in range(_SLOWINGS):
        if not trial.failures:
            break
        cells = _with_lower_limits(schedule, trial.rows, trial.failures, trial.period)
        try:
            schedule, _ = solve_schedule(schedule.track, timing.constraints, cells, _STAGE, seconds)
        except KinedualError:  # The end's speed, or that time, needs the limits as they were.
            break
        trial = replace(trial, make=next(ways_of(timing._replace(schedule=schedule), trial.period)))
    return trial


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
