"""The track that follows a path to within rounding, whatever the path's own timing was.

The path is cut at its corners, and each piece gets the polynomial that matches the path's
derivatives at its two ends. A piece that misses the path in between is split, and tried again. So
pauses vanish, and whatever is not smooth becomes a very tight turn, which the arm takes slowly.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..arguments import Array
from ..errors import InputError
from ..polynomials import EPSILON, hermite, taylor_shift
from ..verdict.maxima import argmax_of_runs
from ..verdict.sampling import Grid
from .parameter import PRECISION, PathParameter, PathPoints
from .track import Track

MAX_PIECES = 500_000

# The states of a point.
_INSIDE = 0  # It is inside a piece.
_OPEN = 1  # It starts a piece that has no polynomial yet.
_DONE = 2  # It starts a piece that has one.

_TEST_POINTS = 8  # A piece is compared with the path at about so many points or more.
_ROUNDS = 200  # Halving takes any length to the precision in far fewer.
_AT_ONCE = 2**16  # Points that are worked on together. It bounds the memory.
_BREAK_BONUS = 100  # How much better it is to split where the path's own pieces meet.


class TooDetailedError(InputError):
    """A path has more detail than can be followed exactly."""


class _Draft(NamedTuple):
    """A stretch of the path's points, cut into pieces. Each array has an item for each point."""

    points: PathPoints
    state: Array
    is_stop: Array

    def only(self, index: slice | Array) -> "_Draft":
        return _Draft(self.points.only(index), self.state[index].copy(), self.is_stop[index])


class _Pieces(NamedTuple):
    """Where the pieces of a draft lie. A step leads from one point to the next."""

    first_points: Array  # By index, for each piece.
    last_points: Array
    lengths: Array
    piece_of_step: Array
    step_lengths: Array
    step_offsets: Array  # How far into its piece each step starts.


class _Fitted(NamedTuple):
    """Pieces that match the path, with the fields of a Track."""

    times: Array  # The path's own, at the start of each piece.
    starts: Array
    lengths: Array
    stops: Array
    deviation: float
    breaks: Array  # For each of the path's breaks in them: its time, its piece's, and its offset.


def trace_path(parameter: PathParameter, points: PathPoints, smooth: int) -> Track:
    """The path's track, whose derivatives below the order `smooth` jump only at its stops."""
    is_stop = np.zeros(len(points.t), bool)
    is_stop[[0, *parameter.corners(points), -1]] = True
    draft = _Draft(points, np.where(is_stop, _OPEN, _INSIDE).astype(np.int8), is_stop)

    batches: list[_Fitted] = []
    count = 0
    for batch in _fit_draft(parameter, draft, smooth, _ROUNDS):
        batches.append(batch)
        count += len(batch.times)
        if count > MAX_PIECES:
            raise TooDetailedError(
                f"the path has too much detail to follow exactly: over {MAX_PIECES:,} pieces. "
                "Give a tolerance, or split it."
            )
    times = np.concatenate([batch.times for batch in batches])
    order = np.argsort(times)
    track = Track(
        starts=np.concatenate([batch.starts for batch in batches], axis=1)[:, order],
        lengths=np.concatenate([batch.lengths for batch in batches])[order],
        stops=np.concatenate([batch.stops for batch in batches])[order],
        end=points.q[-1],
        deviation=max(batch.deviation for batch in batches),
    )
    breaks = np.vstack([batch.breaks for batch in batches])
    break_times, piece_times, offsets = breaks[np.argsort(breaks[:, 0])].T
    s = track.edges[np.searchsorted(times[order], piece_times)] + offsets
    passes = np.interp(parameter.curve.edges, break_times, s, right=track.edges[-1])
    return track._replace(passes=passes)


def _fit_draft(
    parameter: PathParameter, draft: _Draft, smooth: int, rounds_left: int
) -> Iterator[_Fitted]:
    """The pieces that match the path, round after round, until none is open."""
    while _OPEN in draft.state[:-1]:
        cuts = np.flatnonzero(draft.state != _INSIDE)
        if len(draft.state) > _AT_ONCE and len(cuts) > 2:
            middle = cuts[len(cuts) // 2]
            for half in (slice(middle + 1), slice(middle, None)):
                yield from _fit_draft(parameter, draft.only(half), smooth, rounds_left)
            return
        rounds_left -= 1
        if not rounds_left:
            time = draft.points.t[np.argmax(draft.state == _OPEN)]
            raise TooDetailedError(f"the path is too rough near t = {time:.9g}. Give a tolerance.")
        fitted, draft = _fit_once(parameter, draft, _measure_pieces(draft.points, cuts), smooth)
        yield fitted


def _measure_pieces(points: PathPoints, cuts: Array) -> _Pieces:
    first_points = cuts[:-1]
    step_lengths = points.step_lengths()
    piece_of_step = np.repeat(np.arange(len(first_points)), np.diff(cuts))
    s = np.cumsum(step_lengths) - step_lengths
    return _Pieces(
        first_points=first_points,
        last_points=cuts[1:],
        lengths=np.add.reduceat(step_lengths, first_points),
        piece_of_step=piece_of_step,
        step_lengths=step_lengths,
        step_offsets=s - s[first_points][piece_of_step],
    )


def _fit_once(
    parameter: PathParameter, draft: _Draft, pieces: _Pieces, smooth: int
) -> tuple[_Fitted, _Draft]:
    """One round: the open pieces that match the path, and the draft with the others split."""
    points = draft.points
    first_points = pieces.first_points
    is_open = draft.state[first_points] == _OPEN

    # A piece is tried once it has enough points to be tested at. Until then it only gains points.
    can_halve = np.diff(points.t) > 4 * parameter.curve.time_tolerance
    suited_length = np.where(can_halve, _TEST_POINTS * pieces.step_lengths, 0)
    tried = is_open & (np.maximum.reduceat(suited_length, first_points) <= 2 * pieces.lengths)
    starts = _fit_polynomials(parameter, draft, pieces, tried, smooth)
    errors = _fit_errors(points, pieces, tried, starts)

    allowed = PRECISION + 64 * EPSILON * np.abs(points.q).max()
    split_points, can_split = _choose_splits(parameter, points, pieces)
    failed = tried & (errors > allowed) & can_split
    accepted = tried & ~failed
    breaks = np.flatnonzero((points.side[:-1] == 1) & accepted[pieces.piece_of_step])
    piece_times = points.t[first_points[pieces.piece_of_step[breaks]]]
    fitted = _Fitted(
        times=points.t[first_points[accepted]],
        starts=starts[:, accepted[tried]],
        lengths=pieces.lengths[accepted],
        stops=draft.is_stop[first_points[accepted]],
        deviation=float(errors[accepted].max(initial=0)),
        breaks=np.column_stack([points.t[breaks], piece_times, pieces.step_offsets[breaks]]),
    )

    draft.state[split_points[failed]] = _OPEN
    draft.state[first_points[accepted]] = _DONE
    is_coarse = suited_length > pieces.lengths[pieces.piece_of_step]
    steps_to_halve = np.flatnonzero(is_coarse & (is_open & ~accepted)[pieces.piece_of_step])
    still_needed = np.r_[~accepted[pieces.piece_of_step], True] | (draft.state != _INSIDE)
    return fitted, _refine(parameter, draft, steps_to_halve, still_needed)


def _fit_polynomials(
    parameter: PathParameter, draft: _Draft, pieces: _Pieces, chosen: Array, smooth: int
) -> Array:
    """The Hermite polynomials of the chosen pieces, as their derivatives at the start."""
    points = draft.points
    first_points = pieces.first_points[chosen]
    last_points = pieces.last_points[chosen]
    lengths = pieces.lengths[chosen]
    chords = (points.q[last_points] - points.q[first_points]) / lengths[:, None]

    ends = np.concatenate([first_points, last_points])
    inwards = np.repeat([1, -1], len(lengths))
    is_break, is_stop = points.side[ends] != 0, draft.is_stop[ends]
    # The arm moves on through a break that is no stop, so both sides take the mean there.
    passed = is_break & ~is_stop
    t = np.concatenate([points.t[ends], points.t[ends[passed]]])
    sides = np.concatenate([inwards * is_break, -inwards[passed]])
    parts, other_side = np.split(parameter.derivatives(Grid(t, sides)), [len(ends)], axis=1)
    parts[:smooth, passed] = (parts[:smooth, passed] + other_side[:smooth]) / 2
    parts[0] = points.q[ends]
    has_no_tangent = is_stop & ~parts[1].any(axis=1)
    parts[1, has_no_tangent] = np.vstack([chords, chords])[has_no_tangent]
    return hermite(parts[:, : len(lengths)], parts[:, len(lengths) :], lengths)


def _fit_errors(points: PathPoints, pieces: _Pieces, chosen: Array, starts: Array) -> Array:
    """By how much each chosen piece misses its points, in any coordinate. The others get zero."""
    steps = np.flatnonzero(chosen[pieces.piece_of_step])
    place_among_chosen = np.cumsum(chosen) - 1
    polynomials = starts.take(place_among_chosen[pieces.piece_of_step[steps]], axis=1)
    q = taylor_shift(polynomials, pieces.step_offsets[steps], 0)[0]
    errors = np.zeros(len(pieces.piece_of_step))
    errors[steps] = np.abs(q - points.q[steps]).max(axis=1, initial=0)
    return np.maximum.reduceat(errors, pieces.first_points)


def _choose_splits(
    parameter: PathParameter, points: PathPoints, pieces: _Pieces
) -> tuple[Array, Array]:
    """The best point at which to split each piece, and whether the piece can be split at all.

    The best is near the piece's middle, and far from where the path stalls.
    """
    share = pieces.step_offsets / np.maximum(pieces.lengths, PRECISION)[pieces.piece_of_step]
    speeds = points.speeds[:-1]
    sides = points.side[:-1]
    weights = np.where(sides == -1, _BREAK_BONUS * np.minimum(speeds, points.speeds[1:]), speeds)
    usable = (sides != 1) & (np.minimum(speeds, weights) > parameter.stall_speed) & (share < 1)
    scores = usable * weights * (share * (1 - share)) ** 2
    best = argmax_of_runs(scores, pieces.first_points)
    return best, (scores[best] != 0) & (pieces.lengths >= PRECISION)


def _refine(parameter: PathParameter, draft: _Draft, steps_to_halve: Array, keep: Array) -> _Draft:
    """The draft with only the points to keep, and a new one in the middle of each of the steps."""
    kept = draft.only(keep)
    if not len(steps_to_halve):
        return kept
    t = (draft.points.t[steps_to_halve] + draft.points.t[steps_to_halve + 1]) / 2
    middles = parameter.points(Grid.inside(t))
    places = np.cumsum(keep)[steps_to_halve]
    columns = zip(kept.points, middles, strict=True)
    return _Draft(
        points=PathPoints(*(np.insert(old, places, new, axis=0) for old, new in columns)),
        state=np.insert(kept.state, places, _INSIDE),
        is_stop=np.insert(kept.is_stop, places, False),
    )
