"""What a plan's report has to add where the limits differ along the way."""

from dataclasses import replace

from ..findings import finding
from ..timing.checked import Timing
from ..timing.held_speed import speeds_not_held
from ..timing.zones import zoning_in_time
from ..trajectory.trajectory import curve_of
from ..verdict.pace import allowed_pace
from ..verdict.peaks import find_zoned_peaks
from ..verdict.report import Report
from .rows import PlanRows

_STEP_LIMITS = finding(
    "step_limits",
    "Some steps have limits of their own, and the rows keep those too. The peaks here stand "
    "against the arm's limits, or the highest that a step has in their place.",
)


def with_zones(report: Report, timing: Timing, rows: PlanRows) -> Report:
    """The report of rows that have passed, with a pace that keeps the zones' limits too."""
    constraints, curve = timing.constraints, curve_of(report.trajectory)
    zoning = zoning_in_time(constraints.zoning, rows.times_at)
    if zoning is None or timing.route is None:
        return report
    slow = speeds_not_held(curve, timing.route, constraints, rows.times_at)
    return replace(
        report,
        findings=(*report.findings, _STEP_LIMITS, *slow),
        pace=allowed_pace(find_zoned_peaks(constraints.arm, curve, zoning)),
    )
