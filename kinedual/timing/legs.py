"""A track's fastest schedule, leg by leg: in closed form, or else by the solver."""

import numpy as np

from ..arguments import Array
from ..paths.track import Track
from .cells import Cells, cells_of, guessed_duration
from .closed_form import closed_form_schedule
from .constraints import Constraints
from .schedule import Schedule
from .solving import solve_schedule

_HOPELESS = 1.25  # The solver beats no timing that is this much quicker than its own guess.


def schedule_legs(
    track: Track, constraints: Constraints, stage: str, to_beat: float
) -> tuple[Schedule, bool] | None:
    """The schedule, and whether it converged. None if it has no hope of beating a duration.

    `stage` is what to call the work while it lasts.
    """
    closed = closed_form_schedule(track, constraints)
    if closed is None:
        return _solve(track, constraints, constraints.sets_on(track), stage, to_beat)
    other_pieces = np.setdiff1d(np.arange(len(closed.track.lengths)), closed.cells.piece)
    if not len(other_pieces):
        return closed, True
    others, sets = closed.track.only(other_pieces), constraints.sets_on(closed.track)[other_pieces]
    found = _solve(others, constraints, sets, stage, to_beat - closed.duration)
    if found is None:
        return None
    solved, converged = found
    cells = solved.cells._replace(piece=other_pieces[solved.cells.piece])
    return with_legs(closed, solved._replace(cells=cells)), converged


def _solve(
    track: Track, constraints: Constraints, sets: Array, stage: str, to_beat: float
) -> tuple[Schedule, bool] | None:
    cells = cells_of(track, constraints, sets)
    if to_beat < np.inf and guessed_duration(track, constraints, cells) > _HOPELESS * to_beat:
        return None
    return solve_schedule(track, constraints, cells, stage)


def with_legs(schedule: Schedule, solved: Schedule) -> Schedule:
    """The schedule of some legs of a track, and the solver's of the others, in order."""
    columns = zip(schedule.cells, solved.cells, strict=True)
    cells = Cells(*(np.concatenate(column) for column in columns))
    higher_terms = len(solved.starts) - len(schedule.starts)
    own_starts = np.pad(schedule.starts, ((0, higher_terms), (0, 0), (0, 0)))
    both = Schedule(
        schedule.track,
        cells,
        np.concatenate([own_starts, solved.starts], axis=1),
        np.concatenate([schedule.durations, solved.durations]),
        np.concatenate([schedule.is_closed_form, solved.is_closed_form]),
    )
    return both.only(np.argsort(cells.piece, kind="stable"))


def slow_down(schedule: Schedule, pace: float, failing_times: Array) -> Schedule:
    """The schedule at a lower pace. Its closed forms keep theirs if none of them has failed."""
    failing_cells = np.searchsorted(schedule.edges[1:-1], failing_times, "right")
    if schedule.is_closed_form[failing_cells].any():
        return schedule.at_pace(pace)
    return schedule.at_pace(np.where(schedule.is_closed_form, 1, pace))
