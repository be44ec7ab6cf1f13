"""Report: a check's results, as Python, a notebook and JSON show them."""

from dataclasses import asdict
from typing import Any

from ..findings import as_dict
from ..text import json_ready
from ..trajectory.trajectory import curve_of
from .notebook import as_html
from .results import Results
from .wording import verdict


class Report(Results):
    """How a trajectory stands against limits. In a notebook it shows as a table.

    Attributes:
        peaks: One for each quantity: of the tool, each joint, and each link or bound with a limit.
        findings: How the input was read, what was assumed or not checked, and what is in doubt.
        pace: The largest λ for which q(t₀ + λ (t − t₀)) keeps the limits on rates. None if no λ
            does, or if every one does.
        arm: The chain or the tree, with the limits that were used.
        trajectory: What was checked.
        unresolved: The (subject, quantity) pairs that pass only because the recording is too
            coarse to tell.
        violations: Every stretch over a limit, in order of time.
    """

    def to_dict(self) -> dict[str, Any]:
        """The report as `kinedual analyze` prints it in JSON.

        Returns:
            ok, kind, duration, cutoff, pace, unchecked, notes, peaks, doubts, unresolved,
            violations and findings, made of what strict JSON holds. An infinite value is None.
        """
        curve = curve_of(self.trajectory)
        contents = {
            "ok": self.ok,
            "kind": curve.kind,
            "duration": curve.duration,
            "cutoff": curve.cutoff,
            "pace": self.pace,
            "unchecked": self.unchecked,
            "notes": self.notes,
            "peaks": [asdict(peak) for peak in self.peaks],
            "doubts": self.doubts,
            "unresolved": self.unresolved,
            "violations": [asdict(violation) for violation in self.violations],
            "findings": [as_dict(finding) for finding in self.findings],
        }
        return json_ready(contents)

    def __repr__(self) -> str:
        return f"<Report: {verdict(self)} {len(self.unchecked)} quantities had no limit.>"

    def _repr_html_(self) -> str:
        return as_html(self)
