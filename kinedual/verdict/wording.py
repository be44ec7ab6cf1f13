"""A report in words, as the terminal, the figure and a notebook all give it."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace

from ..errors import listing
from ..findings import details_of
from ..limits.quantities import Quantity
from ..messages import PERIOD, Message
from ..robot.table import table_of
from ..text import counted, figure, percent, with_error
from ..trajectory.trajectory import Trajectory, curve_of
from .results import Peak, Results


def row_of(report: Results, peak: Peak) -> Quantity:
    """The row of the table that a peak belongs to."""
    return table_of(report.arm).find(peak.subject, peak.quantity)


def limited_peaks(report: Results) -> list[Peak]:
    """The peaks that have a limit, the worst first. A range that is kept says least."""

    def mildness(peak: Peak) -> tuple[bool, bool, float]:
        return peak.ok, peak.ok and row_of(report, peak).side != 0, -(peak.ratio or 0)

    return sorted((peak for peak in report.peaks if peak.limit is not None), key=mildness)


def broken_at_any_pace(report: Results) -> list[Peak]:
    """The broken limits on what depends on position alone, such as the joints' ranges."""
    return [peak for peak in report.peaks if not peak.ok and row_of(report, peak).order == 0]


def retiming_helps(report: Results) -> bool:
    """Whether a limit is broken, and none by the path itself or by the arm's weight on it."""
    broken = [
        row_of(report, peak) for peak in report.peaks if not peak.ok and peak.value < math.inf
    ]
    too_heavy = report.pace is None and not all(
        row.signal.source.scales_with_pace for row in broken
    )
    return not (report.ok or broken_at_any_pace(report) or too_heavy)


def amount(report: Results, peak: Peak) -> str:
    """A peak's value with its error and its unit."""
    unit = "" if math.isinf(peak.value) else row_of(report, peak).unit
    return f"{with_error(peak.value, peak.error)} {unit}".rstrip()


def outcome(report: Results) -> str:
    """The verdict in a word."""
    if not report.ok:
        return "FAIL"
    return "OK" if len(report.unchecked) < len(report.peaks) else "UNCHECKED"


def first_doubt(report: Results) -> str:
    """The first doubt in a few words, with the option that settles it; or nothing."""
    return next((details_of(finding).brief for finding in report.findings if finding.doubt), "")


def verdict(report: Results) -> str:
    """The outcome in a sentence or two, with the reason for any doubt."""
    if doubt := first_doubt(report):
        return Message(limits_kept(report), " In doubt: ", doubt, ".")
    return limits_kept(report)


def limits_kept(report: Results) -> str:
    """How many limits are kept or broken, and which is the worst."""
    limited = limited_peaks(report)
    if not limited:
        return "Nothing was checked: the arm has no limits."
    worst = limited[0]
    row = row_of(report, worst)
    assert worst.limit is not None
    share = f" ({percent(worst.ratio)})" if worst.ratio and not row.side else ""
    if row.side and not worst.ok:  # The two figures may look the same.
        share = f" ({abs(worst.value - worst.limit):.2g} past it)"
    detail = (
        f"{row.label} is {amount(report, worst)} at {worst.time:.3f} s, "
        f"against a limit of {figure(worst.limit)}{share}."
    )
    unresolved = len(report.unresolved)
    others = f", and {unresolved} unresolved" if unresolved else ""
    if not report.ok:
        broken = sum(not peak.ok for peak in limited)
        return f"{broken} of {len(limited)} limits broken{others}. Worst: {detail}"
    kept = f"{len(limited) - unresolved} of" if unresolved else "all"
    return f"Within {kept} {len(limited)} limits{others}. Closest: {detail}"


def pace_advice(report: Results) -> str:
    """By how much to slow down, or why that is not the answer."""
    out_of_range = broken_at_any_pace(report)
    too_fast = [peak for peak in report.peaks if not peak.ok and peak not in out_of_range]
    standstill = [finding for finding in report.findings if finding.cause == "no_motion"]
    if standstill:
        advice = standstill[0].text
    elif report.pace is not None:
        advice = _change_of_pace(report, report.pace, bool(too_fast))
    elif too_fast:
        advice = _no_pace(report, max(too_fast, key=lambda peak: peak.value))
    else:
        advice = "No limit on a rate bounds this motion, so no pace is the largest."
    subjects = defaultdict(list)
    for peak in out_of_range:
        subjects[peak.quantity].append(peak.subject)
    for quantity, names in subjects.items():
        advice = Message(advice, f" No pace brings the {quantity} of {listing(names)} into range.")
    return advice


def _no_pace(report: Results, worst: Peak) -> str:
    row = row_of(report, worst)
    if not row.signal.source.scales_with_pace and worst.value < math.inf:
        return f"No pace passes: {row.label} is over its limit however slow the motion."
    text = (
        f"No pace passes: a jump makes {row.label} {figure(worst.value)} at {worst.time:.3f} s "
        "however slow the motion. Smooth it"
    )
    if report.arm.limits.period:
        return f"{text}."
    return Message(text, ", or give the controller's period (", PERIOD, ").")


def _change_of_pace(report: Results, allowed: float, too_fast: bool) -> str:
    duration = curve_of(report.trajectory).duration
    last_digit = 10.0 ** (math.floor(math.log10(allowed)) - 2)  # Three, rounded to the safe side.
    pace = math.floor(allowed / last_digit * (1 + 1e-12)) * last_digit
    change = f"{duration / pace:.4g} s instead of {duration:.4g} s"
    if too_fast:
        return f"Slow down to {100 * pace:.3g}% of this pace: {change}."
    if pace == 1:
        return "No even change of pace would make it faster."
    table = table_of(report.arm)
    held = {row.subject for row in table.only(table.limited & (table.orders == 2))}
    if not held.issuperset(report.arm.joint_names):
        return "How much faster it could go is not known while a joint's acceleration has no limit."
    if report.unresolved or report.doubts:
        return "How much faster it could go is not known while a limit is unresolved or in doubt."
    return f"The limits on rates allow {pace:.3g} times this pace: {change}."


def smoothing_of(trajectory: Trajectory) -> str:
    """The cutoff of a recording, or the range of its moving joints' cutoffs; or nothing."""
    noise = curve_of(trajectory).noise
    if noise is None:
        return ""
    highest = noise.cutoffs.max()
    low, high = f"{noise.cutoffs[noise.moving].min(initial=highest):.3g}", f"{highest:.3g}"
    return f"a cutoff of {high} Hz" if low == high else f"a cutoff of {low} to {high} Hz, by joint"


def open_points(report: Results) -> Iterator[str]:
    """What the verdict does not cover."""
    if report.unresolved:
        yield f"Unresolved, as the recording is too coarse: {_grouped(report, report.unresolved)}."
    if report.unchecked:
        yield f"Not checked, for want of a limit: {_grouped(report, report.unchecked)}."


def _grouped(report: Results, keys: Iterable[tuple[str, str]]) -> str:
    """Some quantities, grouped by whose they are."""
    joints_with = defaultdict(list)  # By quantity.
    of_others = defaultdict(list)  # By subject.
    for subject, quantity in keys:
        if subject in report.arm.joint_names:
            joints_with[quantity.replace("_", " ")].append(subject)
        else:
            of_others[f"the {subject}"].append(quantity.replace("_", " "))
    of_joints = defaultdict(list)
    for quantity, names in joints_with.items():
        who = "every joint" if len(names) == report.arm.dof else listing(names)
        of_joints[who].append(quantity)
    return "; ".join(f"{listing(names)} of {who}" for who, names in (of_joints | of_others).items())


def violation_rows(report: Results, most: int) -> tuple[list[str], list[list[str]]]:
    """The header and the rows of a table of the first violations."""
    rows = []
    for violation in report.violations[:most]:
        peak = report.peak(violation.subject, violation.quantity)
        worst = amount(report, replace(peak, value=violation.value))
        times = (f"{time:.3f} s" for time in (violation.start, violation.end, violation.time))
        rows.append([peak.subject, peak.quantity.replace("_", " "), *times, worst])
    count = len(report.violations)
    title = counted(count, "violation") + (f", the first {most}" if count > most else "")
    return [title, "", "from", "to", "worst at", "value"], rows


def limit_rows(report: Results, peaks: Iterable[Peak]) -> Iterator[list[str]]:
    """For a table: each peak's subject, quantity, value, limit, share of that, and time."""
    for peak in peaks:
        unit = row_of(report, peak).unit
        yield [
            peak.subject,
            peak.quantity.replace("_", " "),
            amount(report, peak),
            "" if peak.limit is None else f"{figure(peak.limit)} {unit}".rstrip(),
            "" if peak.ratio is None else percent(peak.ratio),
            f"{peak.time:.3f} s",
        ]
