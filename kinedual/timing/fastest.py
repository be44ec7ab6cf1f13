"""The fastest timing of a path that keeps every limit."""

import warnings
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..arguments import Array, finite
from ..errors import InputError, KinedualError, SolveError, where
from ..findings import finding
from ..limits.limits import Limits, waiting_efforts
from ..messages import PAYLOAD, Message, Option
from ..paths.path import JointPath, path_of
from ..paths.route import Route
from ..paths.routing import Marks, routes_along
from ..progress import announce
from ..robot.dynamics import mass_model_of
from ..robot.manipulator import Manipulator, ranges_of
from ..trajectory.curves import Curve, at_pace
from ..trajectory.rest import moving_ends
from ..trajectory.trajectory import Trajectory, curve_of, trajectory_of
from ..verdict.checking import check, limited_arm
from ..verdict.efforts import suspect_masses
from ..verdict.pace import allowed_pace
from ..verdict.peaks import CurvePeaks, find_violations
from ..verdict.sampling import parts_on_grid
from .constraints import NO_WEIGHTS, Constraints, StandstillError
from .even import retime
from .held_speed import speeds_not_held
from .legs import schedule_legs, slow_down
from .schedule import Schedule
from .steps import may_step
from .waits import motion_of, times_with_waits, without_waits
from .zones import arm_to_time, loosest_arm, zoning_in_time, zoning_of

_MARGIN = 1e-4  # In pace, for the peaks between samples. It mostly saves a second check.
_CHECKS = 4
_STALLED = finding(
    "stalled",
    "The search for the fastest timing stalled. This one keeps every limit, but a faster one may "
    "exist; a tolerance often helps.",
)


class Timing(NamedTuple):
    """A motion that has passed the check."""

    curve: Curve
    constraints: Constraints
    # The best that was found, though an even pace may have beaten it. It leaves out the waits.
    schedule: Schedule | None = None
    route: Route | None = None  # That schedule's.

    def times_at(self, distances: Array) -> Array:
        """When the schedule's motion first gets to some distances along its route."""
        assert self.schedule and self.route
        return times_with_waits(self.schedule, self.route, distances)


def fastest(
    arm: Manipulator,
    path: Trajectory | ArrayLike,
    limits: Limits | None = None,
    *,
    tolerance: float = 0.0,
) -> Trajectory:
    """The fastest motion along a path, from rest to rest, that keeps every limit.

    Args:
        arm: The chain or the tree, with its own limits.
        path: A trajectory, of which only the geometry counts; or waypoints in rad or m, (n, dof),
            which are joined by straight lines.
        limits: More limits, laid over the arm's own.
        tolerance: How far the motion and the path may be from each other in any coordinate, in
            rad or m. The ends are met exactly. With none, the arm stops at each corner.

    Returns:
        A trajectory that starts at t = 0 and passes `check`.

    Raises:
        InputError: The path jumps, leaves a joint's range or does not move; somewhere the arm
            cannot stand still, or no limit on acceleration, torque or above bounds it; or the
            tolerance is negative.
        SolveError: No timing that was found passes.

    Warns:
        UserWarning: Torque has a limit, and a mass is missing or impossible.
    """
    arm = limited_arm(arm, limits)
    timing = find_timing(arm_to_time(arm), path, tolerance)
    for suspicion in suspect_masses(arm):
        warnings.warn(suspicion.text, UserWarning, stacklevel=2)
    curve, route = timing.curve, timing.route
    assert route
    slow = speeds_not_held(curve, route, timing.constraints, timing.times_at)
    findings = (*curve.findings, *slow)
    return trajectory_of(replace(curve, findings=findings, timed_for=loosest_arm(arm, route)))


def find_timing(
    arm: Manipulator,
    given: Trajectory | Route | ArrayLike,
    tolerance: float,
    row_period: float = 0.0,
) -> Timing:
    """The quickest of the timings in the tube, on the path itself, and as the path had it.

    `row_period` is that of the plan that is to be made of it, if any is.
    """
    tolerance = float(finite(tolerance, "tolerance", ()))
    if tolerance < 0:
        raise InputError(f"tolerance must be zero or more, not {tolerance:g}.")
    if isinstance(given, Route):
        constraints = Constraints(arm, zoning_of(arm, given), row_period)
        if constraints.top < 2:
            raise _no_bound_on_speeding_up(arm)
        return _best_on_routes([("the program", given)], constraints)
    path = path_of(arm, given)
    constraints = Constraints(arm)
    if constraints.top < 2:
        raise _no_bound_on_speeding_up(arm)
    times = np.empty(0) if path.waypoints is None else path.waypoints
    marks = Marks(times, np.zeros(len(times)))
    can_step = partial(may_step, constraints=constraints)
    routes = routes_along(path, marks, tolerance, ranges_of(arm), constraints.top, can_step)
    timing = _best_on_routes(routes, constraints)
    if isinstance(given, Trajectory) and _could_beat(path, constraints, timing.curve.duration):
        even = _at_best_even_pace(arm, given)
        if even and even.duration < timing.curve.duration:
            return timing._replace(curve=even)
    return timing


def _no_bound_on_speeding_up(arm: Manipulator) -> InputError:
    parts: list[str | Option] = [
        "without a limit on acceleration, torque or above, any motion could start more abruptly, "
        "so none is the fastest. Give the joints one, as with ",
        Option("max", "acceleration=5", "kd.Limits(joint={'acceleration': 5})"),
    ]
    if waiting_efforts(arm.limits) and not mass_model_of(arm).obstacle:
        parts += ["; or let the maker's limits on torque bind, by giving the load with ", PAYLOAD]
    return InputError(Message(*parts, "."))


def _best_on_routes(routes: Iterable[tuple[str, Route]], constraints: Constraints) -> Timing:
    best = None
    failure: KinedualError = SolveError("no timing was found.")
    for name, route in routes:
        to_beat = best.curve.duration - route.waits.sum() if best else np.inf
        try:
            found = schedule_legs(route.track, constraints, f"Timing {name}", to_beat)
            if found is None or found[0].duration >= to_beat:
                continue
            announce("Checking the limits")
            timing = _slowed_to_pass(constraints, route, *found)
        except (SolveError, StandstillError) as error:  # Another track may pass elsewhere.
            failure = error
            continue
        if best is None or timing.curve.duration < best.curve.duration:
            best = timing
    if best is None:
        raise failure
    return best


def _slowed_to_pass(
    constraints: Constraints, route: Route, schedule: Schedule, converged: bool
) -> Timing:
    """The schedule, slowed until the check passes it."""
    for _ in range(_CHECKS):
        schedule = schedule.at_pace(1 - _MARGIN)
        curve = motion_of(schedule, route, () if converged else (_STALLED,))
        timing = Timing(curve, constraints, schedule, route)
        zoning = zoning_in_time(constraints.zoning, timing.times_at)
        peaks = find_violations(constraints.arm, curve, zoning)
        if not peaks.fails:
            return timing
        _refuse_broken_positions(peaks, timing)
        pace = allowed_pace(peaks)
        if pace is None:
            break
        failing = without_waits(schedule, route, peaks.maxima.times[peaks.over])
        schedule = slow_down(schedule, min(pace, 1), failing)
    i = peaks.over.argmax()
    raise SolveError(
        f"no timing was found that keeps the limit on {peaks.table[i].label}, near "
        f"{peaks.maxima.times[i] / curve.duration:.0%} of the way. Try another tolerance."
    )


def _refuse_broken_positions(peaks: CurvePeaks, timing: Timing) -> None:
    """A zone may have a range or a bound of its own, which its geometry breaks at any speed."""
    broken = np.flatnonzero(peaks.over & (peaks.table.orders == 0))
    if not len(broken) or not timing.route or not timing.route.zones:
        return
    zones, t = timing.route.zones, peaks.maxima.times[broken[0]]
    spans = timing.times_at(timing.route.track.edges[[(z.first, z.end) for z in zones]].ravel())
    (inside,) = np.nonzero((spans[::2] <= t) & (t <= spans[1::2]))
    place = f" in {zones[inside[0]].name}" if len(inside) else ""
    raise InputError(
        f"{peaks.table[broken[0]].label} breaks its limit{place}, where the path passes "
        f"{where(peaks.curve.evaluate(np.array([t]), 0)[0, 0])}. No timing mends that."
    )


def _could_beat(path: JointPath, constraints: Constraints, duration: float) -> bool:
    """Whether the path's own timing is from rest to rest, and its samples leave it a chance."""
    curve = path.curve
    if path.straight or not all(curve.whole) or any(moving_ends(curve)):
        return False
    slowdown = 0.0
    for chunk in path.grid.chunks():
        q = parts_on_grid(curve, chunk, constraints.top)
        slowdown = max(slowdown, constraints.slowdowns(q, NO_WEIGHTS).max())
    return bool(slowdown * curve.duration < duration)


def _at_best_even_pace(arm: Manipulator, trajectory: Trajectory) -> Curve | None:
    """The trajectory's own timing, from zero, if that passes beyond doubt at some pace."""
    try:
        curve = at_pace(curve_of(retime(arm, trajectory)), 1, start=0)
    except SolveError:
        return None
    report = check(arm, trajectory_of(curve))
    return replace(curve, arrivals=curve.waypoints) if report.ok and not report.doubts else None
