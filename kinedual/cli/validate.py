"""The validate command: one motion by three methods."""

from collections.abc import Collection, Iterator
from itertools import product
from typing import Annotated

import numpy as np
import typer

from .. import screw
from ..arguments import Array
from ..errors import InputError
from ..models.robots import load
from ..poses.motion import Motion, vectors_of
from ..rates import rate_name
from ..robot.manipulator import Manipulator, tree_of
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
        raise InputError("--tip, --base and the other options need a ROBOT.")
    if robot is None:
        agree = validate_rcr()
    else:
        arm = model.arm(robot)
        shown = f"the first is shown, for {tree_of(arm).tips[0]}"
        say(f"{arm.name or robot} on {_STATES} seeded random states; {shown}", "bold")
        agree = _compare(arm, np.random.default_rng(0).uniform(-2, 2, (5, _STATES, arm.dof)))
    raise typer.Exit(0 if agree else 1)


def validate_rcr() -> bool:
    """Print the paper's table by each method, and tell whether all agree with it."""
    say("The RCR arm of Peón-Escalante et al., in SI units", "bold")
    return _compare(load("rcr"), np.array(RCR_STATE)[:, None], np.array(RCR_PUBLISHED)[:, None])


def _compare(arm: Manipulator, states: Array, published: Array | None = None) -> bool:
    """Print a tip's motion by each method, and tell whether they agree on every link."""
    tip = tree_of(arm).tips[0]
    every_link = {
        "taylor": arm.motion(*states, link=arm.links),
        "directional": arm.motion(*states, method="directional", link=arm.links),
        "screw": screw.motion(arm, *states, link=arm.links),
    }
    at_tip = {method: motion[:, arm.links.index(tip)] for method, motion in every_link.items()}
    at_tip["taylor"] = arm.motion(*states, link=tip)  # One link has a sweep of its own.
    _show(at_tip, published)

    differences = [*_differences(every_link.values()), *_differences(at_tip.values())]
    if published is not None:
        for motion in at_tip.values():
            errors = np.abs(vectors_of(motion)[0][1:] - published).max(axis=(1, 2))
            differences += list(errors / np.abs(published).max(axis=(1, 2)))
    largest = np.max(differences)
    agree = bool(largest <= TOLERANCE)
    say(
        f"The methods {'agree' if agree else 'DISAGREE'} on the {len(arm.links)} links: the "
        f"largest relative difference is {largest:.1e}, and {TOLERANCE:g} is allowed.",
        "bold green" if agree else "bold red",
    )
    return agree


def _differences(by_method: Collection[Motion]) -> Iterator[float]:
    """The largest between the methods, for the pose and for each order."""
    for name in ("position", "rotation"):
        values = [getattr(motion, name) for motion in by_method]
        yield np.ptp(values, axis=0).max() / max(np.abs(values).max(), 1)
    for k in range(1, min(motion.order for motion in by_method) + 1):
        # Linear and angular go together, since either may be zero throughout.
        values = [[motion.linear(k), motion.angular(k)] for motion in by_method]
        yield np.ptp(values, axis=0).max() / (np.abs(values).max() or 1)


def _show(motions: dict[str, Motion], published: Array | None) -> None:
    rows = []
    for angular, k in product((False, True), range(1, motions["taylor"].order + 1)):
        values = [motion.angular(k) if angular else motion.linear(k) for motion in motions.values()]
        if published is not None and not angular:
            values.append(published[k - 1])
        name = f"angular {rate_name(k)}" if angular else rate_name(k)
        for i, axis in enumerate("xyz"):
            cells = [f"{round(value[0, i], 9) + 0.0:.9f}" for value in values]
            rows.append(["" if i else name, axis, *cells, ""])
    header = ["quantity", "", *motions, *([] if published is None else ["published"])]
    table(header, (row[: len(header)] for row in rows), left=2)
