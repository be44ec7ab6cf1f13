"""The fastest timing of a path that keeps every limit."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..arguments import finite
from ..errors import InputError, SolveError
from ..findings import finding
from ..limits.limits import Limits
from ..paths.path import Path, path_of
from ..paths.survey import PRECISION, surveyed
from ..paths.tracing import TooFine, traced
from ..paths.track import Track
from ..paths.tube import CHORD_SHARE, rounded
from ..robot.serial import SerialChain, checked_arm, ranges_of
from ..trajectory.curves import Curve, at_pace
from ..trajectory.trajectory import Trajectory, curve_of, trajectory_of
from ..verdict.checking import check
from ..verdict.demands import demands_of
from ..verdict.pace import allowed_pace
from ..verdict.sampling import sampled
from ..verdict.signals import Signals
from .bounds import Bounds, bounds_of
from .cells import cells_of, guessed_time
from .even import retime
from .schedule import Schedule
from .solving import solved

Stage = Callable[[str], object]  # Hears what is being done.

_MARGIN = 1e-4  # In pace, for the peaks between samples. It mostly saves a second check.
_CHECKS = 4
_LEAST_TOLERANCE = 1000 * PRECISION  # A smaller one counts as none.
_HOPELESS = 1.25  # No track beats a timing that is this much quicker than its own guess.
_AT_REST = 1e-9  # Of the top speed.
_STALLED = finding(
    "stalled",
    "The search for the fastest timing stalled. This one keeps every limit, but a faster one may "
    "exist; a tolerance often helps.",
)


class Timing(NamedTuple):
    """A motion that has passed the check."""

    curve: Curve
    schedule: Schedule | None  # The best that was found, though an even pace may have beaten it.

    @property
    def duration(self) -> float:
        """In seconds."""
        return float(self.curve.edges[-1] - self.curve.edges[0])


def fastest(
    arm: SerialChain,
    path: Trajectory | ArrayLike,
    limits: Limits | None = None,
    *,
    tolerance: float = 0.0,
) -> Trajectory:
    """The fastest motion along a path, from rest to rest, that keeps every limit.

    Args:
        arm: The chain, with its own limits.
        path: A trajectory, of which only the geometry counts; or waypoints in rad or m, (n, dof),
            which are joined by straight lines.
        limits: More limits, laid over the arm's own.
        tolerance: How far the motion and the path may be from each other in any coordinate, in
            rad or m. The ends are met exactly. With none, the arm stops at each corner.

    Returns:
        A trajectory that starts at t = 0 and passes `check`.

    Raises:
        InputError: The path jumps, leaves a joint's range or does not move, no limit on
            acceleration or above bounds it somewhere, or the tolerance is negative.
        SolveError: No timing that was found passes.
    """
    arm = checked_arm(arm) if limits is None else checked_arm(arm).with_limits(limits)
    return trajectory_of(timed(arm, path, tolerance).curve)


def timed(
    arm: SerialChain, given: Trajectory | ArrayLike, tolerance: float, stage: Stage = str
) -> Timing:
    """The quickest of the timings in the tube, on the path itself, and as the path had it."""
    if (tolerance := float(finite(tolerance, "tolerance", ()))) < 0:
        raise InputError(f"tolerance must be zero or more, not {tolerance:g}.")
    path, bounds = path_of(arm, given), bounds_of(arm)
    if bounds.top < 2:
        raise InputError(
            "without a limit on acceleration or above, any motion could start more abruptly, so "
            "none is the fastest. Give the joints one, as with "
            "kd.Limits(joint={'acceleration': 5}) or --max acceleration=5."
        )
    timing, failure = None, SolveError("no timing was found.")
    for name, track in _tracks(path, bounds, tolerance, stage):
        to_beat, cells = timing.duration if timing else np.inf, cells_of(track, bounds)
        if guessed_time(track, bounds, cells) > _HOPELESS * to_beat:
            continue
        schedule, converged = solved(track, bounds, cells, partial(_report, stage, name))
        if schedule.durations.sum() < to_beat:
            stage("Checking the limits")
            try:
                own = _passing(arm, schedule, converged)
                timing = own if own.duration < to_beat else timing
            except SolveError as error:
                failure = error
    if timing is None:
        raise failure
    if isinstance(given, Trajectory) and _could_beat(path, bounds, timing.duration):
        even = _evenly(arm, given)
        if even and even.edges[-1] < timing.duration:
            return timing._replace(curve=even)
    return timing


def _passing(arm: SerialChain, schedule: Schedule, converged: bool) -> Timing:
    """The schedule, slowed until the check passes it."""
    pace: float | None = 1.0
    for _ in range(_CHECKS):
        if pace is None:
            break
        schedule = schedule.paced(min(pace, 1) * (1 - _MARGIN))
        curve = schedule.curve(() if converged else (_STALLED,))
        demands = demands_of(Signals(arm), curve)
        if not demands.over.any():
            return Timing(curve, schedule)
        pace = allowed_pace(demands)
    subject, quantity = demands.signals.keys[row := demands.over.argmax()]
    raise SolveError(
        f"no timing was found that keeps the limit on {subject} {quantity.lstrip('-')}, near "
        f"{demands.found.times[row] / curve.edges[-1]:.0%} of the way. Try another tolerance."
    )


def _tracks(
    path: Path, bounds: Bounds, tolerance: float, stage: Stage
) -> Iterator[tuple[str, Track]]:
    smooth = None
    if tolerance >= _LEAST_TOLERANCE:
        stage("Rounding the path")
        points = path.polyline(CHORD_SHARE * tolerance)
        smooth = None if points is None else rounded(points, tolerance, ranges_of(bounds.arm))
    if smooth:
        yield "the rounded path", smooth
    stage("Tracing the path")
    try:
        yield "the path itself", traced(*surveyed(path.curve, path.grid), bounds.top)
    except TooFine:
        if not smooth:
            raise


def _report(stage: Stage, name: str, share: float) -> None:
    stage(f"Timing {name}: {share:.0%}")


def _could_beat(path: Path, bounds: Bounds, duration: float) -> bool:
    """Whether the path's own timing is from rest to rest, and its samples leave it a chance."""
    curve = path.curve
    if path.straight or not all(curve.whole):
        return False
    speeds = np.abs(curve.evaluate(curve.edges[[0, -1]], 1)[1])
    if speeds.max() * np.ptp(curve.edges) > _AT_REST * np.ptp(path.q, axis=0).max():
        return False
    shares = (bounds.shares(sampled(curve, own, bounds.top)) for own in path.grid.chunks())
    slowing = max((own.max(axis=0) ** (1 / bounds.vector_orders)).max() for own in shares)
    return bool(slowing * np.ptp(curve.edges) < duration)


def _evenly(arm: SerialChain, trajectory: Trajectory) -> Curve | None:
    try:
        curve = at_pace(curve_of(retime(arm, trajectory)), 1, start=0)
    except SolveError:
        return None
    report = check(arm, trajectory_of(curve))
    return curve if report.ok and not report.doubts else None
