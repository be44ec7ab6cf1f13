"""Log: the joint states in a file, ready to become a trajectory."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from ..arguments import Array
from ..chain.serial import SerialChain, checked_arm
from ..errors import InputError, located, unknown
from ..files import PathLike, as_path
from ..text import counted
from ..trajectory.trajectory import Trajectory, trajectory_of
from .clock import checked_unit, is_plan
from .formats import columns_of
from .mending import Dropped, in_order, without_empty
from .reading import KINDS, Reading, Source, checked_window
from .selection import Options, selected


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
    """

    t: Array
    q: Array
    qd: Array | None
    qdd: Array | None
    kind: str
    notes: tuple[str, ...]
    _reading: Reading = field(kw_only=True)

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
) -> Log:
    """The arm's joint states in a table of text or a ROS bag.

    Args:
        path: The file, or a bag's folder.
        arm: The chain whose joints to look for.
        time: The clock's column, if its name does not tell.
        time_unit: The clock's unit, if nothing else tells: "s", "ms", "us" or "ns".
        joints: The prefix of the joints' columns, or their names in the chain's order.
        degrees: Whether angles whose header is silent are in degrees.
        topic: The topic of a bag, if it has several.
        start: Keep the rows from this time on, in s from the file's first row.
        end: Keep the rows up to this time, likewise.

    Returns:
        The log.

    Raises:
        InputError: The file cannot be read, or could be read in two ways. The message then names
            the option that settles it.
    """
    path, arm, window = as_path(path), checked_arm(arm), checked_window(start, end)
    options, notes = Options(time, checked_unit(time_unit), joints, bool(degrees)), list[str]()
    with located(path):
        columns = columns_of(path, topic)
        dropped = Dropped(columns.place)
        rows, clock, unit_known = selected(columns, arm, options, dropped, notes)
        rows = in_order(without_empty(rows, dropped), dropped, notes, plan := is_plan(clock.name))
        notes += dropped.notes()
        if len(rows.t) < 2:
            reasons = "".join(f" {note}" for note in dropped.notes())
            raise InputError(
                f"it has {counted(len(rows.t), 'usable row')}, which is too few.{reasons}"
            )
        source = Source(
            str(path), arm, rows, tuple(notes), dropped.place, clock.zero, plan, unit_known, window
        )
        reading = source.read_as("plan" if plan else "recording")
    t, values, _ = reading.rows.only(reading.within(*window))
    for array in (t, *values.values()):
        array.flags.writeable = False
    return Log(
        t, values[0], values.get(1), values.get(2), reading.kind, reading.notes, _reading=reading
    )
