"""The fastest timing of a path that keeps every limit."""

import warnings
from collections.abc import Iterable
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from ..arguments import not_negative
from ..errors import InputError, KinedualError, SolveError
from ..limits.limits import Limits, waiting_efforts
from ..messages import PAYLOAD, Message, Option
from ..paths.kept import Keep, Kept, checked_keep, kept_of
from ..paths.path import JointPath, path_of
from ..paths.program import Program, step_limits
from ..paths.programs.assembly import route_of
from ..paths.route import Route
from ..paths.routing import routes_along
from ..progress import announce
from ..robot.dynamics import mass_model_of
from ..robot.manipulator import Manipulator, ranges_of
from ..trajectory.curves import Curve, at_pace
from ..trajectory.rest import moving_ends
from ..trajectory.trajectory import Trajectory, curve_of, trajectory_of
from ..verdict.checking import check, limited_arm
from ..verdict.efforts import suspect_masses
from ..verdict.sampling import parts_on_grid
from .checked import Timing, slowed_to_pass
from .constraints import NO_WEIGHTS, Constraints, StandstillError
from .duration import at_duration, at_duration_or_offer, checked_duration
from .ends import EndError, timing_between_ends
from .even import retime
from .held_speed import speeds_not_held
from .legs import schedule_legs
from .offers import with_working_pace
from .steps import may_step
from .zones import arm_to_time, broken_limit, loosest_arm, zoning_in_time, zoning_of

_NOTHING = Kept()


def fastest(
    arm: Manipulator,
    path: Trajectory | Program | ArrayLike,
    limits: Limits | None = None,
    *,
    tolerance: float = 0.0,
    keep: Keep | Iterable[Keep] = (),
    duration: float | None = None,
) -> Trajectory:
    """The fastest motion along a path that keeps every limit.

    Args:
        arm: The chain or the tree, with its own limits.
        path: A trajectory, of which only the geometry counts; or waypoints in rad or m, (n, dof),
            which are joined by straight lines; or a program, which is timed as one whole.
        limits: More limits, laid over the arm's own.
        tolerance: How far the motion and the path may be from each other in any coordinate, in
            rad or m. The ends are met exactly. With none, the arm stops at each corner.
        keep: What else to keep of a trajectory: "ends" for its velocity and acceleration at both
            ends, "pauses" for each standstill, or both. Otherwise it goes from rest to rest.
        duration: A longer time to take than the least, in s. Waits, pauses and kept ends stay.

    Returns:
        A trajectory that starts at t = 0 and passes `check`. It has `arrivals` if the path has
        waypoints or steps. A program's passes each step's own limits in place of the arm's.

    Raises:
        InputError: The path jumps, leaves a joint's range or does not move; somewhere the arm
            cannot stand still, or no limit on acceleration, torque or above bounds it; the
            tolerance is negative; or an end's speed or the duration cannot be had.
        SolveError: No timing that was found passes.

    Warns:
        UserWarning: Torque has a limit, and a mass is missing or impossible.
    """
    arm = limited_arm(arm, limits)
    words = checked_keep(keep)
    duration = checked_duration(duration)
    if isinstance(path, Program | Route):
        refuse_for_program(tolerance=tolerance, keep=words)
    kept = kept_of(curve_of(path) if isinstance(path, Trajectory) else None, words)

    def timed(kept: Kept, duration: float | None, offers: bool = False) -> Timing:
        timing = find_timing(arm_to_time(arm), path, tolerance, kept)
        if duration is None:
            return timing
        return (at_duration_or_offer if offers else at_duration)(timing, duration)

    try:
        timing = timed(kept, duration, offers=True)
    except EndError as error:
        # An original that brakes at the very limit leaves the solver no margin, yet passes.
        own = _if_it_passes(arm_to_time(arm), path) if isinstance(path, Trajectory) else None
        if own is None or own.kind != "plan" or duration is not None:
            raise with_working_pace(error, timed, kept, duration) from None
        timing = Timing(own, Constraints(arm), is_even=True)
    for suspicion in suspect_masses(arm):
        warnings.warn(suspicion.text, UserWarning, stacklevel=2)
    curve, route, constraints = timing.curve, timing.route, timing.constraints
    if route and (zoning := zoning_in_time(constraints.zoning, timing.times_at)):
        findings = (*curve.findings, *speeds_not_held(curve, route, constraints, timing.times_at))
        curve = replace(
            curve, findings=findings, broken_limit=partial(broken_limit, constraints.arm, zoning)
        )
    return trajectory_of(replace(curve, timed_for=loosest_arm(arm, route)))


def refuse_for_program(**options: object) -> None:
    """A program says for itself where it rounds its path, how fast it goes and where it waits."""
    instead = {"tolerance": "a step's blend", "keep": "its waits", "even": "a step's speed"}
    for name, value in options.items():
        if value:
            text = f" is not for a program; use {instead[name]} instead."
            raise InputError(Message(Option(name), text))


def find_timing(
    arm: Manipulator,
    given: Trajectory | Program | Route | ArrayLike,
    tolerance: float,
    kept: Kept = _NOTHING,
    row_period: float = 0.0,
) -> Timing:
    """The quickest of the timings in the tube, on the path itself, and as the path had it.

    `row_period` is that of the plan that is to be made of it, if any is.
    """
    tolerance = not_negative(tolerance, "tolerance")
    if isinstance(given, Program):
        given = route_of(given, arm, _smoothness(arm, given))
    if isinstance(given, Route):
        constraints = Constraints(arm, zoning_of(arm, given), row_period)
        if constraints.top < 2:
            raise _no_bound_on_speeding_up(arm)
        return _best_on_routes([("the program", given)], constraints, kept)
    path = path_of(arm, given)
    constraints = Constraints(arm)
    if constraints.top < 2:
        raise _no_bound_on_speeding_up(arm)
    can_step = partial(may_step, constraints=constraints)
    routes = routes_along(path, kept, tolerance, ranges_of(arm), constraints.top, can_step)
    timing = _best_on_routes(routes, constraints, kept)
    if len(kept.pauses):  # An even pace would change them.
        return timing
    if isinstance(given, Trajectory) and _could_beat(path, constraints, timing.curve.duration):
        even = _at_best_even_pace(arm, given)
        if even and even.duration < timing.curve.duration:
            return timing._replace(
                curve=replace(even, findings=(*even.findings, *kept.findings)), is_even=True
            )
    return timing


def _smoothness(arm: Manipulator, program: Program) -> int:
    """The lowest order that may jump on its track: up to snap, one past the highest with a limit.

    If that one jumped, a plan's rows would ring at each piece of a blend, and have to be mended.
    """
    arms = [arm, *(arm.with_limits(limits) for limits in set(step_limits(program)))]
    return min(max(Constraints(each).top for each in arms) + 1, 4)


def _no_bound_on_speeding_up(arm: Manipulator) -> InputError:
    parts: list[str | Option] = [
        "without a limit on acceleration, torque or above, any motion could start more abruptly, "
        "so none is the fastest. Give the joints one, as with ",
        Option("max", "acceleration=5", "kd.Limits(joint={'acceleration': 5})"),
    ]
    if waiting_efforts(arm.limits) and not mass_model_of(arm).obstacle:
        parts += ["; or let the maker's limits on torque bind, by giving the load with ", PAYLOAD]
    return InputError(Message(*parts, "."))


def _best_on_routes(
    routes: Iterable[tuple[str, Route]], constraints: Constraints, kept: Kept
) -> Timing:
    best = None
    failure: KinedualError = SolveError("no timing was found.")
    for name, route in routes:
        to_beat = best.curve.duration - route.waits.sum() if best else np.inf
        try:
            if kept.end_rates is None:
                found = schedule_legs(route.track, constraints, f"Timing {name}", to_beat)
                if found is None or found[0].duration >= to_beat:
                    continue
                announce("Checking the limits")
                timing = slowed_to_pass(constraints, route, *found)
            else:
                timing = timing_between_ends(constraints, route, kept.end_rates, f"Timing {name}")
        except (SolveError, StandstillError, EndError) as error:  # Another route may pass.
            failure = error
            continue
        if best is None or timing.curve.duration < best.curve.duration:
            best = timing
    if best is None:
        raise failure
    return best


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
        return _if_it_passes(arm, retime(arm, trajectory))
    except SolveError:
        return None


def _if_it_passes(arm: Manipulator, trajectory: Trajectory) -> Curve | None:
    curve = at_pace(curve_of(trajectory), 1, start=0)
    report = check(arm, trajectory_of(curve))
    return replace(curve, arrivals=curve.waypoints) if report.ok and not report.doubts else None
