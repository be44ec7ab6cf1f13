"""A report as it appears in the terminal."""

from ..quantities import RATES
from ..text import with_error
from ..verdict import wording
from ..verdict.report import Report
from .console import note, say, table

_STYLES = {"FAIL": "bold red", "OK": "bold green", "UNCHECKED": "bold yellow"}
_BROKEN, _CLOSEST, _VIOLATIONS = 12, 3, 5  # How many of each are listed.


def show_verdict(report: Report, label: str = "", remark: str = "") -> None:
    """The outcome in one line."""
    word = wording.outcome(report)
    style = "bold yellow" if report.doubts else _STYLES[word]
    say(f"{word}  {label}{wording.verdict(report)}{remark}", style)


def show_report(report: Report) -> None:
    """The verdict, the worst offenders, the pace, all the peaks, and what remains open."""
    show_verdict(report)
    if limited := wording.ranked(report):
        say()
        shown = [peak for peak in limited if not peak.ok][:_BROKEN] or limited[:_CLOSEST]
        header = ["closest" if report.ok else "broken", "", "peak", "limit", "share", "at"]
        table(header, wording.limit_rows(report, shown), left=2)
        if report.violations:
            say()
            table(*wording.violation_rows(report, _VIOLATIONS), left=2)
        say()
        say(wording.pace_advice(report))
    say()
    _show_peaks(report)
    say()
    if smoothing := wording.smoothing_of(report):
        say(f"Smoothed with {smoothing}; jerk depends on it. --cutoff sets another.")
    for line in wording.open_points(report):
        say(line)
    show_notes(report)


def show_notes(report: Report, label: str = "") -> None:
    """The notes, with the doubts last and marked."""
    for text in sorted(report.notes, key=report.doubts.__contains__):
        note(label + text, "doubt" if text in report.doubts else "note")


def _show_peaks(report: Report) -> None:
    subjects = [("tool", "tool", ""), ("tool, angular", "tool", "angular_")]
    subjects += [(name, name, "") for name in report.arm.joint_names]
    rows = []
    for label, subject, kind in subjects:
        peaks = [report.peak(subject, kind + rate) for rate in RATES]
        units = wording.unit_of(report, subject, kind + "velocity").removesuffix("/s")
        cells = (f"{with_error(p.value, p.error)} at {p.time:.3f} s" for p in peaks)
        rows.append([f"{label} ({units})", *cells])
    table(["peaks", "velocity, /s", "acceleration, /s²", "jerk, /s³", "snap, /s⁴"], rows)
