"""Log: the joint states in a file, ready to become a trajectory."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import NamedTuple, TypedDict, Unpack

import numpy as np

from ..arguments import Array, positive, whole
from ..errors import InputError, listing, located, unknown
from ..files import PathLike, as_path
from ..findings import Finding
from ..robot.serial import SerialChain, checked_arm
from ..text import counted
from ..trajectory.trajectory import Trajectory, trajectory_of
from .clock import checked_unit
from .formats import parts_of
from .formats.columns import Cells
from .joints import checked_angle_unit
from .mending import places
from .reading import KINDS, Reading, checked_window, source_of
from .selection import Options, Selection, selected
from .splitting import pieces


@dataclass(frozen=True, eq=False, repr=False)
class Log:
    """The joint states of a file, in SI units. Its arrays are read-only.

    Attributes:
        t: The times in s, (n,), counted from the file's first row.
        q: The joint values in rad or m, (n, dof).
        qd: Their velocities, (n, dof), or None. A row that lacks them is NaN.
        qdd: Their accelerations, likewise.
        kind: "plan" or "recording".
        notes: Which columns were used, and what was dropped or mended.
        episode: Its number from 0, or None in a file that has just one.
    """

    t: Array
    q: Array
    qd: Array | None
    qdd: Array | None
    kind: str
    notes: tuple[str, ...]
    episode: int | None = None
    _reading: Reading = field(kw_only=True)

    @property
    def findings(self) -> tuple[Finding, ...]:
        """The notes, with their causes."""
        return self._reading.findings()

    def trajectory(self, *, kind: str | None = None, cutoff: float | None = None) -> Trajectory:
        """The curve of the rows.

        Args:
            kind: "plan" passes through the rows as waypoints, "recording" smooths them, and
                "commands" takes their differences as a controller does. None is the log's own.
            cutoff: For a recording, the frequency at which half the power passes, in Hz. With
                None, each joint's data chooses its own.

        Returns:
            The trajectory, which passes the log's notes on to a report.

        Raises:
            InputError: The rows are too few to smooth or too uneven for commands, or the cutoff
                does not suit them.
        """
        if kind not in (None, *KINDS):
            raise unknown("kind", kind, KINDS)
        source = self._reading.source
        with located(source.name):
            reading = self._reading if kind in (None, self.kind) else source.read_as(str(kind))
            return trajectory_of(reading.curve(cutoff))

    def __repr__(self) -> str:
        size = f"{len(self.t)} rows of {counted(self.q.shape[1], 'joint')}"
        name, duration = self._reading.source.name, self.t[-1] - self.t[0]
        return f"<Log {name!r}: a {self.kind}, {size} over {duration:g} s>"


def has_clock(log: Log) -> bool:
    """False for untimed waypoints, whose `t` only numbers the rows."""
    return log._reading.source.timed  # noqa: SLF001


def name_of(log: Log) -> str:
    """What messages call it: its file, and its episode if the file has several."""
    return log._reading.source.name  # noqa: SLF001


def file_of(log: Log) -> str:
    """The file that it was read from."""
    return name_of(log).removesuffix(f", episode {log.episode}")


def require_whole(log: Log) -> None:
    """Refuse a plan that lacks some of its file's waypoints."""
    source = log._reading.source  # noqa: SLF001
    if source.lost:
        raise InputError(f"{source.name}: {source.loss()}")


def waypoints_of(log: Log, kind: str) -> tuple[Array, tuple[Finding, ...]]:
    """The log's positions as one kind, and the notes on them. No row may be dropped as wild."""
    source = log._reading.source  # noqa: SLF001
    with located(source.name):
        plan = source.read_as("plan")
        reading = plan if kind == "plan" else source.read_as(kind)
        lines = plan.rows.lines[plan.within(*source.window)]
        if len(wild := lines[~np.isin(lines, reading.rows.lines)]):
            raise InputError(
                f"{places(source.place, wild.tolist())} may be "
                "waypoints, or wild values in a recording. --plan goes through every row, and "
                "--recording drops those and smooths the rest."
            )
    return reading.rows.values[0][reading.within(*source.window)], reading.findings()


class ReadOptions(TypedDict, total=False):
    """The options of `read_log`."""

    time: str | None
    time_unit: str | None
    joints: str | Sequence[str] | None
    degrees: bool
    topic: str | None
    start: float | None
    end: float | None
    rate: float | None
    angle_unit: str | None
    episode: int | None


class _Request(NamedTuple):
    """What is the same for every episode of a file."""

    path: Path
    arm: SerialChain
    options: Options
    window: tuple[float, float]


@dataclass(frozen=True, eq=False)
class Episode:
    """One motion of a file, not yet read. It can be pickled, and holds no other's rows."""

    number: int | None  # None in a file that has just one.
    count: int | None  # How many episodes come with it, itself included, if that is known.
    _request: _Request
    _load: Callable[[], tuple[Selection, Cells]]

    def read(self) -> Log:
        """Its log. An InputError from here concerns this episode alone."""
        path, arm, options, window = self._request
        name = str(path) if self.number is None else f"{path}, episode {self.number}"
        with located(name):
            source = source_of(name, *self._load(), arm, options, window)
            reading = source.read_as(
                "plan" if source.from_start or not source.timed else "recording"
            )
        t, values, _ = reading.rows.only(reading.within(*window))
        for array in (t, *values.values()):
            array.flags.writeable = False
        q, qd, qdd = values[0], values.get(1), values.get(2)
        return Log(t, q, qd, qdd, reading.kind, reading.notes, self.number, _reading=reading)


def episodes(
    path: PathLike, arm: SerialChain, *, untimed: bool = False, **options: Unpack[ReadOptions]
) -> Iterator[Episode]:
    """A file's episodes one by one, or the one that `episode` names.

    With `untimed`, rows that have no clock and no `rate` are a plan of positions: see `has_clock`.
    Bad options raise at once, and a fault of the whole file raises from the iterator.
    """
    if strange := options.keys() - ReadOptions.__annotations__.keys():
        raise TypeError(f"unexpected keyword argument {min(strange)!r}")
    time, rate, episode = options.get("time"), options.get("rate"), options.get("episode")
    if rate is not None and (time or options.get("time_unit")):
        raise InputError("--rate is for a file with no clock; leave out --time and --time-unit.")
    degrees = bool(options.get("degrees"))
    checked = Options(
        time,
        checked_unit(options.get("time_unit")),
        None if rate is None else positive(rate, "rate"),
        untimed,
        options.get("joints"),
        degrees,
        checked_angle_unit(options.get("angle_unit"), degrees),
    )
    window = checked_window(options.get("start"), options.get("end"))
    request = _Request(as_path(path), checked_arm(arm), checked, window)
    wanted = None if episode is None else whole(episode, "episode")
    return _episodes(request, options.get("topic"), wanted)


def _episodes(request: _Request, topic: str | None, wanted: int | None) -> Iterator[Episode]:
    select, passed = partial(selected, request.arm, request.options), list[int]()
    with located(request.path):
        for number, total, load in pieces(parts_of(request.path, topic), select):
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
    time_unit: str | None = None,
    joints: str | Sequence[str] | None = None,
    degrees: bool = False,
    topic: str | None = None,
    start: float | None = None,
    end: float | None = None,
    rate: float | None = None,
    angle_unit: str | None = None,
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
        rate: The rows a second, for a file with no clock.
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
        raise InputError(
            f"{path}: it has {first.count or 1 + sum(1 for _ in found)} episodes. Choose one with "
            "episode= (--episode), or take them all with read_logs."
        )
    return first.read()
