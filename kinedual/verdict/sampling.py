"""Times that are dense enough to show a curve's shape, on both sides of each break."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..arguments import Array
from ..errors import InputError
from ..rates import rate_name
from ..trajectory.curves import Curve

ORDER = 5  # Snap, and the slope of snap.
MAX_SAMPLES = 2_000_000  # Beyond those that the curve's own knots call for.

LEAST_SAMPLES = 4096  # Across the span, so that a function's brief pulse is likely to show.
FEW_SAMPLES = 512  # Enough for a spline, whose own knots show all of its shape.
_AT_ONCE = 2**13  # Keeps the arrays of every quantity in the cache.
_STRIDE = 0.2  # The most that a joint may turn between samples, so that the tool's peaks show.
_SMOOTH = 1e-8  # The largest jump in a function that passes unseen, relative to its peak.
_SHORTEST = 1e-11  # Of the span. What still disagrees over so short a time is a jump.
_ROUNDING = 1e-14  # Of a function's values, relative to the largest.
_FEATURES = 100  # Its rates may be rounded as if it had so many features in the span.


class WildSwingError(InputError):
    """A curve is known to be smooth, but its joints turn too often to sample each turn."""


class Grid(NamedTuple):
    """Times in order. A break occurs twice, and the side tells the two apart."""

    t: Array
    side: Array  # 1 at the start of a smooth piece, −1 at its end, and 0 inside.

    @classmethod
    def inside(cls, t: Array) -> "Grid":
        """Times that are on no break."""
        return cls(t, np.zeros(len(t), np.int8))

    def chunks(self) -> Iterator["Grid"]:
        """Runs of the samples, each beginning with the last of the one before."""
        for first in range(0, max(len(self.t) - 1, 1), _AT_ONCE):
            run = slice(first, first + _AT_ONCE + 1)
            yield Grid(self.t[run], self.side[run])

    def with_times(self, times: Array) -> "Grid":
        """The grid with more times, which are in order and inside its pieces."""
        places = np.searchsorted(self.t, times)
        return Grid(np.insert(self.t, places, times), np.insert(self.side, places, 0))

    @property
    def joined(self) -> Array:
        """For each pair of neighbours, whether the curve is smooth between them."""
        return self.side[:-1] != -1


def parts_on_grid(curve: Curve, grid: Grid, order: int = ORDER) -> Array:
    """The curve's parts on the grid, with the limit from the proper side at each break."""
    beside = grid.t + grid.side * curve.time_tolerance
    with np.errstate(all="ignore"):
        parts = curve.evaluate(beside, order)
    if not np.isfinite(parts).all():
        i, k, _ = np.argwhere(~np.isfinite(parts.swapaxes(0, 1)))[0]
        raise InputError(f"the trajectory's {rate_name(k)} is not finite at t = {grid.t[i]:.9g}.")
    if curve.step is None:  # The rates of commands are not one another's slopes.
        parts[:-1] += (grid.t - beside)[:, None] * parts[1:]
    return parts


def fine_grid(curve: Curve, angular: Sequence[bool], least: int = LEAST_SAMPLES) -> Grid:
    """A grid between whose samples nothing hides. It raises where a function jumps unannounced."""
    grid = even_grid(curve, least if curve.trusted else LEAST_SAMPLES)
    dof = parts_on_grid(curve, Grid(grid.t[:1], grid.side[:1]), 0).shape[2]
    if dof != len(angular):
        raise InputError(f"the trajectory has {dof} coordinates, but the arm has {len(angular)}.")

    # Only a curve that is not known to be smooth is held against its own derivatives.
    sizes = np.zeros(1 if curve.trusted else ORDER + 1)
    if not curve.trusted:
        for chunk in grid.chunks():
            sizes = np.maximum(sizes, np.abs(parts_on_grid(curve, chunk)).max(axis=(1, 2)))
    added = [np.empty(0)]
    for chunk in grid.chunks():
        for times in _halvings(curve, chunk, angular, sizes):
            added.append(times)
            if sum(map(len, added)) > MAX_SAMPLES:
                raise _too_many_samples(curve, times[0])
    return grid.with_times(np.sort(np.concatenate(added)))


def even_grid(curve: Curve, least: int = LEAST_SAMPLES) -> Grid:
    """Even samples between each two knots, with none in the gaps. They show the joints' shape."""
    lengths = np.diff(curve.knots)
    counts = np.maximum(np.ceil(least * lengths / lengths.sum()), curve.density)
    counts = np.minimum(counts, np.ceil(lengths / (4 * curve.time_tolerance))).astype(int)
    steps = lengths / np.maximum(counts, 1)  # At another pace, two knots may round to one.
    number = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)  # In its run.
    t = np.repeat(curve.knots[:-1], counts) + number * np.repeat(steps, counts)

    # The smooth pieces that have rows behind them.
    starts = np.union1d(curve.edges[:-1], curve.gaps[:, 1])
    ends = np.union1d(curve.edges[1:], curve.gaps[:, 0])
    real = starts + curve.time_tolerance < ends
    starts, ends = starts[real], ends[real]

    piece = np.searchsorted(starts, t, side="right") - 1
    t = t[(piece >= 0) & (t > starts[piece]) & (t < ends[piece])]
    times = np.concatenate([ends, starts, t])
    sides = np.repeat(np.array([-1, 1, 0], np.int8), [len(ends), len(starts), len(t)])
    rank = np.argsort(times, kind="stable")
    return Grid(times[rank], sides[rank])


def _halvings(curve: Curve, grid: Grid, angular: Sequence[bool], sizes: Array) -> Iterator[Array]:
    """The middles of the intervals that are too rough, round by round.

    `sizes` has the largest value of each order so far, and is kept up to date.
    """
    order = len(sizes) - 1
    shortest = max(_SHORTEST * curve.duration, 4 * curve.time_tolerance)
    parts = parts_on_grid(curve, grid, order)
    pairs = np.flatnonzero(grid.joined)
    a, b = grid.t[pairs], grid.t[pairs + 1]
    left, right = parts[:, pairs], parts[:, pairs + 1]
    while True:
        turns = np.abs(right[0] - left[0])[:, list(angular)].max(axis=1, initial=0)
        far = turns > _STRIDE
        if curve.trusted:
            can_halve = b - a >= shortest
            if turns[can_halve].sum() > _STRIDE * (MAX_SAMPLES + len(a)):
                raise _too_many_samples(curve, a[turns.argmax()])
            split = far & can_halve
        else:
            rough = _disagreements(curve, b - a, left, right, sizes)
            rough[0] |= far
            split = rough.any(axis=0)
            stuck = np.flatnonzero(split & (b - a < shortest))
            if len(stuck):
                i = stuck[0]
                raise _unlisted_jump(int(rough[:, i].argmax()), (a[i] + b[i]) / 2, shortest)
        if not split.any():
            return
        t = (a[split] + b[split]) / 2
        yield t
        middle = parts_on_grid(curve, Grid.inside(t), order)
        np.maximum(sizes, np.abs(middle).max(axis=(1, 2)), out=sizes)
        a, b = np.concatenate([a[split], t]), np.concatenate([t, b[split]])
        left = np.concatenate([left[:, split], middle], axis=1)
        right = np.concatenate([middle, right[:, split]], axis=1)


def _disagreements(curve: Curve, h: Array, left: Array, right: Array, sizes: Array) -> Array:
    """For position to jerk, over each interval: whether it strays from its rate's integral."""
    h = h[:, None]
    # The trapezoid rule, corrected by the slopes at the ends.
    integral = h / 2 * (left[1:-1] + right[1:-1]) - h**2 / 12 * (right[2:] - left[2:])
    error = np.abs(right[:-2] - left[:-2] - integral).max(axis=2)
    frequency = _FEATURES / curve.duration
    rounding = _ROUNDING * sizes[0] * frequency ** np.arange(4) + curve.time_tolerance * sizes[1:-1]
    return error > (_SMOOTH * sizes[:-2] + rounding)[:, None]


def _too_many_samples(curve: Curve, time: float) -> InputError:
    text = (
        f"the trajectory varies too much near t = {time:.9g} to check in {MAX_SAMPLES:,} samples:"
    )
    if curve.trusted:
        return WildSwingError(f"{text} its joints swing too far. Check a shorter span.")
    return InputError(f"{text} is it smooth there? Check a shorter span.")


def _unlisted_jump(order: int, time: float, precision: float) -> InputError:
    time = round(time, int(-np.log10(10 * precision))) + 0.0
    return InputError(
        f"the trajectory's {rate_name(order)} jumps at t = {time:.12g}, "
        "where its samples disagree with its own derivatives. A dual sees one side of a "
        "branch only: list the exact time in breaks=."
    )
