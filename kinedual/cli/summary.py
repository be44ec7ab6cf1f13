"""A report as it appears in the terminal."""

from collections import defaultdict

from ..errors import listing
from ..quantities import RATES
from ..text import figure, percent
from ..verdict.checking import pace_advice
from ..verdict.report import Peak, Report, ranked, unit_of, verdict
from .console import note, say, table


def show_verdict(report: Report, label: str = "", remark: str = "") -> None:
    """The outcome in one line."""
    word = "FAIL" if not report.ok else "OK" if ranked(report) else "UNCHECKED"
    style = {"FAIL": "bold red", "OK": "bold green", "UNCHECKED": "bold yellow"}[word]
    say(f"{word}  {label}{verdict(report)}{remark}", style)


def show_report(report: Report) -> None:
    """The verdict, the worst offenders, the pace, all the peaks, and what had no limit."""
    show_verdict(report)
    limited = ranked(report)
    if limited:
        say()
        shown = [peak for peak in limited if not peak.ok][:12] or limited[:3]
        header = ["closest" if report.ok else "broken", "", "peak", "limit", "share", "at"]
        table(header, (_offence(report, peak) for peak in shown), left=2)
        say()
        say(pace_advice(report))

    say()
    subjects = [("tool", "tool", ""), ("tool, angular", "tool", "angular_")]
    subjects += [(name, name, "") for name in report.arm.joint_names]
    rows = []
    for label, subject, kind in subjects:
        peaks = [report.peak(subject, kind + rate) for rate in RATES]
        units = unit_of(report, subject, kind + "velocity").removesuffix("/s")
        rows.append(
            [f"{label} ({units})", *(f"{figure(p.value)} at {p.time:.3f} s" for p in peaks)]
        )
    table(["peaks", "velocity, /s", "acceleration, /s²", "jerk, /s³", "snap, /s⁴"], rows)

    say()
    if cutoff := report.trajectory.cutoff:
        say(
            f"Smoothed with a cutoff of {cutoff:.3g} Hz; jerk depends on it. --cutoff sets another."
        )
    if report.unchecked:
        say(f"Not checked, for want of a limit: {_unchecked(report)}.")
    for text in report.notes:
        note(text)


def _offence(report: Report, peak: Peak) -> list[str]:
    units = unit_of(report, peak.subject, peak.quantity)
    return [
        peak.subject,
        peak.quantity.replace("_", " "),
        f"{figure(peak.value)} {units}",
        f"{figure(peak.limit or 0)} {units}",
        "" if peak.ratio is None else percent(peak.ratio),
        f"{peak.time:.3f} s",
    ]


def _unchecked(report: Report) -> str:
    """The quantities with no limit, grouped by who lacks them."""
    tool, joints = [], defaultdict(list)
    for subject, quantity in report.unchecked:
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
