"""The track that is a path to within rounding, whatever the path's own timing was.

Pieces are halved until each matches the path. So dwells vanish, a pause on a smooth stretch is
bridged, and whatever is not smooth becomes a turn too tight to see, which the arm takes slowly.
"""

from collections.abc import Iterator

import numpy as np

from ..arguments import Array
from ..errors import InputError
from ..polynomials import EPSILON, hermite, taylor_shift
from ..verdict.sampling import Grid
from ..verdict.search import argmax_of_runs
from .survey import PRECISION, Samples, Survey
from .track import Track

MAX_PIECES = 500_000

_INSIDE, _OPEN, _DONE = 0, 1, 2  # A point is inside a piece, or starts one that is so.
_TESTS = 8  # A piece is compared with the path at about so many points or more.
_ROUNDS = 200  # Halving takes any length to the precision in far fewer.
_AT_ONCE = 2**16
_AT_A_BREAK = 100  # How much better it is to split where the path's own pieces meet.

Pieces = tuple[Array, Array, Array, Array, float]  # Times, starts, lengths, stops, deviation.


class TooFine(InputError):
    """A path has more detail than can be followed exactly."""


def traced(survey: Survey, points: Samples, smooth: int) -> Track:
    """The path's track, whose derivatives below the order `smooth` jump only at its stops."""
    marks = np.zeros((len(points.t), 2), np.int8)  # Each point's state, and whether it is a stop.
    marks[[0, *survey.corners(points), -1]] = _OPEN, True
    found: list[Pieces] = []
    for pieces in _pieces(survey, points, marks, smooth, _ROUNDS):
        found.append(pieces)
        if sum(len(own[0]) for own in found) > MAX_PIECES:
            raise TooFine(
                f"the path has too much detail to follow exactly: over {MAX_PIECES:,} pieces. "
                "Give a tolerance, or split it."
            )
    t, starts, lengths, stops, misses = zip(*found, strict=True)
    rank = np.argsort(np.concatenate(t))
    h, at_stop = (np.concatenate(column)[rank] for column in (lengths, stops))
    return Track(np.concatenate(starts, axis=1)[:, rank], h, at_stop, points.q[-1], max(misses))


def _pieces(
    survey: Survey, points: Samples, marks: Array, smooth: int, rounds: int
) -> Iterator[Pieces]:
    while len(nodes := np.flatnonzero(marks[:, 0])) and _OPEN in marks[nodes[:-1], 0]:
        if len(marks) > _AT_ONCE and len(nodes) > 2:
            middle = nodes[len(nodes) // 2]
            for half in (slice(middle + 1), slice(middle, None)):
                own = Samples(*(column[half] for column in points))
                yield from _pieces(survey, own, marks[half].copy(), smooth, rounds)
            return
        rounds, firsts, steps = rounds - 1, nodes[:-1], points.lengths()
        if not rounds:
            time = points.t[firsts[marks[firsts, 0] == _OPEN][0]]
            raise TooFine(f"the path is too rough near t = {time:.9g}. Give a tolerance.")
        piece = np.repeat(np.arange(len(firsts)), np.diff(nodes))  # Of each step.
        h, is_open = np.add.reduceat(steps, firsts), marks[firsts, 0] == _OPEN
        s = np.cumsum(steps) - steps
        s -= s[firsts][piece]
        coarse = np.where(np.diff(points.t) > 4 * survey.curve.time_tolerance, _TESTS * steps, 0)
        ready = is_open & (np.maximum.reduceat(coarse, firsts) <= 2 * h)

        a, b, tested = firsts[ready], nodes[1:][ready], np.flatnonzero(ready[piece])
        starts, good = _fitted(survey, points, marks, a, b, h[ready], smooth), ready.copy()
        own = starts.take((np.cumsum(ready) - 1)[piece[tested]], axis=1)
        misses = np.abs(taylor_shift(own, s[tested], 0)[0] - points.q[tested]).max(
            axis=1, initial=0
        )
        allowed = PRECISION + 64 * EPSILON * np.abs(points.q).max()
        good[piece[tested[misses > allowed]]] = False

        # The best place to split is near the middle, and far from where the path stalls.
        share, w = s / np.maximum(h, PRECISION)[piece], points.speed[:, 0]
        at_break = points.side[:-1] == -1
        speed = np.where(at_break, _AT_A_BREAK * np.minimum(w[:-1], w[1:]), w[:-1])
        usable = (points.side[:-1] != 1) & (np.minimum(w[:-1], speed) > survey.stall) & (share < 1)
        scores = usable * speed * (share * (1 - share)) ** 2
        best = argmax_of_runs(scores, firsts)
        good |= ready & ((h < PRECISION) | (scores[best] == 0))
        marks[best[ready & ~good], 0], marks[firsts[good], 0] = _OPEN, _DONE
        kept = good[ready]
        deviation = float(misses[good[piece[tested]]].max(initial=0))
        yield points.t[a[kept]], starts[:, kept], h[good], marks[a[kept], 1] == 1, deviation

        split = np.flatnonzero((is_open & ~good)[piece] & (coarse > h[piece]))
        keep = np.r_[~good[piece], True] | (marks[:, 0] != _INSIDE)
        points, marks = _refined(survey, points, marks, split, keep)


def _fitted(
    survey: Survey, points: Samples, marks: Array, a: Array, b: Array, h: Array, smooth: int
) -> Array:
    """The pieces from the points a to the points b."""
    ends = list[Array]()
    chords = (points.q[b] - points.q[a]) / h[:, None]
    for own, side in ((a, 1), (b, -1)):
        t, is_break = points.t[own], points.side[own] != 0
        shape = survey.shape(Grid(t, side * is_break))
        if (joined := is_break & (marks[own, 1] == 0)).any():
            other = survey.shape(Grid(t[joined], np.full(joined.sum(), -side)))
            shape[:smooth, joined] = (shape[:smooth, joined] + other[:smooth]) / 2
        shape[0] = points.q[own]
        stalled = (marks[own, 1] == 1) & ~shape[1].any(axis=1)
        shape[1, stalled] = chords[stalled]
        ends.append(shape)
    return hermite(ends[0], ends[1], h)


def _refined(
    survey: Survey, points: Samples, marks: Array, split: Array, keep: Array
) -> tuple[Samples, Array]:
    """The points that are kept, and one more in each step that is split."""
    places, marks = np.cumsum(keep)[split], marks[keep]
    columns = [column[keep] for column in points]
    if len(split):
        t = (points.t[split] + points.t[split + 1]) / 2
        more = survey.samples(Grid(t, np.zeros(len(t), np.int8)))
        columns = [np.insert(old, places, new, 0) for old, new in zip(columns, more, strict=True)]
        marks = np.insert(marks, places, 0, axis=0)
    return Samples(*columns), marks
