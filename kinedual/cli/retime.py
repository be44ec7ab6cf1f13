"""The retime command: from a plan to the fastest one that keeps every limit."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from itertools import compress
from pathlib import Path
from typing import Annotated, NamedTuple

from typer import Argument, Option

from ..arguments import Array
from ..errors import InputError, KinedualError, located
from ..files import replacing
from ..findings import details_of, effect_of
from ..limits.limits import Limits
from ..logs.log import Log, episodes, has_clock, read_log, require_whole, waypoints_of
from ..messages import message_of
from ..plans.binding import binding_shares, distance_of, stops_of
from ..plans.rows import on_rows
from ..plans.times import period_of
from ..plans.writing import checked_name, write_rows
from ..plot.timings import plot_timings
from ..robot.serial import SerialChain
from ..smoothing.rows import LEAST_SAMPLES
from ..text import counted, percent
from ..timing.even import retime as evenly
from ..timing.fastest import Stage, Timing, timed
from ..trajectory.trajectory import Trajectory, curve_of
from ..verdict.checking import check
from ..verdict.report import Report
from ..verdict.wording import open_points, smoothing_of
from .console import note, progress, say, say_json, table
from .flags import with_flags
from .groups import option
from .options import Joining, Json, Limiting, Model, Plot, Reading, Robot
from .outputs import Targets, write_figure
from .summary import show_notes

_SUGGESTED = 0.01  # The tolerance that is tried, to tell what one would do,
_QUICK = 25_000  # if the path has no more cells than this.
_NOISE = "In a recording most corners are noise, which --recording or a tolerance takes out."
_MOVING = (
    "The plan {} at speed, as the original does, so an arm at rest cannot follow it. "
    "Without --even it goes from rest to rest."
)
_LISTED, _WORTH_LISTING = 8, 0.005  # The most limits that are listed, and their least share.


class Cure(NamedTuple):
    """What was written."""

    timing: Timing
    report: Report  # Of the file, as it reads back.
    rows: int
    moving: list[str]  # Of "starts" and "ends", those at which the arm is not at rest.


def retime(
    robot: Robot,
    file: Annotated[str, Argument(metavar="PLAN", help="A plan, waypoints or a recording.")],
    *,
    out: Annotated[Path, option("FILE", "The new plan: .csv, .yaml or .json.")],
    tolerance: Annotated[
        float, option("RAD", "How far any joint may leave the path, to round its corners.")
    ] = 0.0,
    even: Annotated[bool, Option("--even", help="Keep the timing, but for its pace.")] = False,
    limiting: Limiting,
    plot: Plot = None,
    json: Json = False,
    joining: Joining,
    reading: Reading,
    model: Model,
) -> None:
    """Write the fastest timing of a path that keeps every limit."""
    if even and tolerance:
        raise InputError("--even keeps the path as it is; leave out --tolerance.")
    Targets([robot, file, *(limiting.limits or ())]).claim(checked_name(out), figures=[plot])
    plain = replace(limiting, period=None).over(model.arm(robot))
    arm = plain.with_limits(Limits(period=limiting.period))
    period = period_of(arm, None)

    with progress() as stage:
        stage(f"Reading {file}")
        first = next(episodes(file, arm, untimed=True, **reading.options()))
        if first.number is not None and reading.episode is None:
            raise InputError(f"{file}: it has several episodes. Choose one with --episode.")
        before, path, notes = _source(log := first.read(), joining, even)
        with located(file), _hinted(notes):
            if not even:
                timing = timed(arm, path, tolerance, stage)
            elif before:
                timing = Timing(curve_of(evenly(arm, before)), None)
            else:
                raise InputError("it has no clock, so there is no timing for --even to keep.")
        # The file has to pass with or without the --period that spaces its rows.
        cure = _written([arm, *[plain] * (plain.limits != arm.limits)], timing, period, out, stage)
        if plot:
            stage(f"Drawing {plot}")
            reports = {"Before": check(arm, before)} if before else {}
            write_figure(partial(plot_timings, reports | {"After": cure.report}), plot)
        stops = stops_of(timing.curve) * (not even)
        remarks = [_corners(arm, path, timing, stops)] if stops and not tolerance else []
        if remarks and (joining.kind or log.kind) == "recording" and path is not before:
            remarks.append(_NOISE)
        if before and before.cutoff and before is path:
            remarks.append(
                f"The path is the recording smoothed with {smoothing_of(before)}. The rows "
                f"themselves lie up to {distance_of(log.q, timing.curve):.2g} from the new plan."
            )

    old, new = before and before.span[1] - before.span[0], cure.report.trajectory.span[1]
    deviation = timing.schedule.track.deviation if timing.schedule else 0.0
    if json:
        facts = {"before": old, "after": new, "deviation": deviation, "ok": cure.report.ok}
        say_json({"plan": file, "out": str(out), **facts})
        notes += tuple(remarks)
    else:
        change = f"{new:.3f} s" + (f" instead of {old:.3f} s" if old else "")
        say(f"OK  {out} keeps every limit, and takes {change}.", "bold green")
        _show(cure, period, deviation, remarks)
    stalled = [f.text for f in timing.curve.findings] if timing.schedule else []
    doubts = (*cure.report.doubts, *[_MOVING.format(" and ".join(cure.moving))] * bool(cure.moving))
    show_notes([*dict.fromkeys([*notes, *stalled, *doubts])], doubts)
    note(f"Wrote {out}.")


@contextmanager
def _hinted(notes: Sequence[str]) -> Iterator[None]:
    """Add to an error whatever the reading had to say about the log's unit."""
    try:
        yield
    except InputError as error:
        hints = [
            note
            for note in notes
            if "--degrees" in with_flags(note) or "--angle-unit" in with_flags(note)
        ]
        raise InputError("\n  ".join(map(with_flags, [message_of(error), *hints]))) from None


def _source(
    log: Log, joining: Joining, even: bool
) -> tuple[Trajectory | None, Trajectory | Array, tuple[str, ...]]:
    """The log's motion if it has a clock, its path, and how they were read."""
    if (kind := joining.kind or log.kind) == "plan" or len(log.t) < LEAST_SAMPLES:
        require_whole(log)
    if not has_clock(log):
        if kind != "plan":
            raise InputError(f"--{kind} needs a clock; give the rows a second with --rate.")
        return None, log.q, log.notes
    if even or joining.recording or joining.cutoff or (log.qd is not None and kind != "commands"):
        own = log.trajectory(kind=kind, cutoff=joining.cutoff)
        curve = curve_of(own)
        return (
            own,
            own,
            tuple(
                details_of(f).message
                for f in curve.findings
                if not ((e := effect_of(f)) and e.minor)
            ),
        )
    kind = kind if len(log.t) >= LEAST_SAMPLES else "plan"
    q, notes = waypoints_of(log, kind)
    return log.trajectory(kind=kind), q, notes


def _written(
    arms: list[SerialChain], timing: Timing, period: float, out: Path, stage: Stage
) -> Cure:
    rows = on_rows(arms, timing, period, stage)
    stage(f"Writing {out}")
    with replacing(out) as draft:
        write_rows(draft, arms[0].joint_names, rows.t, rows.parts)
        with located(f"{out} does not read back"):
            report = check(arms[0], read_log(draft, arms[0]).trajectory())
            if not report.ok:
                raise InputError(f"{report!r}")
    moving = list(compress(("starts", "ends"), rows.moving_ends()))
    return Cure(timing, report, len(rows.t), moving)


def _corners(arm: SerialChain, path: Trajectory | Array, timing: Timing, stops: int) -> str:
    """How often the arm stops, and what a tolerance would do."""
    hint = (
        f"The arm stays on the path, so it stops at {counted(stops, 'corner')}. --tolerance "
        f"{_SUGGESTED:g} would round {'them' if stops > 1 else 'it'}"
    )
    if len(timing.curve.edges) < _QUICK:
        with suppress(KinedualError):  # The plan is written, and the figure is only advice.
            hint += f", and take about {timed(arm, path, _SUGGESTED).duration:.3g} s"
    return f"{hint}."


def _show(cure: Cure, period: float, deviation: float, remarks: list[str]) -> None:
    shares = binding_shares(cure.report.arm, cure.timing.curve)
    if listed := [pair for pair in shares[:_LISTED] if pair[1] > _WORTH_LISTING]:
        say()
        rows = ([name, kind.replace("_", " "), percent(share)] for (name, kind), share in listed)
        table(["at its limit", "", "of the time"], rows, left=2)
    say()
    use = "" if cure.moving else ", good as a plan or as commands"
    say(f"It has {counted(cure.rows, 'row')}, {period:g} s apart{use}.")
    say(f"Its deviation from the path is {deviation:.3g}, in the joint that strays furthest.")
    for line in (*remarks, *open_points(cure.report)):
        say(line)
