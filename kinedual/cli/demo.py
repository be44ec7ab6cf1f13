"""The demo command: a first look at what kinedual does."""

from functools import partial
from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from ..errors import InputError
from ..limits.limits import Limits
from ..models.robots import load
from ..plot.timings import plot_timings
from ..timing.fastest import fastest
from ..trajectory.trajectory import Trajectory
from ..verdict.checking import check
from .console import say
from .outputs import write_figure
from .summary import show_limits
from .validate import validate_rcr

_JERK = 100  # rad/s³: gentle beside the Panda's own, as for a glass of water.


def demo(
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where the figure goes.")] = Path(
        "kinedual-demo"
    ),
) -> None:
    """Show the RCR arm by three methods, then a Panda plan that fails, and its fastest timing."""
    try:
        out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {out}: {error.strerror}.") from None
    agree = validate_rcr()

    arm = load("panda").with_limits(Limits(joint={"jerk": _JERK}))
    waypoints = [
        [-0.7, 0.3, 0.0, -2.0, 0.0, 2.3, 0.2],
        [0.0, -0.35, 0.1, -1.9, 0.1, 1.7, 0.8],
        [0.6, 0.2, 0.2, -1.7, -0.2, 1.9, 1.4],
    ]
    velocities = np.outer([0, 1, 0], [1.2, 0, 0.2, 0.25, -0.2, -0.3, 1.1])
    plan = Trajectory.from_waypoints([0, 0.6, 1.6], waypoints, velocities, np.zeros((3, 7)))
    move = fastest(arm, plan)
    before, after = check(arm, plan), check(arm, move)
    say()
    say(f"A synthetic Panda plan through three waypoints, with jerk held to {_JERK} rad/s³", "bold")
    show_limits(before)
    say()
    say(f"The same path, timed by kd.fastest, takes {move.span[1]:.3f} s", "bold")
    show_limits(after)
    reports = {"The plan": before, "Timed by kd.fastest": after}
    write_figure(partial(plot_timings, reports), out / "jerk.png")
    raise typer.Exit(0 if agree and after.ok else 1)
