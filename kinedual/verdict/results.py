"""What a check of a trajectory found, as data."""

from dataclasses import dataclass

from ..errors import unknown
from ..findings import Finding
from ..robot.manipulator import Manipulator
from ..trajectory.trajectory import Trajectory


@dataclass(frozen=True)
class Peak:
    """The largest value of one quantity over the span.

    Attributes:
        subject: "tool", or the name of a joint, a link or a bound's subject.
        quantity: Such as "position", "jerk", "angular_velocity" or "torque".
        value: The magnitude in SI units, or the position that is nearest a bound or furthest past.
        time: When it is reached, in s.
        limit: The limit in the same units, or None. If it varies, as an approach speed does, the
            peak is where the ratio is highest, and this is the limit there.
        ratio: value / limit, or a position's distance from the middle over half its range. None if
            there is no limit, or the range is open on one side.
        ok: Whether the limit is kept.
        error: The standard deviation that a recording's noise puts on the value. It is 0.0 if the
            value is exact, or a bound that the recording's rows prove.
    """

    subject: str
    quantity: str
    value: float
    time: float
    limit: float | None
    ratio: float | None
    ok: bool
    error: float = 0.0


@dataclass(frozen=True, slots=True)
class Violation:
    """One stretch of time in which a quantity is over its limit.

    Attributes:
        subject: "tool", or the name of a joint, a link or a bound's subject.
        quantity: Such as "position", "jerk", "angular_velocity" or "torque".
        start: When the limit is crossed, in s.
        end: When it is kept again, in s. A jump with no period ends as it starts.
        value: The worst value in the stretch, in SI units.
        time: When that is reached, in s.
    """

    subject: str
    quantity: str
    start: float
    end: float
    value: float
    time: float


@dataclass(frozen=True, eq=False, repr=False)
class Results:
    """The contents of a Report, from which its words, tables and figures are made."""

    peaks: tuple[Peak, ...]
    findings: tuple[Finding, ...]
    pace: float | None
    arm: Manipulator
    trajectory: Trajectory
    unresolved: tuple[tuple[str, str], ...]
    violations: tuple[Violation, ...]

    @property
    def notes(self) -> tuple[str, ...]:
        """The texts of the findings."""
        return tuple(finding.text for finding in self.findings)

    @property
    def doubts(self) -> tuple[str, ...]:
        """The texts of those findings that could overturn the verdict."""
        return tuple(finding.text for finding in self.findings if finding.doubt)

    @property
    def ok(self) -> bool:
        """Whether no limit is broken. `unchecked`, `unresolved` and `doubts` tell what is open."""
        return all(peak.ok for peak in self.peaks)

    @property
    def unchecked(self) -> tuple[tuple[str, str], ...]:
        """The (subject, quantity) pairs that had no limit."""
        return tuple((peak.subject, peak.quantity) for peak in self.peaks if peak.limit is None)

    def peak(self, subject: str, quantity: str) -> Peak:
        """One of the peaks.

        Args:
            subject: "tool", or the name of a joint, a link or a bound's subject.
            quantity: "velocity", "acceleration", "jerk" or "snap"; for the tool or a link also
                "angular_velocity" and so on; for a joint "position", and where it has them
                "torque", "torque_rate" and "approach_speed"; or a bound's own.

        Returns:
            The peak.

        Raises:
            InputError: There is no such subject or quantity.
        """
        of_subject = {peak.quantity: peak for peak in self.peaks if peak.subject == subject}
        if not of_subject:
            raise unknown("subject", subject, dict.fromkeys(peak.subject for peak in self.peaks))
        if quantity not in of_subject:
            raise unknown(f"quantity of {subject!r},", quantity, of_subject)
        return of_subject[quantity]
