"""The fastest schedule of a track: in windows, and again on finer cells where those fall short."""

from collections.abc import Callable

import numpy as np

from ..arguments import Array
from ..dual.series import product
from ..paths.track import Track
from .bounds import Bounds
from .cells import Cells, guessed_speeds
from .interior import minimised
from .problem import Layout, Problem, layout_of
from .schedule import Schedule, schedule_of

Progress = Callable[[float], object]  # Hears what share of a round is done.

_WINDOW = 1000  # In cells. It bounds the memory, and one hard place holds up no other window.
_OVERLAP, _LONGEST_OVERLAP = 32, 2048  # It is doubled wherever two windows disagree.
_ROUNDS = 5
_CLOSE = 1e-3  # A cell that needs the pace slope_limited by more than this is halved.
_SMOOTHINGS = 4
_PROBES = 9
_AT_ONCE = 2**11


def solved(track: Track, bounds: Bounds, cells: Cells, progress: Progress) -> tuple[Schedule, bool]:
    """The schedule, just within the limits as far as samples show; and whether it converged."""
    best: tuple[Schedule, bool] | None = None
    for _ in range(_ROUNDS):
        layout = layout_of(cells, bounds)
        x, converged = _in_windows(track, bounds, layout, progress)
        schedule = schedule_of(track, layout, x)
        needs = _needs(schedule, bounds)
        schedule = schedule.paced(1 / needs.max())
        if best is None or schedule.durations.sum() < best[0].durations.sum():
            best = schedule, converged
        if needs.max() < 1 + _CLOSE:
            break
        cells = cells.halved(needs > 1 + _CLOSE / 4)
    assert best is not None
    return best


def _needs(schedule: Schedule, bounds: Bounds) -> Array:
    """For each cell, how many times slower it has to be to keep every limit."""
    needs, shares = [], np.linspace(0, 1, _PROBES)
    for i in range(0, len(schedule.durations), _AT_ONCE):
        cell = np.arange(i, min(i + _AT_ONCE, len(schedule.durations)))
        times = schedule.durations[cell, None] * shares
        used = bounds.shares(schedule.parts(cell.repeat(_PROBES), times.ravel(), bounds.top))
        used = used.reshape(len(cell), _PROBES, -1).max(axis=1) / schedule.cells.ease[cell, None]
        needs.append((used ** (1 / bounds.vector_orders)).max(axis=1))
    return np.concatenate(needs)


def _in_windows(
    track: Track, bounds: Bounds, layout: Layout, progress: Progress
) -> tuple[Array, bool]:
    """The unknowns. A window's ends are free, which the arm forgets within its braking distance."""
    count, stops = len(layout.reaches), np.flatnonzero(np.r_[True, layout.reaches])
    guess = _first_unknowns(layout, guessed_speeds(track, bounds, layout.cells))
    x, seams, overlap, converged = guess.copy(), [0], _OVERLAP, dict[int, bool]()
    while (start := seams[-1]) < count:
        progress(start / count)
        size = max(_WINDOW, 4 * overlap)
        leg, stop = stops[np.searchsorted(stops, [start, start + size + 2 * overlap], "right") - 1]
        end = stop if stop > start + size / 2 else start + size  # No overlap is needed at a stop.
        first, last = max(start - overlap, leg), end if end == stop else end + 2 * overlap
        problem = Problem(track, bounds, layout.only(slice(first, last)))
        own, converged[start] = minimised(problem, guess[first : last + 1].ravel())
        own = own.reshape(-1, x.shape[1])
        if start > leg:
            fade, here = (
                slice(start, start + overlap),
                slice(start - first, start - first + overlap),
            )
            own[here] = _faded(x[fade], own[here], layout.cells.length[fade])
            y = problem.vectors(problem.b(own.ravel()))[here]
            if bounds.lengths(y).max() > 1 + _CLOSE and overlap < _LONGEST_OVERLAP:
                seams, overlap = seams[:-1], 2 * overlap
                continue
        x[start : last + 1] = own[start - first :]
        seams.append(end)
    return x.ravel(), all(converged[start] for start in seams[:-1])


def _faded(old: Array, new: Array, lengths: Array) -> Array:
    """The unknowns of a b that passes smoothly from the old to the new."""
    s = np.cumsum(lengths) - lengths
    share = np.polynomial.Polynomial([0, 0, 0, 10, -15, 6], domain=[0, s[-1]], window=[0, 1])
    shares = [share.deriv(k)(s) for k in range(old.shape[1])]
    return old + np.transpose(product(shares, list((new - old).T)))


def _first_unknowns(layout: Layout, speeds: Array) -> Array:
    """Smooth unknowns near the guessed speeds, with which b is positive."""
    h, moving = layout.cells.length, speeds > 0
    free = np.flatnonzero(moving[:-2] & moving[1:-1] & moving[2:]) + 1
    logs = 2 * np.log(np.where(moving, speeds, 1))
    for _ in range(_SMOOTHINGS):
        logs[free] += (logs[free - 1] + logs[free + 1] - 2 * logs[free]) / 4
    x, before, after = np.zeros((len(speeds), 3)), h[free - 1], h[free]
    x[:, 0] = b = np.exp(logs)
    slopes, longer = np.diff(b) / h, np.maximum(before, after)
    x[free, 1] = (after * slopes[free - 1] + before * slopes[free]) / (before + after)
    x[free, 2] = 2 * (slopes[free] - slopes[free - 1]) / (before + after)
    most = 2 * b[free, None] / longer[:, None] ** [1, 2]
    x[free, 1:] = x[free, 1:].clip(-most, most)
    return x[:, : layout.order - 1]
