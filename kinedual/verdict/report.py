"""Peak and Report: what a check of a trajectory found."""

from dataclasses import dataclass

from ..chain.serial import SerialChain, geometry_of
from ..errors import unknown
from ..quantities import order_of, unit
from ..text import figure, percent
from ..trajectory.trajectory import Trajectory


@dataclass(frozen=True)
class Peak:
    """The largest value of one quantity over the span. With no limit, `ratio` is None too."""

    subject: str
    quantity: str
    value: float
    time: float
    limit: float | None
    ratio: float | None
    ok: bool


@dataclass(frozen=True, eq=False, repr=False)
class Report:
    """How a trajectory stands against limits.

    `pace` is the largest λ for which q(t₀ + λ (t − t₀)) keeps the limits on rates. It is None if
    no λ does, or if every one does.
    """

    peaks: tuple[Peak, ...]
    notes: tuple[str, ...]
    pace: float | None
    arm: SerialChain
    trajectory: Trajectory
    doubts: tuple[str, ...]

    @property
    def ok(self) -> bool:
        """Whether every limit is kept. `unchecked` tells what that leaves open."""
        return all(peak.ok for peak in self.peaks)

    @property
    def unchecked(self) -> tuple[tuple[str, str], ...]:
        """The (subject, quantity) pairs that had no limit."""
        return tuple((peak.subject, peak.quantity) for peak in self.peaks if peak.limit is None)

    def peak(self, subject: str, quantity: str) -> Peak:
        """The peak of a quantity, for "tool" or for a joint's name."""
        own = {peak.quantity: peak for peak in self.peaks if peak.subject == subject}
        if not own:
            raise unknown("subject", subject, ["tool", *self.arm.joint_names])
        if quantity not in own:
            raise unknown(f"quantity of {subject!r},", quantity, own)
        return own[quantity]

    def __repr__(self) -> str:
        return f"<Report: {verdict(self)} {len(self.unchecked)} quantities had no limit.>"


def ranked(report: Report) -> list[Peak]:
    """The peaks that have a limit, the worst first. A range that is kept says least."""
    limited = [peak for peak in report.peaks if peak.limit is not None]
    return sorted(limited, key=lambda p: (p.ok, p.ok and p.quantity == "position", -(p.ratio or 0)))


def unit_of(report: Report, subject: str, quantity: str) -> str:
    """The unit of a quantity."""
    arm = report.arm
    if subject == "tool":
        return unit(order_of(quantity), quantity.startswith("angular"))
    return unit(order_of(quantity), geometry_of(arm).angular[arm.joint_names.index(subject)])


def verdict(report: Report) -> str:
    """The outcome in a sentence or two."""
    limited = ranked(report)
    if not limited:
        return "Nothing was checked: the arm has no limits."
    worst, units = limited[0], unit_of(report, limited[0].subject, limited[0].quantity)
    assert worst.limit is not None
    value = figure(worst.value) + ("" if worst.value == float("inf") else f" {units}")
    share = "" if worst.quantity == "position" or not worst.ratio else f" ({percent(worst.ratio)})"
    detail = (
        f"{worst.subject} {worst.quantity.replace('_', ' ')} is {value} at {worst.time:.3f} s, "
        f"against a limit of {figure(worst.limit)}{share}."
    )
    if report.doubts:
        detail += " In doubt: see the notes."
    if report.ok:
        return f"Within all {len(limited)} limits. Closest: {detail}"
    return (
        f"{sum(not peak.ok for peak in limited)} of {len(limited)} limits broken. Worst: {detail}"
    )
