"""The retime command: from a plan to the fastest one that keeps every limit."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Annotated, Literal, cast

from typer import Argument, Option

from ..findings import details_of
from ..messages import Message
from ..plans.formats import checked_name, checked_ros
from ..plans.plan import Plan, motion_before
from ..plans.planning import plan as make_plan
from ..plot.timings import plot_timings
from ..progress import announce
from ..text import counted, percent
from ..trajectory.trajectory import curve_of
from ..verdict.checking import check
from ..verdict.wording import first_doubt, open_points
from .console import note, progress_shown, say, say_json, table, warnings_shown
from .groups import option
from .options import CurveOptions, Json, LimitOptions, LogOptions, Plot, Robot, RobotOptions
from .outputs import OutputNames, write_figure
from .summary import json_of_findings, show_findings

_LISTED, _WORTH_LISTING = 8, 0.005  # The most limits that are listed, and their least share.
_ABOUT_THE_PATH = ("corners", "smoothed_path")  # These findings belong to the result itself.


def retime(
    robot: Robot,
    file: Annotated[str, Argument(metavar="PLAN", help="A plan, waypoints or a recording.")],
    *,
    out: Annotated[Path, option("FILE", "The new plan: .csv, .yaml or .json.")],
    tolerance: Annotated[
        float, option("RAD", "How far any joint may leave the path, to round its corners.")
    ] = 0.0,
    even: Annotated[bool, Option("--even", help="Keep the timing, but for its pace.")] = False,
    ros: Annotated[int, option("VERSION", "Write the stamps of ROS 1, or by default of 2.")] = 2,
    limits: LimitOptions,
    plot: Plot = None,
    json: Json = False,
    curve: CurveOptions,
    reading: LogOptions,
    model: RobotOptions,
) -> None:
    """Write the fastest timing of a path that keeps every limit."""
    version = cast(Literal[1, 2], checked_ros(ros))
    OutputNames([robot, file, *(limits.limits or ())]).claim(checked_name(out), figures=[plot])
    arm = replace(limits, period=None).laid_over(model.arm(robot))

    with progress_shown():
        announce(f"Reading {file}")
        plan = make_plan(
            arm,
            file,
            tolerance=tolerance,
            period=limits.period,
            even=even,
            kind=curve.kind,
            cutoff=curve.cutoff,
            **reading.keywords(),
        )
        announce(f"Writing {out}")
        with warnings_shown():
            plan.write(out, ros=version)
        before = motion_before(plan)
        if plot:
            announce(f"Drawing {plot}")
            reports = {"Before": check(plan.report.arm, before)} if before else {}
            write_figure(partial(plot_timings, reports | {"After": plan.report}), plot)
        findings = plan.findings

    old = curve_of(before).duration if before else None
    new = float(plan.t[-1])
    if json:
        times = {"before": old, "after": new, "deviation": plan.deviation}
        say_json(
            {
                "plan": file,
                "out": str(out),
                **times,
                "ok": plan.report.ok,
                "findings": json_of_findings(findings),
            }
        )
        show_findings(findings)
    else:
        change = f"{new:.3f} s" + (f" instead of {old:.3f} s" if old else "")
        verdict = f"OK  {out} keeps every limit, and takes {change}."
        if doubt := first_doubt(plan.report):
            say(Message(verdict, " In doubt: ", doubt, "."), "bold yellow")
        else:
            say(verdict, "bold green")
        _show(plan)
        show_findings(finding for finding in findings if finding.cause not in _ABOUT_THE_PATH)
    note(f"Wrote {out}.")


def _show(plan: Plan) -> None:
    binding = [
        [subject, quantity.replace("_", " "), percent(share)]
        for (subject, quantity), share in plan.binding.items()
        if share > _WORTH_LISTING
    ]
    if binding:
        say()
        table(["at its limit", "", "of the time"], binding[:_LISTED], left=2)
    say()
    use = "" if plan.qd[[0, -1]].any() else ", good as a plan or as commands"
    say(f"It has {counted(len(plan.t), 'row')}, {plan.t[1]:g} s apart{use}.")
    say(f"Its deviation from the path is {plan.deviation:.3g}, in the joint that strays furthest.")
    for finding in plan.findings:
        if finding.cause in _ABOUT_THE_PATH:
            say(details_of(finding).message)
    for line in open_points(plan.report):
        say(line)
