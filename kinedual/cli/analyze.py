"""The analyze command: from logs to verdicts."""

from collections.abc import Callable
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import numpy as np
import typer
from typer import Option

from ..arguments import Array
from ..errors import InputError
from ..logs.log import Episode
from ..messages import message_of
from ..plot.report import plot_report
from ..robot.serial import SerialChain
from ..verdict.checking import check
from ..verdict.report import Report
from .console import complain, note, progress, say, say_json
from .groups import option
from .jobs import Place, jobs_of, listed, outcomes, position
from .options import Cluster, Joining, Json, Limiting, Logs, Model, Plot, Reading, Robot
from .outputs import Targets, of_episode, targets, write_figure, write_series
from .summary import CURE, Brief, brief_of, notes_of, show_brief, show_report

_PLAN_ROWS = 2000  # The least in a plan's time series, since its peaks lie between its waypoints.


class Verdict(NamedTuple):
    """A checked episode. The large parts are there only if they are to be shown or written."""

    facts: dict[str, Any]
    brief: Brief
    report: Report | None = None
    times: Array | None = None  # Of its time series.


def analyze(
    robot: Robot,
    logs: Logs,
    *,
    limiting: Limiting,
    plot: Plot = None,
    csv: Annotated[Path | None, option("FILE", "Write the time series.")] = None,
    json: Json = False,
    strict: Annotated[
        bool, Option("--strict", help="Exit with 1 on a doubt or an unresolved limit too.")
    ] = False,
    joining: Joining,
    reading: Reading,
    cluster: Cluster = None,
    model: Model,
) -> None:
    """Check plans or recordings against a robot's limits: which broke, where and when."""
    logs = listed(logs)
    plots, tables = targets(plot, logs), targets(csv, logs)
    files = Targets([robot, *logs, *(limiting.limits or ())])
    files.claim(*tables, figures=plots)
    arm = limiting.over(model.arm(robot))

    status, curable, lone = 0, False, len(logs) == 1 and not json
    said = set[str]()
    with progress() as stage:
        work = partial(_verdict, arm, joining, bool(plot or csv), lone)
        stage(f"Checking {logs[0]}")
        for place, result in outcomes(work, jobs_of(logs, arm, reading, bool(cluster)), cluster):
            stage(f"Checked {position(place, len(logs))}")
            alone = lone and _is_alone(place.episode, place.of)
            _show(place, result, json, alone, said)
            own = plots[place.rank], tables[place.rank]
            if isinstance(result, str) or not _written(result, place, files, *own, stage):
                status = 2
            elif not result.facts["ok"] or (
                strict and (result.facts["doubts"] or result.facts["unresolved"])
            ):
                status, curable = max(status, 1), curable or (result.brief.curable and not alone)
    if curable:
        note(CURE)
    raise typer.Exit(status)


def _is_alone(number: int | None, count: int | None) -> bool:
    return number is None or count == 1


def _verdict(
    arm: SerialChain, joining: Joining, writing: bool, lone: bool, episode: Episode
) -> Verdict:
    log = episode.read()
    report = check(arm, trajectory := log.trajectory(kind=joining.kind, cutoff=joining.cutoff))
    kind, (start, end) = joining.kind or log.kind, trajectory.span
    facts = {
        "ok": report.ok,
        "kind": kind,
        "duration": end - start,
        "cutoff": trajectory.cutoff,
        "pace": report.pace,
        "unchecked": report.unchecked,
        "notes": notes_of(report),
        "peaks": [asdict(peak) for peak in report.peaks],
        "doubts": notes_of(report, doubts=True),
        "unresolved": report.unresolved,
        "violations": [asdict(violation) for violation in report.violations],
    }
    if not writing and not (lone and _is_alone(episode.number, episode.count)):
        return Verdict(facts, brief_of(report))
    times = log.t[(log.t >= start) & (log.t <= end)]
    if kind == "plan":
        edges = np.union1d(trajectory.span, trajectory.breaks)
        per_piece = -(-_PLAN_ROWS // (len(edges) - 1))
        times = np.append(np.linspace(edges[:-1], edges[1:], per_piece, False).T, edges[-1])
    return Verdict(facts, brief_of(report), report, times)


def _show(place: Place, result: Verdict | str, json: bool, alone: bool, said: set[str]) -> None:
    facts = {"ok": False, "error": result} if isinstance(result, str) else result.facts
    if json:
        say_json({"log": place.log, **facts, "episode": place.episode})
    if isinstance(result, str):
        if not json and not alone:
            say(f"ERROR  {result.splitlines()[0]}", "bold red")
        complain(result)
    elif alone and result.report:
        show_report(result.report)
    elif not json:
        show_brief(result.brief, f"{place}: ", said)


def _written(
    result: Verdict,
    place: Place,
    files: Targets,
    plot: Path | None,
    csv: Path | None,
    stage: Callable[[str], None],
) -> bool:
    if result.report is None or result.times is None:
        return True
    try:
        if not _is_alone(place.episode, place.of):
            plot, csv = (path and of_episode(path, place.episode) for path in (plot, csv))
            files.claim(plot, csv)
        if plot:
            stage(f"Drawing {plot}")
            write_figure(partial(plot_report, result.report), plot)
        if csv:
            stage(f"Writing {csv}")
            write_series(result.report, result.times, csv)
    except InputError as error:
        complain(message_of(error))
        return False
    return True
