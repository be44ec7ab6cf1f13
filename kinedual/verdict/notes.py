"""What a check has to say about a curve, beside its peaks."""

from collections.abc import Iterator

import numpy as np

from ..errors import listing
from ..findings import Finding, finding
from ..messages import TIP, Message
from ..rates import rate_name
from ..robot.serial import guessed_tip
from ..text import counted
from ..trajectory.inputs import reached
from .demands import Demands
from .doubts import is_a_period_apart
from .jumps import still_ends
from .sampling import Grid, sampled
from .signals import TOOL

STILL = "The arm does not move."


def moves(demands: Demands) -> bool:
    """Whether any joint moves by more than its noise, or than rounding."""
    signals, peaks = demands.signals, demands.smooth.values
    if demands.curve.noise is not None:
        return bool(demands.curve.noise.moving.any())
    top, depth = peaks[TOOL:].reshape(6, -1)[:2]
    return bool((top + depth > signals.rounding(peaks)[TOOL]).any())


def remarks(demands: Demands) -> Iterator[Finding]:
    """What was not checked, and how jumps were counted."""
    curve, jumps, period = demands.curve, demands.jumps, demands.signals.arm.limits.period
    if tip := guessed_tip(demands.signals.arm):
        yield finding(
            "guessed_tip",
            Message(
                f"The tool was taken to be {tip!r}, where the arm ends; ",
                TIP,
                " chooses another link.",
            ),
        )
    if not moves(demands):
        yield finding("no_motion", STILL)
    if len(curve.gaps):
        spans = listing((f"{a:.3f} s to {b:.3f} s" for a, b in curve.gaps), 4)
        yield finding(
            "unchecked_gap",
            f"Nothing was checked in {counted(len(curve.gaps), 'gap')} with no samples: {spans}.",
        )
    if jumps.sizes:
        order = min(k for _, k in jumps.sizes)
        edge = np.max([own for (_, k), own in jumps.sizes.items() if k == order], axis=0).argmax()
        where = {0: "as the arm leaves rest,", len(jumps.times) - 1: "as the arm reaches rest,"}
        effect = f"counts as spread over {period:g} s" if period else "makes higher rates infinite"
        yield finding(
            "jump",
            f"The {rate_name(order)} jumps {where.get(int(edge), 'at breaks, most')} at "
            f"{jumps.times[edge]:.3f} s, which {effect}.",
        )
    if between := _only_between(demands):
        yield finding(
            "between_waypoints",
            f"The waypoints themselves keep the limit on {between}; it is the curve between them, "
            "as a controller draws it, that does not.",
        )
    if curve.step and period and not is_a_period_apart(curve.step, period):
        yield finding(
            "other_period",
            f"The commands are {curve.step:.6g} s apart, but the controller's period is "
            f"{period:g} s. They were judged at their own step; what it makes of them was not.",
        )
    moving = np.array(["start", "end"])[~still_ends(curve, demands.signals, demands.smooth.values)]
    if len(moving):
        yield finding(
            "moving_end",
            f"The arm is not at rest at the {' or the '.join(moving)} of the span; "
            "getting to or from that speed was not checked.",
        )


def _only_between(demands: Demands) -> str | None:
    """A joint's limit that a plan breaks, though the numbers in its file all keep it."""
    curve, signals = demands.curve, demands.signals
    broken = (
        demands.over & (signals.orders < curve.given_orders) & (signals.movers < signals.arm.dof)
    )
    if not broken.any():
        return None
    for chunk in Grid(curve.edges, np.zeros(len(curve.edges))).chunks():
        q = sampled(curve, chunk)
        broken &= signals.at(q)[0].max(axis=1) <= demands.ceilings
        broken[TOOL:] &= reached(chunk.t, {0: q[0]}).ravel() <= demands.ceilings[TOOL:]
    return " ".join(signals.keys[broken.argmax()]).replace(" -", " ") if broken.any() else None
