"""Polyline: points joined by straight lines, with a distance along them that ignores noise."""

from typing import NamedTuple

import numpy as np

from ..arguments import Array
from ..verdict.search import argmax_of_runs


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


def simplify(points: Array, noise: float) -> tuple[Polyline, Polyline]:
    """The polyline of all the points, and one of a few of them that stays within the noise of it.

    Both are measured along the second, so that wiggles under the noise add no length. The method
    is Douglas and Peucker's: a chord that is too far from its points is split at the furthest.
    """
    is_vertex = np.zeros(len(points), bool)
    is_vertex[[0, -1]] = True
    while True:
        vertices = np.flatnonzero(is_vertex)
        counts = np.diff(vertices)
        chords = np.diff(points[vertices], axis=0)
        lengths = np.linalg.norm(chords, axis=1)

        # Project each point but the last onto its chord, and never behind the point before it.
        chord_of = np.repeat(np.arange(len(chords)), counts)
        offsets = points[:-1] - points[vertices[chord_of]]
        squared_lengths = np.maximum(lengths**2, np.finfo(float).tiny)
        share = np.vecdot(offsets, chords[chord_of]) / squared_lengths[chord_of]
        share = np.maximum.accumulate(chord_of + share.clip(0, 1)) - chord_of
        errors = np.abs(offsets - share[:, None] * chords[chord_of]).max(axis=1)
        too_far = np.maximum.reduceat(errors, vertices[:-1]) > noise
        if not too_far.any():
            break

        # A split in the middle half of a chord's points bounds the rounds by log n.
        place_in_chord = (np.arange(len(chord_of)) - vertices[chord_of]) / counts[chord_of]
        candidates = np.where(np.abs(place_in_chord - 0.5) <= 0.25, errors, -1)
        is_vertex[argmax_of_runs(candidates, vertices[:-1])[too_far]] = True

    vertex_s = np.r_[0, np.cumsum(lengths)]
    s = np.maximum.accumulate(np.r_[vertex_s[chord_of] + share * lengths[chord_of], vertex_s[-1]])
    distinct = vertices[np.r_[True, lengths > 0]]
    return Polyline(s, points), Polyline(s[distinct], points[distinct])
