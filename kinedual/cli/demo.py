"""The demo command: a first look at what kinedual does."""

from functools import partial
from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from ..errors import InputError
from ..models.robots import load
from ..plot.report import plot_report
from ..trajectory.trajectory import Trajectory
from ..verdict.checking import check
from .console import say
from .outputs import write_figure
from .summary import show_report
from .validate import validate_rcr


def demo(
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where the figure goes.")] = Path(
        "kinedual-demo"
    ),
) -> None:
    """Show the RCR arm by all three methods, then check and plot a Panda move."""
    try:
        out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {out}: {error.strerror}.") from None
    agree = validate_rcr()

    say()
    say("A synthetic Panda move through three waypoints, made too fast on purpose", "bold")
    waypoints = [
        [-0.7, 0.3, 0.0, -2.0, 0.0, 2.3, 0.2],
        [0.0, -0.35, 0.1, -1.9, 0.1, 1.7, 0.8],
        [0.6, 0.2, 0.2, -1.7, -0.2, 1.9, 1.4],
    ]
    velocities = np.outer([0, 1, 0], [1.9, 0, 0.3, 0.4, -0.3, -0.5, 1.7])
    move = Trajectory.from_waypoints([0, 0.65, 1.35], waypoints, velocities, np.zeros((3, 7)))
    report = check(load("panda"), move)
    show_report(report)
    write_figure(partial(plot_report, report), out / "jerk.png")
    raise typer.Exit(0 if agree else 1)
