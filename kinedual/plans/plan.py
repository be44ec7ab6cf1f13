"""Plan: rows that a controller can run as they are."""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Literal

from ..arguments import Array, read_only_copy
from ..files import PathLike, as_path, atomic_write
from ..findings import Finding, as_doubt
from ..robot.manipulator import tree_of
from ..text import counted
from ..timing.checked import Timing
from ..trajectory.trajectory import Trajectory
from ..verdict.report import Report
from .describing import binding_shares
from .formats import checked_name, warn_if_rejected, write_rows
from .joints import WrittenJoint, written_parts
from .original import Original
from .rows import PlanRows
from .straying import straying_of_rows
from .tool_deviation import tool_deviation

_OF_REPORT = ("speed_not_held", "torque_unchecked", "weak_efforts", "suspect_masses")


class Plan:
    """Evenly spaced setpoints that keep every limit, both as a plan and as a stream of commands.

    It comes from `kd.plan`. Its arrays are read-only.
    """

    _rows: PlanRows
    _report: Report
    _timing: Timing
    _original: Original
    _joints: Sequence[WrittenJoint]
    _advice: Callable[[], Iterator[Finding]]  # It may take another timing, so it waits to be asked.

    def __init__(self) -> None:
        raise TypeError("a Plan comes from kd.plan")

    @property
    def t(self) -> Array:
        """The rows' times from zero, in s, (n,)."""
        return self._rows.t

    @property
    def q(self) -> Array:
        """The joint values in rad or m, (n, dof)."""
        return self._rows.parts[0]

    @property
    def qd(self) -> Array:
        """Their velocities, (n, dof)."""
        return self._rows.parts[1]

    @property
    def qdd(self) -> Array:
        """Their accelerations, (n, dof)."""
        return self._rows.parts[2]

    @cached_property
    def arrivals(self) -> Array | None:
        """When each step ends or each waypoint is passed, in s. None if the path has neither."""
        arrivals = self._rows.arrivals()
        return None if arrivals is None else read_only_copy(arrivals)

    @property
    def report(self) -> Report:
        """The check of the rows, as a controller joins them. It has every doubt about the plan."""
        return self._report

    @cached_property
    def deviation(self) -> float:
        """How far the plan leaves the path, in rad or m, in the joint that strays furthest."""
        of_track = self._timing.schedule.track.deviation if self._timing.schedule else 0.0
        return of_track + straying_of_rows(self._rows)

    @cached_property
    def tool_deviation(self) -> float | None:
        """How far the tool is from its path, or from a curve's poses, in m. None for a tree."""
        arm = self._report.arm
        if tree_of(arm).tool is None:
            return None
        return tool_deviation(arm, self._original, self._timing, self._rows, self.deviation)

    @cached_property
    def binding(self) -> dict[tuple[str, str], float]:
        """By (subject, quantity), the share of the time spent at that limit; the longest first."""
        return binding_shares(self._report.arm, self._timing)

    @cached_property
    def findings(self) -> tuple[Finding, ...]:
        """How the path was read, what would make the plan quicker, and the report's doubts."""
        doubts = [finding for finding in self._report.findings if finding.doubt]
        read = [finding for finding in self._original.findings if as_doubt(finding) not in doubts]
        notes = [finding for finding in self._report.findings if finding.cause in _OF_REPORT]
        return (*read, *self._advice(), *notes, *doubts)

    def write(self, file: PathLike, *, ros: Literal[1, 2] = 2) -> None:
        """Write the rows against `time_from_start`, with every digit. It is whole or not at all.

        A plan made from a log has that file's joints, under their names and in their order.

        Args:
            file: Its name ends in .csv, or in .yaml or .json for a ROS JointTrajectory.
            ros: The version of ROS. Its stamps are `sec` and `nanosec` in 2, and `secs` and `nsecs`
                in 1.

        Returns:
            Nothing.

        Raises:
            InputError: The name has another ending or cannot be written, or the version is unknown.

        Warns:
            UserWarning: The plan ends at speed, which ROS 2 rejects by default.
        """
        path = checked_name(as_path(file))
        names = [joint.name for joint in self._joints]
        with atomic_write(path) as draft:
            write_rows(draft, names, self.t, written_parts(self._joints, self._rows.parts), ros)
        warn_if_rejected(path, self.qd[-1], ros)

    def __repr__(self) -> str:
        size = f"{len(self.t):,} rows of {counted(self.q.shape[1], 'joint')}"
        doubts = f", with {counted(len(self.report.doubts), 'doubt')}" if self.report.doubts else ""
        return f"<Plan: {size}, {self.t[1]:g} s apart, over {self.t[-1]:g} s{doubts}>"


def plan_of(
    rows: PlanRows,
    report: Report,
    timing: Timing,
    original: Original,
    joints: Sequence[WrittenJoint],
    advice: Callable[[], Iterator[Finding]],
) -> Plan:
    """The public face of some rows that have passed."""
    plan = object.__new__(Plan)
    plan._rows = rows._replace(t=read_only_copy(rows.t), parts=read_only_copy(rows.parts + 0.0))
    plan._report = report
    plan._timing = timing
    plan._original = original
    plan._joints = joints
    plan._advice = advice
    return plan


def motion_before(plan: Plan) -> Trajectory | None:
    """The motion that the plan was made from, if that had a timing."""
    return plan._original.motion
