"""The legs of a track that are straight lines in joint space."""

from math import comb, factorial

import numpy as np

from ..arguments import Array
from ..paths.parameter import PRECISION
from ..paths.track import Track

_STRAIGHT = PRECISION / 10  # A leg this near its chord is straight, but for rounding.


def straighten(track: Track, sets: Array) -> tuple[Track, Array]:
    """The track with one linear piece for each straight leg, and a mask of those pieces.

    A leg stays as it is if its pieces have different sets of limits.
    """
    firsts = np.flatnonzero(track.stops)
    leg = np.cumsum(track.stops) - 1
    lengths = np.add.reduceat(track.lengths, firsts)
    corners = np.vstack([track.starts[0, firsts], track.end])
    slopes = np.diff(corners, axis=0) / lengths[:, None]

    s = np.cumsum(track.lengths) - track.lengths
    off_chord = track.starts.copy()
    off_chord[0] -= corners[leg] + (s - s[firsts][leg])[:, None] * slopes[leg]
    off_chord[1] -= slopes[leg]
    errors = np.maximum.reduceat(_largest_values(off_chord, track.lengths), firsts)
    is_straight = errors <= _STRAIGHT
    is_straight[leg[sets != sets[firsts][leg]]] = False
    if not is_straight.any():
        return track, is_straight[leg]

    kept = track.stops | ~is_straight[leg]
    track, is_line = track.only(kept), is_straight[leg[kept]]
    track.starts[1, is_line] = slopes[is_straight]
    track.starts[2:, is_line] = 0
    track.lengths[is_line] = lengths[is_straight]
    starts = track.starts[:2] if is_line.all() else track.starts  # It is quicker to evaluate.
    deviation = track.deviation + float(errors[is_straight].max())
    return track._replace(starts=starts, deviation=deviation), is_line


def _largest_values(starts: Array, lengths: Array) -> Array:
    """A bound on each polynomial piece in any coordinate: its largest Bézier control point."""
    n = len(starts) - 1
    largest = np.zeros(len(lengths))
    for i in range(n + 1):
        weights = [comb(i, k) / comb(n, k) / factorial(k) * lengths**k for k in range(i + 1)]
        point = np.einsum("kp,kpx->px", weights, starts[: i + 1])
        largest = np.maximum(largest, np.abs(point).max(axis=1))
    return largest
