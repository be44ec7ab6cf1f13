"""The validate command: one motion by three methods."""

from itertools import product
from typing import Annotated

import numpy as np
import typer

from .. import screw
from ..arguments import Array
from ..errors import InputError
from ..models.robots import load
from ..rates import rate_name
from ..robot.serial import SerialChain
from .console import say, table
from .options import RobotOptions

TOLERANCE = 1e-10  # Relative to the largest value of the same order.
_STATES = 100

# From Peón-Escalante et al.: the state of the RCR arm, and its tool's velocity to snap.
RCR_STATE = [[np.pi / 2, 0, 2, 0], [1, 5, 1, 1], [1, 0, 2, 1], [1, 2, 3, 4], [4, 5, 6, 7]]
RCR_PUBLISHED = [[9, 1, 0], [-8, 22, -55], [-267, 15, 30], [189, -978, 891]]


def validate(
    robot: Annotated[
        str | None,
        typer.Argument(metavar="[ROBOT]", help="A robot to try on seeded random states."),
    ] = None,
    *,
    model: RobotOptions,
) -> None:
    """Compare the Taylor, directional and screw methods, on the paper's RCR arm or on a robot."""
    if robot is None and any(vars(model).values()):
        raise InputError("--tip, --base, --tool, --arg and --packages need a ROBOT.")
    if robot is None:
        agree = validate_rcr()
    else:
        arm = model.arm(robot)
        say(f"{arm.name or robot} on {_STATES} seeded random states; the first is shown", "bold")
        agree = _compare(arm, np.random.default_rng(0).uniform(-2, 2, (5, _STATES, arm.dof)))
    raise typer.Exit(0 if agree else 1)


def validate_rcr() -> bool:
    """Print the paper's table by each method, and tell whether all agree with it."""
    say("The RCR arm of Peón-Escalante et al., in SI units", "bold")
    return _compare(load("rcr"), np.array(RCR_STATE)[:, None], np.array(RCR_PUBLISHED)[:, None])


def _compare(arm: SerialChain, states: Array, published: Array | None = None) -> bool:
    motions = {
        "taylor": arm.motion(*states),
        "directional": arm.motion(*states, method="directional"),
        "screw": screw.motion(arm, *states),
    }
    rows, differences = [], []
    for angular, k in product((False, True), range(1, len(states))):
        values = [motion.angular(k) if angular else motion.linear(k) for motion in motions.values()]
        if published is not None and not angular:
            values.append(published[k - 1])
        # A quantity that is zero throughout is measured against the other one of its order.
        size = max(np.abs([m.linear(k), m.angular(k)]).max() for m in motions.values())
        differences.append(np.ptp(values, axis=0).max() / (size or 1))
        name = f"angular {rate_name(k)}" if angular else rate_name(k)
        for i, axis in enumerate("xyz"):
            cells = [f"{round(value[0, i], 9) + 0.0:.9f}" for value in values]
            rows.append(["" if i else name, axis, *cells, ""])
    header = ["quantity", "", *motions, *([] if published is None else ["published"])]
    table(header, (row[: len(header)] for row in rows), left=2)

    for name in ("position", "rotation"):
        values = [getattr(motion, name) for motion in motions.values()]
        differences.append(np.ptp(values, axis=0).max() / max(np.abs(values).max(), 1))
    largest = np.max(differences)
    agree = bool(largest <= TOLERANCE)
    say(
        f"The methods {'agree' if agree else 'DISAGREE'}: the largest relative difference is "
        f"{largest:.1e}, and {TOLERANCE:g} is allowed.",
        "bold green" if agree else "bold red",
    )
    return agree
