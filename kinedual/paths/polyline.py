"""Polyline: points joined by straight lines, with a distance along them that ignores noise."""

from typing import NamedTuple

import numpy as np

from ..arguments import Array
from ..verdict.maxima import argmax_of_runs


class Polyline(NamedTuple):
    """Points in joint space, (n, dof), and how far along the way each one is."""

    s: Array  # From 0, and never decreasing.
    points: Array

    def at(self, s: Array) -> Array:
        """The points at these distances."""
        return np.column_stack([np.interp(s, self.s, column) for column in self.points.T])

    def with_points_at(self, s: Array) -> "Polyline":
        """The same line, with more points at these distances, which are in order."""
        places = np.searchsorted(self.s, s)
        return Polyline(
            np.insert(self.s, places, s), np.insert(self.points, places, self.at(s), axis=0)
        )


def off_chords(points: Array, chords: Array) -> Array:
    """The vectors to points from the nearest places on their chords, which start at zero."""
    shares = (np.vecdot(points, chords) / (np.vecdot(chords, chords) + 1e-300)).clip(0, 1)
    return points - shares[..., None] * chords


def along_chord(points: Array) -> tuple[Polyline, float]:
    """The polyline measured along the line from its first point to its last, and how far it strays.

    Whoever walks both, never backward, need never be further apart than that in any coordinate.
    """
    s, errors = _project(points, np.array([0, len(points) - 1]))
    return Polyline(s, points), float(errors.max())


def simplify(points: Array, noise: float) -> tuple[Polyline, Polyline]:
    """The polyline of all the points, and one of a few of them that stays within the noise of it.

    Both are measured along the second, so that wiggles under the noise add no length. The method
    is Douglas and Peucker's: a chord that is too far from its points is split at the furthest.
    """
    vertices = np.array([0, len(points) - 1])
    while True:
        s, errors = _project(points, vertices)
        too_far = np.maximum.reduceat(errors, vertices[:-1]) > noise
        if not too_far.any():
            break
        # A split in the middle half of a chord's points bounds the rounds by log n.
        counts = np.diff(vertices)
        steps_into_chord = np.arange(len(errors)) - np.repeat(vertices[:-1], counts)
        is_central = np.abs(steps_into_chord / np.repeat(counts, counts) - 0.5) <= 0.25
        splits = argmax_of_runs(np.where(is_central, errors, -1), vertices[:-1])
        vertices = np.union1d(vertices, splits[too_far])

    distinct = vertices[np.r_[True, np.diff(s[vertices]) > 0]]
    return Polyline(s, points), Polyline(s[distinct], points[distinct])


def _project(points: Array, vertices: Array) -> tuple[Array, Array]:
    """Project each point onto the chord between the vertices around it, never behind the last.

    The results are how far along the chords each point is, and how far off each but the last.
    """
    chords = np.diff(points[vertices], axis=0)
    lengths = np.linalg.norm(chords, axis=1)
    chord_of = np.repeat(np.arange(len(chords)), np.diff(vertices))
    offsets = points[:-1] - points[vertices[chord_of]]
    squared_lengths = np.maximum(lengths**2, np.finfo(float).tiny)
    share = np.vecdot(offsets, chords[chord_of]) / squared_lengths[chord_of]
    share = np.maximum.accumulate(chord_of + share.clip(0, 1)) - chord_of
    errors = np.abs(offsets - share[:, None] * chords[chord_of]).max(axis=1)

    vertex_s = np.r_[0, np.cumsum(lengths)]
    s = np.r_[vertex_s[chord_of] + share * lengths[chord_of], vertex_s[-1]]
    return np.maximum.accumulate(s), errors
