"""Log: the joint states in a file, ready to become a trajectory."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ..arguments import Array, frozen
from ..chain.serial import SerialChain, checked_arm, geometry_of
from ..errors import InputError, listing, located, unknown
from ..files import PathLike, as_path
from ..smoothing.fitting import LEAST_SAMPLES, usual_step
from ..smoothing.pspline import GAP_STEPS
from ..text import counted
from ..trajectory.curves import plan_doubts, through_waypoints
from ..trajectory.fits import of_samples
from ..trajectory.trajectory import Trajectory, trajectory_of
from .clock import checked_unit, is_plan
from .formats import columns_of
from .mending import Dropped, Rows, in_order, unwrapped, without_empty
from .selection import Options, selected
from .wild import wild_rows, wild_runs

_KINDS = ("plan", "recording")


@dataclass(frozen=True, eq=False, repr=False)
class Log:
    """Joint states in SI units, with `t` in seconds from the first row.

    `notes` tell which columns were used, and what was dropped or mended.
    """

    t: Array
    q: Array
    qd: Array | None
    qdd: Array | None
    kind: str
    notes: tuple[str, ...]
    _source: "_Source" = field(kw_only=True)

    def trajectory(self, *, kind: str | None = None, cutoff: float | None = None) -> Trajectory:
        """The curve through the points of a plan, or the smooth fit to a recording."""
        if kind not in (None, *_KINDS):
            raise unknown("kind", kind, _KINDS)
        log = self if kind in (None, self.kind) else self._source.read_as(str(kind))
        with located(self._source.name):
            if log.kind == "plan" and cutoff is not None:
                raise InputError("a plan is not smoothed, so it has no cutoff; see --recording.")
            if log.kind == "plan":
                curve = through_waypoints(log.t, log.q, log.qd, log.qdd)
                curve = replace(curve, doubts=tuple(plan_doubts(log.t, log.q, curve)))
            elif len(log.t) < LEAST_SAMPLES:
                raise InputError(
                    f"{counted(len(log.t), 'row')} are too few to smooth; a recording needs "
                    f"{LEAST_SAMPLES}. If they are waypoints, use --plan."
                )
            else:
                names = self._source.arm.joint_names
                curve = of_samples(log.t, log.q, log.qd, log.qdd, cutoff, names)
        return trajectory_of(replace(curve, notes=log.notes + curve.notes))

    def __repr__(self) -> str:
        size = f"{len(self.t)} rows of {counted(self.q.shape[1], 'joint')}"
        return f"<Log {self._source.name!r}: a {self.kind}, {size} over {self.t[-1]:g} s>"


def read_log(
    path: PathLike,
    arm: SerialChain,
    *,
    time: str | None = None,
    time_unit: str | None = None,
    joints: str | Sequence[str] | None = None,
    degrees: bool = False,
    topic: str | None = None,
) -> Log:
    """The arm's joint states in a table of text or a ROS bag.

    Columns are found by their names. Where two readings are possible, the error names the option
    that settles it: `time` is the clock's column, `joints` a prefix or the columns in order.
    """
    path, arm = as_path(path), checked_arm(arm)
    options, notes = Options(time, checked_unit(time_unit), joints, bool(degrees)), list[str]()
    with located(path):
        columns = columns_of(path, topic)
        dropped = Dropped(columns.place)
        rows, clock = selected(columns, arm, options, dropped, notes)
        rows = in_order(without_empty(rows, dropped, notes), dropped, notes, is_plan(clock))
        notes += dropped.notes()
        if len(rows.t) < 2:
            reasons = "".join(f" {note}" for note in dropped.notes())
            raise InputError(
                f"it has {counted(len(rows.t), 'usable row')}, which is too few.{reasons}"
            )
    source = _Source(str(path), arm, rows, tuple(notes), dropped.place)
    return source.read_as("plan" if is_plan(clock) else "recording")


@dataclass(frozen=True, eq=False)
class _Source:
    """A log's rows before the mending that suits a recording but would change a plan."""

    name: str
    arm: SerialChain
    rows: Rows
    notes: tuple[str, ...]
    place: str

    def read_as(self, kind: str) -> Log:
        rows, notes = self.rows, list(self.notes)
        if kind == "recording":
            rows = self._mended(rows, notes)
        elif 2 in rows.values and 1 not in rows.values:
            rows = rows._replace(values={0: rows.values[0]})
            notes.append("The plan has accelerations but no velocities, so they were set aside.")
        notes += self._range_notes(rows.values[0])
        for values in rows.values.values():
            values.flags.writeable = False
        t, rates = frozen(rows.t - rows.t[0]), (rows.values.get(1), rows.values.get(2))
        return Log(t, rows.values[0], *rates, kind, tuple(notes), _source=self)

    def _mended(self, rows: Rows, notes: list[str]) -> Rows:
        arm, dropped = self.arm, Dropped(self.place)
        widths = {name: b - a for name, (a, b) in arm.limits.joint.get("position", {}).items()}
        turning = [
            j
            for j, name in enumerate(arm.joint_names)
            if geometry_of(arm).periodic(j) and widths.get(name, np.inf) > 2 * np.pi + 0.01
        ]
        for find in (wild_runs, wild_rows):
            wild = find(rows.t, unwrapped(rows, turning)[0].values[0])
            rows = dropped.without(rows, wild, "with a wild value")
        rows, wraps = unwrapped(rows, turning)
        notes += dropped.notes()
        for j, count in wraps.items():
            notes.append(
                f"Unwrapped {arm.joint_names[j]}, which wraps around {counted(count, 'time')}."
            )
        waits = np.diff(rows.t)
        if gaps := np.count_nonzero(waits > GAP_STEPS * usual_step(rows.t)):
            start = rows.t[waits.argmax()] - rows.t[0]
            notes.append(
                f"The log has {counted(gaps, 'gap')}; the longest is {waits.max():.3g} s, "
                f"from {start:.3f} s."
            )
        return rows

    def _range_notes(self, q: Array) -> Iterator[str]:
        ranges, outside = self.arm.limits.joint.get("position", {}), []
        for j, name in enumerate(self.arm.joint_names):
            # A joint with no range is suspect once it has gone round ten times.
            lower, upper = ranges.get(name, (-20 * np.pi, 20 * np.pi))
            excess = np.maximum(lower - q[:, j], q[:, j] - upper)
            if geometry_of(self.arm).angular[j] and excess.max() > 0:
                outside.append(f"{name} reaches {q[excess.argmax(), j]:.4g} rad")
        if outside:
            yield (
                f"The log leaves the joint ranges: {listing(outside, 4)}. "
                "If it is in degrees, say so with --degrees."
            )
