"""Mending rows where they fail, by timing their path again with lower limits there."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..errors import KinedualError
from ..limits.quantities import TOOL_SPEED, Quantity
from ..timing.cells import Cells, cells_of
from ..timing.checked import Timing
from ..timing.legs import with_legs
from ..timing.schedule import Schedule
from ..timing.solving import solve_schedule
from .trial import Trial, ways_of

WORTH = 0.995  # Rows that need a lower pace than this are worth another way of making them.

_TIGHTENINGS, _MENDINGS = 4, 12
_SPARE = 0.97  # A limit is tightened this much further than it just has to be.
_SLIGHT = 0.998  # A leg that needs no lower pace than this gets that, and is not timed again.
_MARGIN = 3e-4  # Of a leg's pace.
_STAGE = "Timing for the rows"


def tightened(timing: Timing, trial: Trial) -> tuple[Timing, Trial]:
    """The schedule with lower limits where its rows break them, if that beats slowing all of it."""
    schedule, constraints = timing.schedule, timing.constraints
    best, shortest = (timing, trial), np.inf
    if schedule is None:
        return best
    attempts = _TIGHTENINGS + 1 if schedule.is_closed_form.any() else _TIGHTENINGS
    for attempt in range(attempts + 1):
        pace = trial.mending_pace
        if trial.rows.duration / pace < shortest:
            best, shortest = (timing, trial), trial.rows.duration / pace
        if pace > WORTH or attempt == attempts:
            break
        if schedule.is_closed_form.any():  # Only the solver's cells can take lower limits.
            cells = cells_of(schedule.track, constraints, constraints.sets_on(schedule.track))
        else:
            cells = _with_lower_limits(schedule, trial)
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
    for _ in range(_MENDINGS):
        if not trial.failures:
            break
        cells = _with_lower_limits(schedule, trial)
        try:
            schedule, _ = solve_schedule(schedule.track, timing.constraints, cells, _STAGE, seconds)
        except KinedualError:  # The end's speed, or that time, needs the limits as they were.
            break
        trial = replace(trial, make=next(ways_of(timing._replace(schedule=schedule), trial.period)))
    return trial


def mended_by_leg(timing: Timing, trial: Trial) -> tuple[Timing, Trial]:
    """The last schedule and rows that were tried. A leg that passes stays as it is."""
    schedule, constraints = timing.schedule, timing.constraints
    assert schedule
    for _ in range(_MENDINGS):
        if not trial.failures:
            break
        leg = np.cumsum(schedule.cells.leaves_stop) - 1
        paces = np.ones(leg[-1] + 1)
        to_solve = np.zeros(len(paces), bool)
        for near, row, share in _failing_cells(schedule, trial):
            pace = share ** (1 / max(row.order, 1))
            paces[leg[near]] = np.minimum(paces[leg[near]], pace)
            if pace < _SLIGHT and row.key != TOOL_SPEED:  # Lower limits leave that one as it is.
                to_solve[leg[near]] = True
        to_solve = to_solve[leg] & ~schedule.is_closed_form
        paces = np.where(paces < 1, paces - _MARGIN, 1).clip(min=0.5)[leg]
        cells = _with_lower_limits(schedule, trial, slightest=_SLIGHT).only(to_solve)
        schedule = schedule.at_pace(paces)
        if to_solve.any():
            solved, _ = solve_schedule(schedule.track, constraints, cells, _STAGE)
            schedule = with_legs(schedule.only(~to_solve), solved.at_pace(1 - _MARGIN))
        timing = timing._replace(schedule=schedule)
        trial = replace(trial, make=next(ways_of(timing, trial.period)))
    return timing, trial


def _with_lower_limits(schedule: Schedule, trial: Trial, slightest: float = 1.0) -> Cells:
    """The schedule's cells, with a lower share of the limits near each of its rows' failures."""
    shares = np.ones(len(schedule.durations))
    for near, _, share in _failing_cells(schedule, trial):
        if share < slightest:
            shares[near] = np.minimum(shares[near], np.clip(_SPARE * share, 0.1, _SPARE))
    return schedule.cells._replace(limit_share=schedule.cells.limit_share * shares)


def _failing_cells(schedule: Schedule, trial: Trial) -> Iterator[tuple[slice, Quantity, float]]:
    """For each failure: the cells around it, its quantity, and the limit over the value."""
    inner_edges, rows = schedule.edges[1:-1], trial.rows
    for peaks in trial.failures:
        stretches = peaks.maxima.stretches
        spans = np.column_stack(
            [stretches["start"] - trial.period, stretches["end"] + trial.period]
        )
        cells = np.searchsorted(inner_edges, np.interp(spans, rows.t, rows.origins))
        for (first, last), (i, _, _, value, _) in zip(cells, stretches.tolist(), strict=True):
            row = peaks.table[i]
            yield slice(first, last + 1), row, _SPARE if row.side else row.limit / value
