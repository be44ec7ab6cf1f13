"""The analyze command: from logs to verdicts."""

from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

from ..arguments import positive
from ..chain.limits import Limits
from ..errors import InputError
from ..models.limits import read_limits
from .cluster import on_cluster
from .console import complain, note, progress, say, say_json
from .jobs import Job, Outcome, outcome
from .options import Base, Degrees, Json, Robot, Tip, Tool, robot_from
from .outputs import PLOT_FORMATS, check_targets, targets, write_csv, write_plot
from .summary import show_notes, show_report, show_verdict

_LONG_BYTES = 5_000_000  # A log this large takes long enough to be worth lines of progress.


def _option(metavar: str, text: str, *flag: str) -> Any:
    return Option(*flag, metavar=metavar, help=text, show_default=False)


def analyze(
    robot: Robot,
    logs: Annotated[list[str], Argument(metavar="LOG...", help="Tables of text, or ROS bags.")],
    limits: Annotated[Path | None, _option("FILE", "More limits: TOML, or MoveIt's YAML.")] = None,
    plot: Annotated[Path | None, _option("FILE", "Draw the report as PNG, SVG or PDF.")] = None,
    csv: Annotated[Path | None, _option("FILE", "Write the time series.")] = None,
    json: Json = False,
    time: Annotated[str | None, _option("COLUMN", "The column of the clock.")] = None,
    time_unit: Annotated[str | None, _option("UNIT", "Its unit: s, ms, us or ns.")] = None,
    joints: Annotated[
        str | None,
        _option("PREFIX_OR_COLUMNS", "The joints' columns: a prefix, or a list in order."),
    ] = None,
    topic: Annotated[
        str | None, _option("TOPIC", "The JointState topic of a bag.", "--topic")
    ] = None,
    plan: Annotated[bool, Option("--plan", help="Pass through the rows as waypoints.")] = False,
    recording: Annotated[bool, Option("--recording", help="Smooth the rows as samples.")] = False,
    commands: Annotated[
        bool, Option("--commands", help="Judge the rows as a controller's setpoints.")
    ] = False,
    start: Annotated[float | None, _option("SECONDS", "Check from this time on.")] = None,
    end: Annotated[float | None, _option("SECONDS", "Check up to this time.")] = None,
    strict: Annotated[
        bool, Option("--strict", help="Exit with 1 on a doubt or an unresolved limit too.")
    ] = False,
    cutoff: Annotated[float | None, _option("HZ", "Smooth to this, not as the data says.")] = None,
    period: Annotated[
        float | None, _option("SECONDS", "The controller's cycle, for jumps.")
    ] = None,
    cluster: Annotated[str | None, _option("ADDRESS", "Run on this Dask scheduler.")] = None,
    tip: Tip = None,
    base: Base = None,
    tool: Tool = None,
    degrees: Degrees = False,
) -> None:
    """Check plans or recordings against a robot's limits: which broke, where and when."""
    flags = {"plan": plan, "recording": recording, "commands": commands}
    if len(kinds := [kind for kind, given in flags.items() if given]) > 1:
        raise InputError(f"--{kinds[0]} and --{kinds[1]} exclude each other; give one.")
    if plot is not None and plot.suffix.lower() not in PLOT_FORMATS:
        raise InputError(f"--plot {plot}: the name must end in {', '.join(PLOT_FORMATS)}.")
    paths = [Path(log) for log in logs]
    plots, tables = targets(plot, paths), targets(csv, paths)
    inputs = [Path(robot), *paths, *([limits] if limits else [])]
    check_targets([path for path in plots + tables if path], inputs)

    arm = robot_from(robot, tip, base, tool)
    if limits is not None:
        arm = arm.with_limits(read_limits(limits, arm))
    reading = {"time": time, "time_unit": time_unit, "joints": joints, "topic": topic}
    job = Job(
        arm.with_limits(Limits(period=period)),
        reading | {"degrees": degrees, "start": start, "end": end},
        kinds[0] if kinds else None,
        None if cutoff is None else positive(cutoff, "--cutoff"),
    )

    status = 0
    outcomes = on_cluster(job, paths, cluster) if cluster else _here(job, paths)
    for i, result in enumerate(outcomes):
        _show(logs[i], result, json, alone=len(logs) == 1)
        if isinstance(result, str) or not _written(result, plots[i], tables[i]):
            status = 2
        elif not result.report.ok or (
            strict and (result.report.doubts or result.report.unresolved)
        ):
            status = max(status, 1)
    raise typer.Exit(status)


def _here(job: Job, logs: list[Path]) -> Iterator[Outcome | str]:
    for log in logs:
        with progress(
            long=log.is_dir() or (log.is_file() and log.stat().st_size > _LONG_BYTES)
        ) as stage:
            result = outcome(job, log, stage)
        yield result


def _show(log: str, result: Outcome | str, json: bool, alone: bool) -> None:
    if isinstance(result, str):
        if json:
            say_json({"log": log, "ok": False, "error": result})
        elif not alone:
            say(f"ERROR  {result.splitlines()[0]}", "bold red")
        complain(result)
    elif json:
        say_json(_as_json(log, result))
    elif alone:
        show_report(result.report)
    else:
        report, cutoff = result.report, result.report.trajectory.cutoff
        remark = f" {len(report.unchecked)} quantities had no limit."
        show_verdict(report, f"{log}: ", remark + (f" Cutoff {cutoff:.3g} Hz." if cutoff else ""))
        show_notes(report, f"{log}: ")


def _as_json(log: str, result: Outcome) -> dict[str, Any]:
    report, trajectory = result.report, result.report.trajectory
    return {
        "log": log,
        "ok": report.ok,
        "kind": result.kind,
        "duration": trajectory.span[1] - trajectory.span[0],
        "cutoff": trajectory.cutoff,
        "pace": report.pace,
        "unchecked": report.unchecked,
        "notes": report.notes,
        "peaks": [asdict(peak) for peak in report.peaks],
        "doubts": report.doubts,
        "unresolved": report.unresolved,
        "violations": [asdict(violation) for violation in report.violations],
        "episode": None,
    }


def _written(result: Outcome, plot: Path | None, csv: Path | None) -> bool:
    try:
        with progress(long=len(result.times) > 50_000) as stage:
            if plot:
                stage(f"Drawing {plot}")
                write_plot(result.report, plot)
            if csv:
                stage(f"Writing {csv}")
                write_csv(result.report, result.times, csv)
    except InputError as error:
        complain(str(error))
        return False
    for path in filter(None, (plot, csv)):
        note(f"Wrote {path}.")
    return True
