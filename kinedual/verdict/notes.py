"""The findings of a check that are never doubts: what it left out, and how it counted jumps."""

from collections.abc import Iterator

import numpy as np

from ..errors import listing
from ..findings import Finding, finding
from ..messages import TIP, Message
from ..rates import rate_name
from ..robot.manipulator import guessed_tip
from ..text import counted
from ..trajectory.inputs import reached
from ..trajectory.rest import moving_ends
from .controller import cartesian_limits
from .doubts import is_a_period_apart, joint_extremes
from .jumps import still_ends
from .peaks import CurvePeaks
from .sampling import Grid, parts_on_grid


def moves(peaks: CurvePeaks) -> bool:
    """Whether any joint moves by more than its noise, or than rounding."""
    if peaks.curve.noise is not None:
        return bool(peaks.curve.noise.moving.any())
    table, values = peaks.table, peaks.smooth.values
    tops = table.of_joint & (table.sides > 0)
    bottoms = table.of_joint & (table.sides < 0)
    travel = values[tops] + values[bottoms]
    return bool((travel > table.rounding(values)[tops]).any())


def check_notes(peaks: CurvePeaks) -> Iterator[Finding]:
    """All of them."""
    curve, period = peaks.curve, peaks.arm.limits.period
    if tip := guessed_tip(peaks.arm):
        text = f"The tool was taken to be {tip!r}, where the arm ends; "
        yield finding("guessed_tip", Message(text, TIP, " chooses another link."))
    if not moves(peaks):
        yield finding("no_motion", "The arm does not move.")
    if len(curve.gaps):
        gaps = counted(len(curve.gaps), "gap")
        spans = listing((f"{a:.3f} s to {b:.3f} s" for a, b in curve.gaps), 4)
        yield finding("unchecked_gap", f"Nothing was checked in {gaps} with no samples: {spans}.")
    if not peaks.is_complete:
        yield finding(
            "wild_swings",
            "The joints swing too far to follow them turn by turn, so any peak but a joint's own "
            "may be higher than it is given.",
        )
    yield from cartesian_limits(peaks)
    yield from _jump(peaks)
    yield from _between_waypoints(peaks)
    if curve.step and period and not is_a_period_apart(curve.step, period):
        yield finding(
            "other_period",
            f"The commands are {curve.step:.6g} s apart, but the controller's period is "
            f"{period:g} s. They were judged at their own step; what it makes of them was not.",
        )
    yield from _moving_ends(peaks)


def _jump(peaks: CurvePeaks) -> Iterator[Finding]:
    jumps, period = peaks.jumps, peaks.arm.limits.period
    if not jumps.sizes:
        return
    order, sizes = jumps.worst()
    edge = int(sizes.argmax())
    ends = {0: "as the arm leaves rest,", len(sizes) - 1: "as the arm reaches rest,"}
    effect = f"counts as spread over {period:g} s" if period else "makes higher rates infinite"
    yield finding(
        "jump",
        f"The {rate_name(order)} jumps {ends.get(edge, 'at breaks, most')} at "
        f"{jumps.times[edge]:.3f} s, which {effect}.",
    )


def _between_waypoints(peaks: CurvePeaks) -> Iterator[Finding]:
    """A joint's limit that a plan breaks, though the numbers in its file all keep it."""
    curve, table = peaks.curve, peaks.table
    broken = peaks.over & table.of_joint & (table.orders < curve.given_orders)
    if not broken.any():
        return
    for chunk in Grid.inside(curve.edges).chunks():
        q = parts_on_grid(curve, chunk)
        broken &= table.at(q)[0].max(axis=1) <= peaks.ceilings
        broken &= joint_extremes(table, reached(chunk.t, {0: q[0]})) <= peaks.ceilings
    if broken.any():
        yield finding(
            "between_waypoints",
            f"The waypoints themselves keep the limit on {table[broken.argmax()].label}; it is the "
            "curve between them, as a controller draws it, that does not.",
        )


def _moving_ends(peaks: CurvePeaks) -> Iterator[Finding]:
    curve = peaks.curve
    if curve.noise is None:
        still = still_ends(curve, peaks.table.joint_peaks(peaks.smooth.values))
    else:
        still = np.logical_not(moving_ends(curve))
    moving = np.array(["start", "end"])[~still]
    if len(moving):
        yield finding(
            "moving_end",
            f"The arm is not at rest at the {' or the '.join(moving)} of the span; "
            "getting to or from that speed was not checked.",
        )
