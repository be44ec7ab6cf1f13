"""A report in words, as the terminal, the figure and a notebook all give it."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace

from ..errors import listing
from ..messages import Message
from ..rates import order_of, unit
from ..robot.serial import geometry_of
from ..text import counted, figure, percent, with_error
from ..trajectory.trajectory import Trajectory, curve_of
from .notes import STILL
from .report import Peak, Report, reason_of


def ranked(report: Report) -> list[Peak]:
    """The peaks that have a limit, the worst first. A range that is kept says least."""
    limited = [peak for peak in report.peaks if peak.limit is not None]
    return sorted(limited, key=lambda p: (p.ok, p.ok and p.quantity == "position", -(p.ratio or 0)))


def out_of_range(report: Report) -> list[str]:
    """The joints that leave their position range."""
    return [peak.subject for peak in report.peaks if peak.quantity == "position" and not peak.ok]


def unit_of(report: Report, subject: str, quantity: str) -> str:
    """The unit of a quantity."""
    arm = report.arm
    if subject == "tool":
        return unit(order_of(quantity), quantity.startswith("angular"))
    return unit(order_of(quantity), geometry_of(arm).angular[arm.joint_names.index(subject)])


def amount(report: Report, peak: Peak) -> str:
    """A peak's value with its error and its unit."""
    units = "" if math.isinf(peak.value) else f" {unit_of(report, peak.subject, peak.quantity)}"
    return with_error(peak.value, peak.error) + units


def outcome(report: Report) -> str:
    """The verdict in a word."""
    return "FAIL" if not report.ok else "OK" if ranked(report) else "UNCHECKED"


def verdict(report: Report) -> str:
    """The outcome in a sentence or two, with the reason for any doubt."""
    if report.doubts:
        return Message(standing(report), " In doubt: ", reason_of(report), ".")
    return standing(report)


def standing(report: Report) -> str:
    """How many limits are kept or broken, and which is the worst."""
    limited, unresolved = ranked(report), len(report.unresolved)
    if not limited:
        return "Nothing was checked: the arm has no limits."
    worst = limited[0]
    assert worst.limit is not None
    share = "" if worst.quantity == "position" or not worst.ratio else f" ({percent(worst.ratio)})"
    detail = (
        f"{worst.subject} {worst.quantity.replace('_', ' ')} is {amount(report, worst)} at "
        f"{worst.time:.3f} s, against a limit of {figure(worst.limit)}{share}."
    )
    others = f", and {unresolved} unresolved" if unresolved else ""
    if not report.ok:
        broken = sum(not peak.ok for peak in limited)
        return f"{broken} of {len(limited)} limits broken{others}. Worst: {detail}"
    kept = f"{len(limited) - unresolved} of" if unresolved else "all"
    return f"Within {kept} {len(limited)} limits{others}. Closest: {detail}"


def pace_advice(report: Report) -> str:
    """By how much to slow down, or why that is not the answer."""
    broken = [peak for peak in report.peaks if not peak.ok and peak.quantity != "position"]
    if STILL in report.notes:
        advice = STILL
    elif report.pace is not None:
        advice = _change_of_pace(report, report.pace, bool(broken))
    elif broken:
        worst = max(broken, key=lambda peak: peak.value)
        cure = "" if report.arm.limits.period else ", or give the controller's period (--period)"
        advice = (
            f"No pace passes: a jump makes {worst.subject} {worst.quantity.replace('_', ' ')} "
            f"{figure(worst.value)} at {worst.time:.3f} s however slow the motion. Smooth it{cure}."
        )
    else:
        advice = "No limit on a rate bounds this motion, so no pace is the largest."
    if joints := out_of_range(report):
        advice += f" No pace brings the position of {listing(joints)} into range."
    return advice


def smoothing_of(trajectory: Trajectory) -> str:
    """The cutoff of a recording, or the range of its moving joints' cutoffs; or nothing."""
    if (noise := curve_of(trajectory).noise) is None:
        return ""
    low, high = (
        f"{x:.3g}"
        for x in (noise.cutoffs[noise.moving].min(initial=noise.cutoffs.max()), noise.cutoffs.max())
    )
    return f"a cutoff of {high} Hz" if low == high else f"a cutoff of {low} to {high} Hz, by joint"


def open_points(report: Report) -> Iterator[str]:
    """What the verdict does not cover."""
    if report.unresolved:
        yield f"Unresolved, as the recording is too coarse: {_grouped(report, report.unresolved)}."
    if report.unchecked:
        yield f"Not checked, for want of a limit: {_grouped(report, report.unchecked)}."


def violation_rows(report: Report, most: int) -> tuple[list[str], list[list[str]]]:
    """The header and the rows of a table of the first violations."""
    count, rows = len(report.violations), []
    for own in report.violations[:most]:
        peak = report.peak(own.subject, own.quantity)
        worst = amount(report, replace(peak, value=own.value))
        times = (f"{time:.3f} s" for time in (own.start, own.end, own.time))
        rows.append([own.subject, own.quantity.replace("_", " "), *times, worst])
    title = counted(count, "violation") + (f", the first {most}" if count > most else "")
    return [title, "", "from", "to", "worst at", "value"], rows


def _change_of_pace(report: Report, allowed: float, broken: bool) -> str:
    start, end = report.trajectory.span
    digits = 10.0 ** (math.floor(math.log10(allowed)) - 2)  # Three, rounded to the safe side.
    pace = math.floor(allowed / digits * (1 + 1e-12)) * digits
    change = f"{(end - start) / pace:.4g} s instead of {end - start:.4g} s"
    if broken:
        return f"Slow down to {100 * pace:.3g}% of this pace: {change}."
    if pace == 1:
        return "No even change of pace would make it faster."
    if any(subject != "tool" and kind == "acceleration" for subject, kind in report.unchecked):
        return "How much faster it could go is not known while a joint's acceleration has no limit."
    if report.unresolved or report.doubts:
        return "How much faster it could go is not known while a limit is unresolved or in doubt."
    return f"The limits on rates allow {pace:.3g} times this pace: {change}."


def _grouped(report: Report, pairs: Iterable[tuple[str, str]]) -> str:
    """Some quantities, grouped by whose they are."""
    tool, joints = [], defaultdict(list)
    for subject, quantity in pairs:
        if subject == "tool":
            tool.append(quantity.replace("_", " "))
        else:
            joints[quantity].append(subject)
    groups = defaultdict(list)
    for quantity, names in joints.items():
        groups["every joint" if len(names) == report.arm.dof else listing(names)].append(quantity)
    if tool:
        groups["the tool"] = tool
    return "; ".join(f"{listing(quantities)} of {who}" for who, quantities in groups.items())


def limit_rows(report: Report, peaks: Iterable[Peak]) -> Iterator[list[str]]:
    """For a table: each peak's subject, quantity, value, limit, share of that, and time."""
    for peak in peaks:
        units = unit_of(report, peak.subject, peak.quantity)
        yield [
            peak.subject,
            peak.quantity.replace("_", " "),
            amount(report, peak),
            "" if peak.limit is None else f"{figure(peak.limit)} {units}",
            "" if peak.ratio is None else percent(peak.ratio),
            f"{peak.time:.3f} s",
        ]
