"""What a plan is made from: the path of a file, a log, a trajectory or some waypoints."""

import os
from typing import NamedTuple, Unpack

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ..files import PathLike
from ..findings import Finding, effect_of
from ..logs.episodes import ReadOptions, episodes, refuse_read_options
from ..logs.keywords import RATE
from ..logs.log import Log, has_clock, require_whole, waypoints_of
from ..logs.reading import checked_kind
from ..logs.wrapping import wraps_in_waypoints
from ..messages import AS_PLAN, AS_RECORDING, CUTOFF, Message, Option
from ..paths.kept import KEEP, Kept, kept_of
from ..paths.path import waypoint_array
from ..paths.program import Program
from ..paths.route import Route
from ..paths.standstills import Positions
from ..robot.manipulator import Manipulator
from ..smoothing.rows import LEAST_SAMPLES
from ..trajectory.curves import Kind
from ..trajectory.trajectory import Trajectory, curve_of


class Original(NamedTuple):
    """A path, with whatever else is known of the motion that it comes from."""

    path: Trajectory | Program | Route | ArrayLike  # As `fastest` takes it.
    motion: Trajectory | None = None  # With its own timing, if it has one.
    findings: tuple[Finding, ...] = ()  # How it was read.
    log: Log | None = None
    kind: str | None = None  # What the log was taken for.

    def kept(self, keep: frozenset[str]) -> Kept:
        """What a plan is to keep of its motion."""
        curve = None if self.motion is None else curve_of(self.motion)
        rows = self.rows() if keep else None
        if rows and rows.straight and len(rows.t) != len(np.asarray(self.path)):
            text = " needs to know what its rows are; say so with "
            raise InputError(Message(KEEP, text, AS_PLAN, " or ", AS_RECORDING, "."))
        return kept_of(curve, keep, rows)

    def rows(self) -> Positions | None:
        """Those of its log, on the clock of its motion."""
        if self.log is None or self.motion is None:
            return None
        straight = not isinstance(self.path, Trajectory)
        curve = curve_of(self.motion)
        if curve.waypoints is None:
            return Positions(self.log.t, self.log.q, straight)
        if straight and len(curve.waypoints) == len(np.asarray(self.path)):
            return Positions(curve.waypoints, np.asarray(self.path), straight)
        return Positions(curve.waypoints, curve.evaluate(curve.waypoints, 0)[0], straight)


def _read_one_motion(file: PathLike, arm: Manipulator, **options: Unpack[ReadOptions]) -> Log:
    """The log of a file. Unlike `read_log`, this takes waypoints that have no clock."""
    first = next(episodes(file, arm, untimed=True, **options))
    if first.number is not None and options.get("episode") is None:
        choice = Option("episode")
        raise InputError(Message(f"{file}: it has several episodes. Choose one with ", choice, "."))
    return first.read()


def original_of(
    arm: Manipulator,
    given: Trajectory | Program | Route | Log | PathLike | ArrayLike,
    kind: Kind | None,
    cutoff: float | None,
    even: bool,
    options: ReadOptions,
) -> Original:
    """The path of what `plan` was given."""
    kind = None if kind is None else checked_kind(kind)
    if isinstance(given, str | os.PathLike):
        given = _read_one_motion(given, arm, **options)
    else:
        refuse_read_options(options)
    if isinstance(given, Log):
        return _of_log(given, kind, cutoff, even)
    if kind is not None or cutoff is not None:
        raise InputError(
            Message(Option("kind", python="kind="), " and ", CUTOFF, " are for a log.")
        )
    if isinstance(given, Program | Route):
        return Original(given)
    if isinstance(given, Trajectory):
        return Original(given, given, _worth_telling(given))
    return Original(given, findings=wraps_in_waypoints(arm, waypoint_array(arm, given)))


def _of_log(log: Log, asked: Kind | None, cutoff: float | None, even: bool) -> Original:
    """Rows with only positions are joined by straight lines, unless a curve is called for."""
    kind = asked or log.kind
    too_few_to_smooth = len(log.t) < LEAST_SAMPLES
    if kind == "plan" or too_few_to_smooth:
        require_whole(log)
    if not has_clock(log):
        if kind != "plan":
            needs = " needs a clock; give the rows a second with "
            raise InputError(Message(Option("kind", kind), needs, RATE, "."))
        return Original(log.q, None, log.findings, log, kind)
    has_velocities = log.qd is not None and kind != "commands"
    if even or asked == "recording" or cutoff is not None or has_velocities:
        motion = log.trajectory(kind=kind, cutoff=cutoff)
        return Original(motion, motion, _worth_telling(motion), log, kind)
    as_read = "plan" if too_few_to_smooth else kind
    waypoints, findings = waypoints_of(log, as_read)
    return Original(waypoints, log.trajectory(kind=as_read), findings, log, kind)


def _worth_telling(motion: Trajectory) -> tuple[Finding, ...]:
    """Its findings, but for those that matter only to a verdict on its own timing."""
    findings = curve_of(motion).findings
    return tuple(f for f in findings if (effect := effect_of(f)) is None or not effect.minor)
