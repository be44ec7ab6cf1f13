"""Holding a trajectory against limits, and finding the pace at which it just keeps them."""

import math
from collections.abc import Iterator

import numpy as np

from ..chain.limits import Limits
from ..chain.serial import SerialChain, checked_arm, geometry_of
from ..errors import listing
from ..quantities import RATES, TOOL_QUANTITIES, rate_name
from ..text import counted, figure
from ..trajectory.curves import Curve
from ..trajectory.trajectory import Trajectory, curve_of
from .demands import SLACK, Demands
from .jumps import Jumps, find_jumps
from .report import Peak, Report
from .sampling import Grid, fine_grid, sampled
from .signals import Highest, Key, highest


def check(arm: SerialChain, trajectory: Trajectory, limits: Limits | None = None) -> Report:
    """The peaks of the joints and the tool over the whole span, against the limits.

    The limits are laid over the arm's own. Where a quantity jumps at a break, the higher ones are
    infinite, or spread over the controller's period if the limits give one.
    """
    arm = checked_arm(arm) if limits is None else checked_arm(arm).with_limits(limits)
    curve = curve_of(trajectory)
    smooth = highest(arm, curve, fine_grid(curve, geometry_of(arm).angular))
    jumps = find_jumps(arm, curve, smooth)
    demands = Demands(smooth, jumps, curve.edges[1:-1], arm.limits.period)

    bounds = {("tool", quantity): limit for quantity, limit in arm.limits.tool.items()}
    for rate in RATES:
        bounds |= {(name, rate): limit for name, limit in arm.limits.joint.get(rate, {}).items()}
    peaks = []
    for subject in ("tool", *arm.joint_names):
        if subject != "tool":
            peaks.append(_position_peak(arm, subject, smooth))
        for quantity in TOOL_QUANTITIES if subject == "tool" else RATES:
            value, time = demands.peak((subject, quantity))
            limit = bounds.get((subject, quantity))
            ratio = None if limit is None else value / limit
            peaks.append(Peak(subject, quantity, value, time, limit, ratio, _keeps(ratio)))

    notes = (*curve.notes, *_notes(arm, curve, smooth, jumps), *curve.doubts)
    return Report(tuple(peaks), notes, demands.pace(bounds), arm, trajectory, curve.doubts)


def out_of_range(report: Report) -> list[str]:
    """The joints that leave their position range."""
    return [peak.subject for peak in report.peaks if peak.quantity == "position" and not peak.ok]


def pace_advice(report: Report) -> str:
    """By how much to slow down, or why that is not the answer."""
    broken = [peak for peak in report.peaks if not peak.ok and peak.quantity != "position"]
    start, end = report.trajectory.span
    advice = []
    if report.pace is not None:
        # Three digits, rounded to the safe side.
        digits = 10.0 ** (math.floor(math.log10(report.pace)) - 2)
        pace = math.floor(report.pace / digits * (1 + 1e-12)) * digits
        change = f"{(end - start) / pace:.4g} s instead of {end - start:.4g} s"
        if broken:
            advice.append(f"Slow down to {100 * pace:.3g}% of this pace: {change}.")
        else:
            advice.append(f"The limits on rates allow {pace:.3g} times this pace: {change}.")
    elif broken:
        worst = max(broken, key=lambda peak: peak.value)
        cure = "" if report.arm.limits.period else ", or give the controller's period (--period)"
        advice.append(
            f"No pace passes: a jump makes {worst.subject} {worst.quantity.replace('_', ' ')} "
            f"{figure(worst.value)} at {worst.time:.3f} s however slow the motion. Smooth it{cure}."
        )
    else:
        advice.append("No limit on a rate bounds this motion, so no pace is the largest.")
    if joints := out_of_range(report):
        advice.append(f"No pace brings the position of {listing(joints)} into range.")
    return " ".join(advice)


def _keeps(ratio: float | None) -> bool:
    return ratio is None or ratio <= 1 + SLACK


def _position_peak(arm: SerialChain, name: str, smooth: dict[Key, Highest]) -> Peak:
    top, (depth, when) = smooth[name, "position"], smooth[name, "-position"]
    bottom = Highest(0.0 - depth, when)
    if name not in arm.limits.joint.get("position", {}):
        return Peak(
            name, "position", *max(top, bottom, key=lambda x: abs(x.value)), None, None, True
        )
    lower, upper = arm.limits.joint["position"][name]
    over, limit, (value, time) = max(
        (top.value - upper, upper, top), (lower + depth, lower, bottom)
    )
    if math.isinf(half := (upper - lower) / 2):
        return Peak(name, "position", value, time, limit, None, over <= SLACK)
    ratio = abs(value - (lower + upper) / 2) / half
    return Peak(name, "position", value, time, limit, ratio, _keeps(ratio))


def _notes(
    arm: SerialChain, curve: Curve, smooth: dict[Key, Highest], jumps: Jumps
) -> Iterator[str]:
    if len(curve.gaps):
        spans = listing((f"{a:.3f} s to {b:.3f} s" for a, b in curve.gaps), 4)
        yield f"Nothing was checked in {counted(len(curve.gaps), 'gap')} with no samples: {spans}."
    if jumps:
        order = min(k for _, _, k in jumps)
        sizes = np.max([sizes for (_, _, k), sizes in jumps.items() if k == order], axis=0)
        time = curve.edges[1 + sizes.argmax()]
        period = arm.limits.period
        effect = f"counts as spread over {period:g} s" if period else "makes higher rates infinite"
        yield f"The {rate_name(order)} jumps at breaks, most at {time:.3f} s, which {effect}."
    speeds = np.abs(sampled(curve, Grid(curve.edges[[0, -1]], np.array([1, -1])), 1)[1]).max(axis=1)
    fastest = max(smooth[name, "velocity"].value for name in arm.joint_names)
    moving = np.array(["start", "end"])[speeds > 0.01 * fastest + 1e-4]
    if len(moving):
        yield (
            f"The arm is not at rest at the {' or the '.join(moving)} of the span; "
            "getting to or from that speed was not checked."
        )
