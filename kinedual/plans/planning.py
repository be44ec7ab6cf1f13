"""From a path to the fastest plan that keeps every limit."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from functools import partial
from typing import Unpack

from numpy.typing import ArrayLike

from ..errors import InputError, located
from ..files import PathLike
from ..findings import Finding, details_of
from ..limits.limits import Limits
from ..logs.episodes import ReadOptions
from ..logs.log import Log, name_of
from ..messages import Message, Option, message_of
from ..paths.kept import KEEP, Keep, Kept, checked_keep
from ..paths.program import Program
from ..paths.route import Route
from ..progress import announce
from ..robot.manipulator import Manipulator
from ..timing.checked import Timing
from ..timing.constraints import Constraints
from ..timing.duration import checked_duration
from ..timing.ends import EndError
from ..timing.even import retime
from ..timing.fastest import find_timing, refuse_for_program
from ..timing.offers import with_working_pace
from ..timing.zones import arm_to_time, loosest_arm
from ..trajectory.curves import Kind
from ..trajectory.trajectory import Trajectory, curve_of, trajectory_of
from ..verdict.checking import check, limited_arm
from .changes import EVEN, changes
from .describing import corners, smoothed_path
from .duration import rows_of_duration
from .joints import joints_to_write, left_out_joints
from .original import Original, original_of
from .passing import passing_rows
from .plan import Plan, plan_of
from .times import period_of
from .trial import Trial
from .zoned_report import with_zones


def plan(
    arm: Manipulator,
    path: Trajectory | Program | Log | PathLike | ArrayLike,
    limits: Limits | None = None,
    *,
    tolerance: float = 0.0,
    period: float | None = None,
    even: bool = False,
    kind: Kind | None = None,
    cutoff: float | None = None,
    keep: Keep | Iterable[Keep] = (),
    duration: float | None = None,
    **options: Unpack[ReadOptions],
) -> Plan:
    """The fastest motion along a path, as rows that a controller can run.

    Args:
        arm: The chain or the tree, with its own limits.
        path: A trajectory, waypoints or a program, as `fastest` takes them; or a log, or the name
            of its file. Rows that have only positions are joined by straight lines.
        limits: More limits, laid over the arm's own.
        tolerance: How far the plan may leave the path in any coordinate, in rad or m.
        period: The time between rows, in s. None is the limits' period, or else 10 ms.
        even: Whether to keep the path's own timing, and change only its pace.
        kind: For a log, what to take its rows for, as in `log.trajectory`.
        cutoff: For a log, the frequency in Hz at which to smooth it as a recording.
        keep: "ends", "pauses" or both, as for `fastest`.
        duration: A longer time to take than the least, in s. It is rounded up to a whole period.
        **options: For a file's name, those of `read_log`.

    Returns:
        The plan. Its rows keep every limit, both as a controller joins them and by their own
        differences.

    Raises:
        InputError: As from `fastest` or `read_log`; or the period is not above zero, or makes over
            two million rows.
        SolveError: No rows were found that pass.
    """
    words = checked_keep(keep)
    duration = checked_duration(duration)
    if isinstance(path, Program | Route):
        refuse_for_program(tolerance=tolerance, keep=words, even=even)
    if even and tolerance:
        text = " keeps the path as it is; leave out "
        raise InputError(Message(EVEN, text, Option("tolerance"), "."))
    if even and words:
        text = " changes the pace of the ends and the pauses too; leave out that or "
        raise InputError(Message(EVEN, text, KEEP, "."))
    # The rows have to pass with or without the period that spaces them.
    without_period = limited_arm(arm, limits)
    arm = without_period.with_limits(Limits(period=period))
    arms = [arm] if without_period.limits == arm.limits else [arm, without_period]
    arms = [arm_to_time(each) for each in arms]
    step = period_of(arm, None)

    original = original_of(arm, path, kind, cutoff, even, options)
    with _errors_about(original):
        joints = joints_to_write(arm, original.log)
        kept = original.kept(words)
        timed = partial(_timed_rows, arms, original, tolerance, even, step)
        try:
            timing, trial = timed(kept, duration, offers=True)
        except EndError as error:
            raise with_working_pace(error, timed, kept, duration) from None
    announce("Reporting on the rows")
    rows, curve = trial.rows, trial.curve
    changed = changes(original, rows, curve, even, tolerance, words)
    doubts = (*left_out_joints(arm, original.log), *changed)
    of_route = timing.route.findings if timing.route else ()
    loosest = loosest_arm(arm, timing.route)
    curve = replace(curve, findings=(*doubts, *of_route, *curve.findings), timed_for=loosest)
    report = with_zones(check(loosest, trajectory_of(curve)), timing, rows)
    advice = partial(
        _advice, arms[0], original, kept, timing, is_plain=not (even or tolerance or duration)
    )
    return plan_of(rows, report, timing, original, joints, advice)


def _timed_rows(
    arms: list[Manipulator],
    original: Original,
    tolerance: float,
    even: bool,
    period: float,
    kept: Kept,
    duration: float | None,
    offers: bool = False,
) -> tuple[Timing, Trial]:
    """`offers` says whether to search for a duration that works, if this one does not."""
    if even:
        timing = _even_timing(arms[0], original)
    else:
        timing = find_timing(arms[0], original.path, tolerance, kept, period)
    trial = passing_rows(arms, timing, period)
    if duration is None:
        return timing, trial
    return rows_of_duration(timing, trial, duration, offers)


def _even_timing(arm: Manipulator, original: Original) -> Timing:
    if original.motion is None:
        raise InputError(Message("it has no clock, so there is no timing for ", EVEN, " to keep."))
    curve = curve_of(retime(arm, original.motion))
    if curve.arrivals is None:
        curve = replace(curve, arrivals=curve.waypoints)
    return Timing(curve, Constraints(arm), is_even=True)


@contextmanager
def _errors_about(original: Original) -> Iterator[None]:
    """Add to an error the log's name, and whatever suggests that its angles have another unit."""
    with located(name_of(original.log)) if original.log else nullcontext():
        try:
            yield
        except InputError as error:
            hints = [f for f in original.findings if f.cause == "angle_unit"]
            if not hints:
                raise
            lines = [Message("\n  ", details_of(hint).message) for hint in hints]
            raise InputError(Message(message_of(error), *lines)) from None


def _advice(
    arm: Manipulator, original: Original, kept: Kept, timing: Timing, is_plain: bool
) -> Iterator[Finding]:
    """`is_plain` says that the timing is the fastest along the exact path."""
    if is_plain and not isinstance(original.path, Program | Route):
        yield from corners(arm, original, kept, timing.curve)
    yield from (f for f in timing.route.findings if not f.doubt) if timing.route else ()
    yield from smoothed_path(original, timing.curve)
    yield from (finding for finding in timing.curve.findings if finding.cause == "stalled")
