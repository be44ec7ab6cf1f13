"""What a plan changes of the original beside its timing. Each change is a doubt."""

from collections.abc import Iterator

import numpy as np

from ..arguments import Array
from ..findings import Finding, as_doubt, finding
from ..messages import Message, Option
from ..paths.kept import KEEP_ENDS, KEEP_PAUSES, named_pauses
from ..paths.standstills import LEAST_PAUSE, standstills
from ..trajectory.curves import Curve
from ..trajectory.rest import is_nearly_at_rest, moving_ends
from ..trajectory.trajectory import curve_of
from .original import Original
from .rows import PlanRows
from .straying import straying_between_rows, straying_from_chords

EVEN = Option("even", True)

_STRAYING = 1e-3  # In rad or m. Less is no other path.
# With these the path itself may have been misread.
_MISREADINGS = (
    "angle_unit",
    "gripper_range",
    "joint_order",
    "missed_cycle",
    "multi_dof_joints",
    "numbered_row",
    "wrapped_angle",
)


def changes(
    original: Original,
    rows: PlanRows,
    joined: Curve,
    even: bool,
    tolerance: float,
    keep: frozenset[str],
) -> Iterator[Finding]:
    """All of them. `joined` is the controller's curve through the rows."""
    yield from _coarse_rows(rows, joined, tolerance)
    for each in original.findings:
        if each.cause in _MISREADINGS:
            yield as_doubt(each)
        elif each.cause == "late_first_point":
            yield finding(
                "no_lead_in",
                "The original leaves the controller time to reach its first point, but the plan "
                "starts there at once. Move the arm to that point first.",
                brief="the plan leaves no time to reach its first point; move there first",
                doubt=True,
            )
    if original.motion is None:
        return
    curve = curve_of(original.motion)
    pauses = standstills(curve, original.rows(), LEAST_PAUSE).spans
    pauses = pauses[~np.isin(pauses, curve.span).any(axis=1)]  # One at an end is no pause.
    if even:
        if original.log:
            yield from _assumed_path(curve)
        yield from _plan_at_speed(rows)
        yield from _shorter_pauses(pauses, rows.duration / curve.duration)
        return
    if "ends" not in keep:
        yield from _lost_speeds(curve)
    if "pauses" not in keep:
        yield from _lost_pauses(pauses, tolerance)


def _coarse_rows(rows: PlanRows, joined: Curve, tolerance: float) -> Iterator[Finding]:
    straying = straying_between_rows(rows, joined)
    if straying > max(tolerance, _STRAYING):
        yield finding(
            "coarse_rows",
            Message(
                f"With rows {rows.t[1]:g} s apart, the controller's curve between them misses the "
                f"path by about {straying:.2g}. Give a shorter ",
                Option("period"),
                ", in seconds.",
            ),
            brief=Message("the rows are too far apart for the path; see ", Option("period")),
            doubt=True,
        )


def _assumed_path(curve: Curve) -> Iterator[Finding]:
    """Bare positions have a timing only along a curve that we assume."""
    if any(each.cause == "no_velocities" for each in curve.findings):
        straying = straying_from_chords(curve)
        if straying > _STRAYING:
            yield finding(
                "assumed_path",
                Message(
                    f"The plan follows a smooth curve through the waypoints, which leaves the "
                    f"straight lines between them by about {straying:.2g}. Without ",
                    EVEN,
                    " it keeps to those.",
                ),
                brief=Message(
                    f"it swings {straying:.2g} off the straight lines; try without ", EVEN
                ),
                doubt=True,
            )


def _lost_pauses(pauses: Array, tolerance: float) -> Iterator[Finding]:
    if not len(pauses):
        return
    rounding = f", and may pass up to {tolerance:g} away" if tolerance else ""
    yield finding(
        "lost_pause",
        Message(
            f"The original pauses {named_pauses(pauses)}. The plan does not wait there{rounding}. "
            "If something has to happen in a pause, give ",
            KEEP_PAUSES,
            ".",
        ),
        brief=Message(f"the pause at {pauses[0, 0]:.3f} s is gone; see ", KEEP_PAUSES),
        doubt=True,
    )


def _shorter_pauses(pauses: Array, share: float) -> Iterator[Finding]:
    if len(pauses) and share < 1:
        yield finding(
            "lost_pause",
            f"The original pauses {named_pauses(pauses)}. The plan waits only {share:.0%} as long.",
            brief=f"the pause at {pauses[0, 0]:.3f} s is shorter",
            doubt=True,
        )


def _lost_speeds(curve: Curve) -> Iterator[Finding]:
    """A function or a spline may be mere geometry, but rows with stamps mean their speeds."""
    if curve.kind == "plan" and not curve.given_orders:
        return
    top_speed = np.abs(curve.evaluate(curve.knots, 1)[1]).max()
    speeds = np.abs(curve.evaluate(curve.span, 1)[1]).max(axis=1)
    speeds[np.logical_not(moving_ends(curve))] = 0
    moving = [
        f"{verb} at a speed of {speed:.3g}"
        for verb, speed in zip(("starts", "ends"), speeds, strict=True)
        if not is_nearly_at_rest(speed, top_speed)
    ]
    if moving:
        yield finding(
            "lost_speed",
            Message(
                f"The original {' and '.join(moving)}, but the plan goes from rest to rest. It "
                "will not join a motion before or after it as the original does. ",
                KEEP_ENDS,
                " keeps the ends as they are.",
            ),
            brief=Message(f"the original {moving[0]}, and the plan at rest; see ", KEEP_ENDS),
            doubt=True,
        )


def _plan_at_speed(rows: PlanRows) -> Iterator[Finding]:
    ends = zip(("starts", "ends"), rows.moving_ends(), strict=True)
    verbs = " and ".join(verb for verb, moving in ends if moving)
    if verbs:
        yield finding(
            "plan_at_speed",
            Message(
                f"The plan {verbs} at speed, as the original does, so an arm at rest cannot follow "
                "it. Without ",
                EVEN,
                " it goes from rest to rest.",
            ),
            brief=Message(f"the plan {verbs} at speed; try without ", EVEN),
            doubt=True,
        )
