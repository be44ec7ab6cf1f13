"""A report as it appears in the terminal."""

from collections.abc import Sequence
from typing import NamedTuple

from ..findings import details_of
from ..rates import RATES
from ..text import Routine, with_error
from ..verdict import wording
from ..verdict.report import Report
from .console import note, say, table
from .flags import with_flags

_STYLES = {"FAIL": "bold red", "OK": "bold green", "UNCHECKED": "bold yellow"}
_BROKEN, _CLOSEST, _VIOLATIONS = 12, 3, 5  # How many of each are listed.


CURE = "`kinedual retime` finds the fastest timing of the same path that keeps every limit."


class Brief(NamedTuple):
    """A report in a line, with its notes."""

    word: str
    verdict: str
    remark: str
    notes: tuple[str, ...]
    doubts: tuple[str, ...]
    curable: bool  # Whether it fails in a way that a new timing would mend.


def notes_of(report: Report, doubts: bool = False) -> tuple[str, ...]:
    """The findings' texts, with flags."""
    chosen = [f for f in report.findings if f.doubt or not doubts]
    return tuple(
        (Routine if f.cause in ("columns", "guessed_tip") else str)(
            with_flags(details_of(f).message)
        )
        for f in chosen
    )


def brief_of(report: Report) -> Brief:
    """The report's brief."""
    remark = f" {len(report.unchecked)} quantities had no limit."
    smoothing = wording.smoothing_of(report.trajectory)
    return Brief(
        wording.outcome(report),
        with_flags(wording.verdict(report)),
        remark + f" Smoothed with {smoothing}." * bool(smoothing),
        notes_of(report),
        notes_of(report, doubts=True),
        not report.ok and not wording.out_of_range(report),
    )


def show_brief(brief: Brief, label: str, said: set[str]) -> None:
    """The verdict in one line, its doubts, and those notes that have not been said before."""
    _show_verdict(brief, label, brief.remark)
    show_notes([n for n in brief.notes if n not in said or n in brief.doubts], brief.doubts, label)
    said.update(note for note in brief.notes if isinstance(note, Routine))


def _show_verdict(brief: Brief, label: str = "", remark: str = "") -> None:
    style = "bold yellow" if brief.doubts else _STYLES[brief.word]
    say(f"{brief.word}  {label}{brief.verdict}{remark}", style)


def show_limits(report: Report) -> None:
    """The verdict, the worst offenders, the first violations and the pace."""
    _show_verdict(brief_of(report))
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


def show_report(report: Report) -> None:
    """How it stands against the limits, then all the peaks, and what remains open."""
    show_limits(report)
    if brief_of(report).curable:
        say(CURE)
    say()
    _show_peaks(report)
    say()
    if smoothing := wording.smoothing_of(report.trajectory):
        say(f"Smoothed with {smoothing}; jerk depends on it. --cutoff sets another.")
    for line in wording.open_points(report):
        say(line)
    show_notes(notes_of(report), notes_of(report, doubts=True))


def show_notes(notes: Sequence[str], doubts: Sequence[str], label: str = "") -> None:
    """The notes, with the doubts last and marked."""
    for text in sorted(notes, key=doubts.__contains__):
        note(label + with_flags(text), "doubt" if text in doubts else "note")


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
