"""What could turn a verdict. Anything that could not is at most a note."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..arguments import Array
from ..limits.limits import waivers_of
from ..rates import rate_name
from ..smoothing.rows import LONGEST_CYCLE
from ..text import figure, with_error
from .demands import Demands, demands_of
from .signals import SLACK, TOOL
from .uncertainty import if_true, values_and_errors

ERRORS = 3  # A limit within so many standard deviations of a peak may be on either side of it.

_SAME = 0.01  # Rows are a period apart if they are within this share of it.


class Concern(NamedTuple):
    """Something that may be amiss."""

    text: str
    brief: str  # The reason in a few words, and the option that settles it.
    turns: bool  # Whether it could turn the verdict.


def concerns(demands: Demands, errors: Array) -> list[Concern]:
    """Whatever is worth a note or a doubt, the likeliest cause first, and once for each reason."""
    every = [
        *_caveats(demands, misreadings=True),
        *_as_commands(demands),
        *_waived(demands),
        *_abrupt(demands),
        *_caveats(demands, misreadings=False),
        *(list(_overshot(demands)) or _within_error(demands, errors)),  # Their cures are opposite.
    ]
    first: dict[str, Concern] = {}
    for concern in sorted(every, key=lambda concern: not concern.turns):
        first.setdefault(concern.brief.partition(";")[0], concern)
    return list(first.values())


def is_a_period_apart(step: float, period: float) -> bool:
    """Whether rows with this step are one for each cycle."""
    return abs(step - period) <= _SAME * period


def _turns(demands: Demands, peaks: Array) -> bool:
    return bool((peaks > demands.ceilings).any() != demands.over.any())


def _caveats(demands: Demands, misreadings: bool) -> Iterator[Concern]:
    """The curve's own: either those about its scale, or the others."""
    for caveat in demands.curve.caveats:
        if np.any(caveat.scale != 1) == misreadings:
            # What only adds cannot mend a failure, so it need not be worked out.
            idle = demands.over.any() and np.min(caveat.shift) >= 0 and not misreadings
            turns = not idle and _turns(demands, if_true(demands, caveat))
            if turns or caveat.notable:
                yield Concern(caveat.text, caveat.brief, turns)


def _as_commands(demands: Demands) -> Iterator[Concern]:
    stream, signals = demands.curve.as_commands, demands.signals
    if (
        stream is None
        or stream.step is None
        or (signals.limits[signals.orders > 0] == np.inf).all()
    ):
        return
    period = signals.arm.limits.period
    if not (is_a_period_apart(stream.step, period) if period else stream.step <= LONGEST_CYCLE):
        return
    other = demands_of(signals, stream)
    peaks = np.max([other.found.values, *(if_true(other, c) for c in stream.caveats)], axis=0)
    if (over := peaks > other.ceilings).any() != demands.over.any():
        outcome = "keep every limit"
        if over.any():
            row = int(np.where(over, peaks / np.abs(other.ceilings), 0).argmax())
            outcome = f"put {_named(demands, row)} at {figure(peaks[row])}, over its limit"
        yield Concern(
            "The rows are even and free of noise, like a controller's setpoints, and their own "
            f"differences {outcome}. If they are setpoints, use --commands.",
            f"as setpoints these rows would {'fail' if over.any() else 'pass'}; see --commands",
            True,
        )


def _waived(demands: Demands) -> Iterator[Concern]:
    """The robot's own limits that a file removed or loosened, and that the motion breaks."""
    signals, values = demands.signals, demands.found.values
    for (name, quantity), (limit, file) in waivers_of(signals.arm.limits).items():
        bounds = {quantity: limit}
        if quantity == "position":
            bounds = {"position": limit[1], "-position": -limit[0]}
        for kind, bound in bounds.items():
            row, sign = signals.keys.index((name, kind)), -1 if kind == "-position" else 1
            if values[row] > bound + SLACK * abs(bound) and not demands.over[row]:
                change = "removes" if signals.limits[row] == np.inf else "loosens"
                yield Concern(
                    f"{name} {quantity} reaches {figure(sign * values[row])}, past the robot's own "
                    f"limit of {figure(sign * bound)}, which {file} {change}.",
                    f"{file} {change} a limit that {name} {quantity} breaks; try without --limits",
                    not demands.over.any(),
                )


def _abrupt(demands: Demands) -> Iterator[Concern]:
    """With no period, a step from or to rest has no size in the higher rates."""
    signals, sizes = demands.signals, demands.abrupt.sizes
    if signals.arm.limits.period or not sizes:
        return
    lowest = demands.abrupt.lowest(signals.arm.dof + 2)
    limited = ((lowest[signals.movers] < signals.orders) & (signals.limits < np.inf)).any()
    order = int(lowest.min())
    ends = np.max([own[[0, -1]] for (_, k), own in sizes.items() if k == order], axis=0)
    verb = " and ".join(np.array(["leaves", "reaches"])[ends > 0])
    if limited or order < 3:  # Nearly every plan starts with a step in jerk.
        yield Concern(
            f"The arm {verb} rest with a step in {rate_name(order)}. The {rate_name(order + 1)} "
            "of that depends on the controller's cycle, and was not checked; give --period.",
            f"it {verb} rest with a step in {rate_name(order)}; give --period",
            limited and not demands.over.any(),
        )


def _overshot(demands: Demands) -> Iterator[Concern]:
    """A fit rings beside a corner, and runs on past the last rows at an end or a gap."""
    if (noise := demands.curve.noise) is None or not demands.over.any():
        return
    reached = np.r_[demands.found.values[:TOOL], noise.reached.ravel()]
    if not (demands.over & (reached > demands.ceilings)).any():
        row = int(demands.over.argmax())
        sign = -1 if demands.signals.keys[row][1] == "-position" else 1
        yield Concern(
            f"The rows themselves keep the limit on {_named(demands, row)}, and reach "
            f"{sign * reached[row]:.4g}. Their curve may overshoot at a corner, a gap or an end; "
            "a higher --cutoff follows them more closely.",
            f"only the curve, and no row, breaks the limit on {_named(demands, row)}; "
            "try a higher --cutoff",
            True,
        )


def _within_error(demands: Demands, errors: Array) -> Iterator[Concern]:
    if demands.curve.noise is None:
        return
    failed = demands.over.any()
    # The error is largest at the ends, so a lower value there may be the true peak.
    places = [(demands.found.values, errors)]
    if not failed:
        places += zip(*values_and_errors(demands, demands.curve.edges[[0, -1]]), strict=True)
    for (values, own), where in zip(places, ["", " at the start", " at the end"], strict=False):
        reached = values + ERRORS * own * (-1 if failed else 1)
        if _turns(demands, reached):
            row = int(((reached > demands.ceilings) != demands.over).argmax())
            sign = -1 if demands.signals.keys[row][1] == "-position" else 1
            yield Concern(
                f"{_named(demands, row)} is {with_error(sign * values[row], own[row])}{where}, so "
                f"noise could put it on either side of its limit of "
                f"{figure(sign * demands.signals.limits[row])}. A lower --cutoff has less noise.",
                f"{_named(demands, row)} is within its error of the limit; try a lower --cutoff",
                True,
            )


def _named(demands: Demands, row: int) -> str:
    subject, kind = demands.signals.keys[row]
    return f"{subject} {kind.removeprefix('-').replace('_', ' ')}"
