"""Log: the joint states in a file, ready to become a trajectory."""

from pathlib import Path
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np

from ..arguments import Array
from ..errors import InputError, located
from ..findings import Finding
from ..messages import AS_PLAN, AS_RECORDING, Message
from ..text import counted
from ..trajectory.curves import Curve, Kind
from ..trajectory.trajectory import Trajectory, trajectory_of
from .mending import Rows, line_list
from .reading import MendedLog, checked_kind, mend_as


class Log:
    """The joint states of a file, in SI units. Its arrays are read-only.

    Logs come from `read_log` and `read_logs`.
    """

    if TYPE_CHECKING:  # Or else help() would list these.
        _mended: MendedLog  # All the rows, since those outside the window still shape the curve.
        _rows: Rows  # Those in the window.
        _file: Path
        _episode: int | None

    def __init__(self) -> None:
        raise TypeError("a Log comes from read_log or read_logs")

    @property
    def t(self) -> Array:
        """The times in s, (n,), counted from the file's first row."""
        return self._rows.t

    @property
    def q(self) -> Array:
        """The joint values in rad or m, (n, dof)."""
        return self._rows.q

    @property
    def qd(self) -> Array | None:
        """Their velocities, (n, dof), or None. A row that lacks them is NaN."""
        return self._rows.qd

    @property
    def qdd(self) -> Array | None:
        """Their accelerations, (n, dof), or None. A row that lacks them is NaN."""
        return self._rows.qdd

    @property
    def kind(self) -> Literal["plan", "recording"]:
        """Whether the rows are a plan's waypoints or a recording's samples."""
        return "plan" if self._mended.kind == "plan" else "recording"

    @property
    def findings(self) -> tuple[Finding, ...]:
        """Which columns were used, what was dropped or mended, and what may be amiss."""
        return self._mended.findings

    @property
    def notes(self) -> tuple[str, ...]:
        """The texts of the findings."""
        return tuple(finding.text for finding in self.findings)

    @property
    def episode(self) -> int | None:
        """Its number from 0, or None in a file that has just one."""
        return self._episode

    def trajectory(self, *, kind: Kind | None = None, cutoff: float | None = None) -> Trajectory:
        """The curve of the rows.

        Args:
            kind: "plan" passes through the rows as waypoints, "recording" smooths them, and
                "commands" takes their differences as a controller does. None is the log's own.
            cutoff: For a recording, the frequency at which half the power passes, in Hz. With
                None, each joint's data chooses its own.

        Returns:
            The trajectory, which passes the log's findings on to a report.

        Raises:
            InputError: The rows are too few to smooth or too uneven for commands, or the cutoff
                does not suit them.
        """
        return trajectory_of(curve_of_log(self, kind, cutoff))

    def __repr__(self) -> str:
        size = f"{len(self.t)} rows of {counted(self.q.shape[1], 'joint')}"
        duration = self.t[-1] - self.t[0]
        return f"<Log {self._mended.raw.name!r}: a {self.kind}, {size} over {duration:g} s>"


def log_of(mended: MendedLog, file: Path, episode: int | None) -> Log:
    """The public face of some mended rows."""
    rows = mended.rows_in_window()
    for array in (rows.t, rows.others, *rows.values.values()):
        array.flags.writeable = False
    log = object.__new__(Log)
    log._mended, log._rows = mended, rows
    log._file, log._episode = file, episode
    return log


def _mended_of(log: Log) -> MendedLog:
    return log._mended


def curve_of_log(
    log: Log, kind: Kind | None, cutoff: float | None, for_verdict: bool = True
) -> Curve:
    """That of `log.trajectory`. A fit that is not for a verdict does not seek what it misses."""
    kind = log.kind if kind is None else checked_kind(kind)
    mended = _mended_of(log)
    with located(mended.raw.name):
        if kind != log.kind:
            mended = mend_as(mended.raw, kind)
        return mended.curve(cutoff, for_verdict)


def has_clock(log: Log) -> bool:
    """False for untimed waypoints, whose `t` only numbers the rows."""
    return _mended_of(log).raw.has_clock


def name_of(log: Log) -> str:
    """What messages call it: its file, and its episode if the file has several."""
    return _mended_of(log).raw.name


def file_of(log: Log) -> str:
    """The file that it was read from."""
    return str(log._file)


def require_whole(log: Log) -> None:
    """Refuse a plan that lacks some of its file's waypoints."""
    raw = _mended_of(log).raw
    if raw.incomplete:
        raise InputError(f"{raw.name}: {raw.describe_incomplete()}")


def waypoints_of(log: Log, kind: str) -> tuple[Array, tuple[Finding, ...]]:
    """The log's positions as one kind, and the findings on them. No row may be dropped as wild."""
    raw = _mended_of(log).raw
    with located(raw.name):
        plan = mend_as(raw, "plan")
        mended = plan if kind == "plan" else mend_as(raw, checked_kind(kind))
        lines = plan.rows_in_window().lines
        wild = lines[~np.isin(lines, mended.rows.lines)]
        if len(wild):
            raise InputError(
                Message(
                    line_list(raw.line_word, wild.tolist()),
                    " may be waypoints, or wild values in a recording. ",
                    AS_PLAN,
                    " goes through every row, and ",
                    AS_RECORDING,
                    " drops those and smooths the rest.",
                )
            )
    return mended.rows_in_window().q, mended.findings


class FileJoint(NamedTuple):
    """A joint that a log's file names."""

    name: str  # As the file's controller calls it.
    coordinate: int | None  # Its index in the arm, or None for a joint that the arm lacks.
    # Its positions in the log's rows, (n,). Those of a joint that the arm lacks are in the file's
    # own unit, and NaN if the file has none that can be read.
    values: Array
    is_in_si_units: bool = True
    is_certain: bool = True  # If not, its column only sounds like a gripper or an axis.


def file_joints(log: Log) -> tuple[FileJoint, ...] | None:
    """The file's joints in its own order, or None if it does not name them."""
    mended = _mended_of(log)
    if mended.raw.named_joints is None:
        return None
    others = iter(mended.rows_in_window().others.T)
    in_radians = mended.raw.unit_basis in ("assumed", "stated")
    joints = []
    for joint in mended.raw.named_joints:
        if joint.coordinate is None:
            is_si = in_radians and not joint.names_other_unit
            joints.append(FileJoint(joint.name, None, next(others), is_si, joint.is_certain))
        else:
            joints.append(FileJoint(joint.name, joint.coordinate, log.q[:, joint.coordinate]))
    return tuple(joints)
