"""The fastest schedule of a track: in windows, and again on finer cells where those fall short."""

from functools import partial

import numpy as np

from ..arguments import Array
from ..dual.series import product
from ..memory import keep_freed_memory
from ..paths.track import Track
from ..progress import announce
from .cells import Cells, guessed_speeds
from .constraints import Constraints
from .interior import minimise_duration
from .problem import Problem
from .schedule import Schedule, schedule_of
from .slowing import slowed_unknowns
from .speed import SpeedSpline

_WINDOW = 1000  # In cells. It bounds the memory, and one hard place holds up no other window.
_OVERLAP, _LONGEST_OVERLAP = 32, 2048  # It is doubled wherever two windows disagree.
_ROUNDS = 5
_CLOSE = 1e-3  # A cell that needs the pace lowered by more than this is halved.
_STEEP = 3  # A ratio of speeds.
_SMOOTHINGS = 4
_PROBES = 9  # In each cell.
_AT_ONCE = 2**11


def solve_schedule(
    track: Track, constraints: Constraints, cells: Cells, stage: str, seconds: float | None = None
) -> tuple[Schedule, bool]:
    """The schedule, just within the limits as far as samples show; and whether it converged.

    `stage` is what to call the work while it lasts. A track with an end at speed may be asked to
    take so many `seconds`; it cannot be slowed as a whole, so its cells need a margin.
    """
    keep_freed_memory()
    found = []
    for rounds_left in reversed(range(_ROUNDS)):
        spline = SpeedSpline.on(cells, constraints.top)
        x, converged = _solve_in_windows(track, constraints, spline, stage)
        if seconds is not None:
            nearest_to = partial(_solve_in_windows, track, constraints, spline, stage)
            # The search for the exact time takes several solves. One shows which cells are coarse.
            pace = schedule_of(track, spline, x).duration / seconds
            if rounds_left and pace < 1 / _STEEP:
                steep = _too_steep(schedule_of(track, spline, nearest_to(x * pace**2)[0]))
                if steep.any():
                    cells = cells.halved(steep)
                    continue
            x = slowed_unknowns(nearest_to, partial(schedule_of, track, spline), x, seconds)
        schedule = schedule_of(track, spline, x)
        slowdowns = _slowdowns(schedule, constraints)
        if track.end_rates.any():
            found = [(schedule, converged)]
            slowdowns[_too_steep(schedule)] = np.inf
        else:
            found.append((schedule.at_pace(1 / slowdowns.max()), converged))
        if slowdowns.max() < 1 + _CLOSE:
            break
        cells = cells.halved(slowdowns > 1 + _CLOSE / 4)
    return min(found, key=lambda pair: pair[0].duration)


def _too_steep(schedule: Schedule) -> Array:
    """The cells across which the speed changes by more than a polynomial in time can follow."""
    speeds = np.r_[schedule.starts[1, :, 0], schedule.track.end_rates[0, 1]]
    slow, fast = np.sort([speeds[:-1], speeds[1:]], axis=0)
    return (fast > _STEEP * slow) & ~schedule.cells.leaves_stop & ~schedule.cells.reaches_stop


def _slowdowns(schedule: Schedule, constraints: Constraints) -> Array:
    """For each cell, how many times slower it has to be to keep every limit."""
    count, slowdowns = len(schedule.durations), []
    probes = max(_PROBES, constraints.least_probes // count)
    for i in range(0, count, _AT_ONCE):
        cell = np.arange(i, min(i + _AT_ONCE, count))
        times = schedule.durations[cell, None] * np.linspace(0, 1, probes)
        q = schedule.parts(cell.repeat(probes), times.ravel(), constraints.top)
        shares = constraints.shares_of_room(q, schedule.cells.weights[cell.repeat(probes)])
        shares = shares.reshape(len(cell), probes, -1).max(axis=1)
        shares /= constraints.row_shares(schedule.cells.limit_share[cell])
        slowdowns.append((shares ** (1 / constraints.table.orders)).max(axis=1))
    return np.concatenate(slowdowns)


def _solve_in_windows(
    track: Track,
    constraints: Constraints,
    spline: SpeedSpline,
    stage: str,
    aim: Array | None = None,
) -> tuple[Array, bool]:
    """The unknowns, and whether every window converged.

    A window ends at a stop if one is near. Any other end is free, which the arm forgets within its
    braking distance. So the window reaches past it, and the next one fades in across the overlap.
    """
    count = len(spline.ties)
    stops = np.flatnonzero(np.r_[True, spline.cells.reaches_stop[:-1], True])
    guess = _first_unknowns(spline, guessed_speeds(track, constraints, spline.cells))
    x = guess.copy()
    seams = [0]  # Where each window takes over.
    converged: dict[int, bool] = {}
    overlap = _OVERLAP
    while seams[-1] < count:
        start = seams[-1]
        announce(f"{stage}: {start / count:.0%}")
        size = max(_WINDOW, 4 * overlap)
        stop_before = stops[stops <= start][-1]
        stop_ahead = stops[stops <= start + size + 2 * overlap][-1]
        end = stop_ahead if stop_ahead > start + size / 2 else start + size
        first = max(start - overlap, stop_before)
        last = end if end == stop_ahead else end + 2 * overlap

        end_rates = track.end_rates * [first == 0, last >= count]
        own_aim = None if aim is None else aim.reshape(x.shape)[first : last + 1].ravel()
        problem = Problem(track, constraints, spline.only(slice(first, last)), end_rates, own_aim)
        window, converged[start] = minimise_duration(problem, guess[first : last + 1].ravel())
        window = window.reshape(-1, x.shape[1])
        if start > stop_before:
            in_track = slice(start, start + overlap)
            in_window = slice(start - first, start - first + overlap)
            window[in_window] = _fade(x[in_track], window[in_window], spline.cells.length[in_track])
            used = constraints.lengths(problem.vectors(problem.b(window.ravel()))[in_window])
            if used.max() > 1 + _CLOSE and overlap < _LONGEST_OVERLAP:
                seams.pop()
                overlap *= 2
                continue
        x[start : last + 1] = window[start - first :]
        seams.append(end)
    return x.ravel(), all(converged[start] for start in seams[:-1])


def _fade(old: Array, new: Array, lengths: Array) -> Array:
    """The unknowns of a b that passes smoothly from the old to the new."""
    s = np.cumsum(lengths) - lengths
    smoothstep = np.polynomial.Polynomial([0, 0, 0, 10, -15, 6], domain=[0, s[-1]], window=[0, 1])
    weight = [smoothstep.deriv(k)(s) for k in range(old.shape[1])]
    return old + np.transpose(product(weight, list((new - old).T)))


def _first_unknowns(spline: SpeedSpline, speeds: Array) -> Array:
    """Smooth unknowns near the guessed speeds, with which b is positive."""
    h, moving = spline.cells.length, speeds > 0
    free = np.flatnonzero(moving[:-2] & moving[1:-1] & moving[2:]) + 1  # Not beside a stop.
    logs = 2 * np.log(np.where(moving, speeds, 1))
    for _ in range(_SMOOTHINGS):
        logs[free] += (logs[free - 1] + logs[free + 1] - 2 * logs[free]) / 4
    b = np.exp(logs)

    # The derivatives are those of the parabola through each three points, but not too steep.
    x = np.zeros((len(speeds), 3))
    before, after, slopes = h[free - 1], h[free], np.diff(b) / h
    x[:, 0] = b
    x[free, 1] = (after * slopes[free - 1] + before * slopes[free]) / (before + after)
    x[free, 2] = 2 * (slopes[free] - slopes[free - 1]) / (before + after)
    most = 2 * b[free, None] / np.maximum(before, after)[:, None] ** [1, 2]
    x[free, 1:] = x[free, 1:].clip(-most, most)
    return x[:, : spline.order - 1]
