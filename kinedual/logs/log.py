"""Log: the joint states in a file, ready to become a trajectory."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Literal, NamedTuple, TypedDict, Unpack

import numpy as np

from ..arguments import Array, positive, whole
from ..errors import InputError, listing, located
from ..files import PathLike, as_path
from ..findings import Finding
from ..messages import AS_PLAN, AS_RECORDING, Message, Option
from ..robot.serial import SerialChain, checked_arm
from ..text import counted
from ..trajectory.curves import Kind
from ..trajectory.trajectory import Trajectory, trajectory_of
from .clock import checked_time_unit
from .formats import tables_of
from .formats.columns import RowBlock
from .joints import checked_angle_unit
from .keywords import RATE, TIME, TIME_UNIT
from .mending import Rows, line_list
from .reading import MendedLog, checked_kind, checked_window, mend_as, raw_log
from .selection import ColumnOptions, Selection, select_columns
from .splitting import split_episodes
from .units import AngleUnit, TimeUnit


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
        kind = self.kind if kind is None else checked_kind(kind)
        raw = self._mended.raw
        with located(raw.name):
            mended = self._mended if kind == self.kind else mend_as(raw, kind)
            return trajectory_of(mended.curve(cutoff))

    def __repr__(self) -> str:
        size = f"{len(self.t)} rows of {counted(self.q.shape[1], 'joint')}"
        duration = self.t[-1] - self.t[0]
        return f"<Log {self._mended.raw.name!r}: a {self.kind}, {size} over {duration:g} s>"


def _new_log(mended: MendedLog, file: Path, episode: int | None) -> Log:
    rows = mended.rows_in_window()
    for array in (rows.t, rows.others, *rows.values.values()):
        array.flags.writeable = False
    log = object.__new__(Log)
    log._mended, log._rows = mended, rows
    log._file, log._episode = file, episode
    return log


def _mended_of(log: Log) -> MendedLog:
    return log._mended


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
            joints.append(FileJoint(joint.name, None, next(others), is_si))
        else:
            joints.append(FileJoint(joint.name, joint.coordinate, log.q[:, joint.coordinate]))
    return tuple(joints)


class ReadOptions(TypedDict, total=False):
    """The options of `read_log`."""

    time: str | None
    time_unit: TimeUnit | None
    joints: str | Sequence[str] | None
    degrees: bool
    topic: str | None
    start: float | None
    end: float | None
    rate: float | None
    angle_unit: AngleUnit | None
    episode: int | None


class _Request(NamedTuple):
    """What is the same for every episode of a file."""

    path: Path
    arm: SerialChain
    options: ColumnOptions
    window: tuple[float, float]


@dataclass(frozen=True, eq=False)
class Episode:
    """One motion of a file, not yet read. It can be pickled, and holds no other's rows."""

    number: int | None  # None in a file that has just one.
    count: int | None  # How many episodes come with it, itself included, if that is known.
    _request: _Request
    _load: Callable[[], tuple[Selection, RowBlock]]

    def read(self) -> Log:
        """Its log. An InputError from here concerns this episode alone."""
        request = self._request
        name = str(request.path)
        if self.number is not None:
            name += f", episode {self.number}"
        with located(name):
            selection, block = self._load()
            raw = raw_log(name, selection, block, request.arm, request.options, request.window)
            return _new_log(mend_as(raw, raw.usual_kind), request.path, self.number)


def episodes(
    path: PathLike, arm: SerialChain, *, untimed: bool = False, **options: Unpack[ReadOptions]
) -> Iterator[Episode]:
    """A file's episodes one by one, or the one that `episode` names.

    With `untimed`, rows that have no clock and no `rate` are a plan of positions: see `has_clock`.
    Bad options raise at once, and a fault of the whole file raises from the iterator.
    """
    if unexpected := options.keys() - ReadOptions.__annotations__.keys():
        raise TypeError(f"unexpected keyword argument {min(unexpected)!r}")
    rate, episode = options.get("rate"), options.get("episode")
    if rate is not None and (options.get("time") or options.get("time_unit")):
        raise InputError(
            Message(RATE, " is for a file with no clock; leave out ", TIME, " and ", TIME_UNIT, ".")
        )
    degrees = bool(options.get("degrees"))
    column_options = ColumnOptions(
        time=options.get("time"),
        time_unit=checked_time_unit(options.get("time_unit")),
        rate=None if rate is None else positive(rate, "rate"),
        untimed=untimed,
        joints=options.get("joints"),
        degrees=degrees,
        angle_unit=checked_angle_unit(options.get("angle_unit"), degrees),
    )
    window = checked_window(options.get("start"), options.get("end"))
    request = _Request(as_path(path), checked_arm(arm), column_options, window)
    wanted = None if episode is None else whole(episode, "episode")
    return _episodes(request, options.get("topic"), wanted)


def _episodes(request: _Request, topic: str | None, wanted: int | None) -> Iterator[Episode]:
    select = partial(select_columns, request.arm, request.options)
    passed: list[int] = []
    with located(request.path):
        for number, total, load in split_episodes(tables_of(request.path, topic), select):
            if wanted is None:
                yield Episode(number, total, request, load)
            elif wanted == (number or 0):
                yield Episode(number, 1, request, load)
                return
            else:
                passed.append(number or 0)
        if passed:
            have = f"{counted(len(passed), 'episode')} ({listing(passed, 6)})"
            raise InputError(f"there is no episode {wanted}; it has {have}.")


def read_logs(path: PathLike, arm: SerialChain, **options: Unpack[ReadOptions]) -> Iterator[Log]:
    """A log for each episode of a file, read one at a time.

    Args:
        path: The file, or the folder of a bag or a data set.
        arm: The chain whose joints to look for.
        **options: Those of `read_log`.

    Returns:
        An iterator of the logs, in the file's order.

    Raises:
        InputError: As `read_log` does, once the iterator comes to the fault.
    """
    return map(Episode.read, episodes(path, arm, untimed=False, **options))


def read_log(
    path: PathLike,
    arm: SerialChain,
    *,
    time: str | None = None,
    time_unit: TimeUnit | None = None,
    joints: str | Sequence[str] | None = None,
    degrees: bool = False,
    topic: str | None = None,
    start: float | None = None,
    end: float | None = None,
    rate: float | None = None,
    angle_unit: AngleUnit | None = None,
    episode: int | None = None,
) -> Log:
    """The arm's joint states in a table, a ROS bag or dump, a plan, or a data set.

    Args:
        path: The file, or the folder of a bag or a data set.
        arm: The chain whose joints to look for.
        time: The clock's column, if its name does not tell.
        time_unit: The clock's unit, if nothing else tells: "s", "ms", "us" or "ns".
        joints: The prefix of the joints' columns, or their names in the chain's order.
        degrees: Whether angles whose header is silent are in degrees.
        topic: The topic of a bag, if it has several.
        start: Keep the rows from this time on, in s from the file's first row.
        end: Keep the rows up to this time, likewise.
        rate: The rows a second, for a file with no clock. For commands it is the controller's
            cycle, whatever the jitter of the stamps.
        angle_unit: "rad", "deg", or "percent" (−100 to 100 across each joint's range). It
            overrules the header.
        episode: Which of several motions in the file to read, from 0.

    Returns:
        The log.

    Raises:
        InputError: The file cannot be read, or could be read in two ways. The message then names
            the option that settles it.
    """
    found = episodes(
        path,
        arm,
        time=time,
        time_unit=time_unit,
        joints=joints,
        degrees=degrees,
        topic=topic,
        start=start,
        end=end,
        rate=rate,
        angle_unit=angle_unit,
        episode=episode,
    )
    first = next(found)
    if episode is None and first.number is not None:
        count = first.count or 1 + sum(1 for _ in found)
        choice = Option("episode", python="episode=, or take them all with read_logs")
        raise InputError(Message(f"{path}: it has {count} episodes. Choose one with ", choice, "."))
    return first.read()
