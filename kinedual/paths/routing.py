"""The routes along a user's path that are worth timing: rounded within a tolerance, and exact."""

from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..arguments import Array
from ..progress import announce
from .kept import Kept
from .parameter import PRECISION, PathParameter, parameterise_path
from .path import JointPath
from .route import Route
from .tracing import TooDetailedError, trace_path
from .track import Track, joined_tracks
from .tube import CHORD_SHARE, round_path

_LEAST_TOLERANCE = 1000 * PRECISION  # A smaller one counts as none.


class _Marks(NamedTuple):
    """A path's waypoints, or else the pauses that are kept, by the path's own time."""

    times: Array
    waits: Array  # As a Route has them.


class _Followed(NamedTuple):
    """The track of a stretch of a path, with the path's own time at each of its `passes`."""

    track: Track
    times: Array


def routes_along(
    path: JointPath,
    kept: Kept,
    tolerance: float,
    ranges: Array,
    smooth: int,
    may_step: Callable[[PathParameter], bool],
) -> Iterator[tuple[str, Route]]:
    """Each with its name. The likeliest to win comes first.

    The path is cut at each wait, so that every route stops exactly there.
    """
    marks = _marks(path, kept)
    cuts = np.union1d(path.curve.span, marks.times[marks.waits > 0])
    stretches = [path.between(*span) for span in pairwise(cuts)] if len(cuts) > 2 else [path]
    stretches = [stretch for stretch in stretches if stretch.moves]

    rounded = None
    if tolerance >= _LEAST_TOLERANCE:
        announce("Rounding the path")
        rounded = _rounded(stretches, tolerance, ranges, kept.end_rates)
    if rounded:
        yield "the rounded path", _route(rounded, marks, path, kept)

    announce("Tracing the path")
    parameterised = [parameterise_path(stretch.curve, stretch.grid) for stretch in stretches]

    def traced(order: int) -> Route:
        followed = [
            _Followed(trace_path(parameter, points, order), parameter.curve.edges)
            for parameter, points in parameterised
        ]
        return _route(followed, marks, path, kept)

    try:
        if any(may_step(parameter) for parameter, _ in parameterised):
            stepped = traced(smooth - 1)
            track = stepped.track._replace(has_steps=True)
            yield "the path with its steps", stepped._replace(track=track)
        yield "the path itself", traced(smooth)
    except TooDetailedError:
        if not rounded:
            raise


def _marks(path: JointPath, kept: Kept) -> _Marks:
    """All the marks of one pause are put in one place, and each waits for its share of it."""
    if not len(kept.pauses):
        times = np.empty(0) if path.waypoints is None else path.waypoints
        return _Marks(times, np.zeros(len(times)))
    if path.waypoints is None or kept.stamps is None:
        stamps = np.linspace(kept.pauses[:, 0], kept.pauses[:, 1], 3).T.ravel()
        times = stamps.copy()
    else:
        stamps, times = kept.stamps, path.waypoints.copy()

    waits = np.zeros(len(times))
    for first, last in np.searchsorted(stamps, kept.pauses).clip(max=len(stamps) - 1):
        pause = slice(first, last + 1)
        waits[first + 1 : last + 1] = np.diff(stamps[pause]) / kept.pace
        # A recording still creeps as a pause begins, and is stillest in its middle.
        ends = [time for time in times[[first, last]] if time in path.curve.span]
        times[pause] = ends[0] if ends else times[(first + last) // 2]
    return _Marks(times, waits)


def _rounded(
    stretches: Sequence[JointPath], tolerance: float, ranges: Array, end_rates: Array | None
) -> list[_Followed] | None:
    followed = []
    for stretch in stretches:
        polyline = stretch.polyline(CHORD_SHARE * tolerance)
        if polyline is None:
            return None
        times, points = polyline
        is_outer = np.array([[stretch is stretches[0]], [stretch is stretches[-1]]])
        track = round_path(
            points, tolerance, ranges, None if end_rates is None else end_rates * is_outer
        )
        if track is None:
            return None
        followed.append(_Followed(track, times))
    return followed


def _route(followed: Sequence[_Followed], marks: _Marks, path: JointPath, kept: Kept) -> Route:
    """The stretches one after another. A mark is placed from the start of its own stretch."""
    first_edges = np.cumsum([0, *(len(track.lengths) for track, _ in followed)])
    ends = np.array([times[-1] for _, times in followed])
    stretch = np.searchsorted(ends, marks.times, "right")  # A mark at a cut is in the later one.
    bounds = np.searchsorted(stretch, np.arange(len(followed) + 1))
    offsets = np.zeros(len(stretch))
    for (track, times), first, end in zip(followed, bounds[:-1], bounds[1:], strict=True):
        offsets[first:end] = np.interp(marks.times[first:end], times, track.passes)
    offsets[marks.waits > 0] = 0
    return Route(
        joined_tracks([track for track, _ in followed]),
        first_edges[stretch],
        marks.waits,
        findings=kept.findings,
        offsets=offsets,
        has_arrivals=path.waypoints is not None,
        shares_waits=True,
    )
