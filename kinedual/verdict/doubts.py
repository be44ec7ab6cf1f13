"""What could turn a verdict. Anything that could not is at most a note."""

from collections.abc import Iterator

import numpy as np

from ..arguments import Array
from ..findings import Finding, as_doubt, details_of, effect_of, finding
from ..limits.limits import waivers_of
from ..messages import AS_COMMANDS, CUTOFF, LIMITS, PERIOD, Message
from ..rates import rate_name
from ..smoothing.rows import LONGEST_CYCLE
from ..text import figure, with_error
from .demands import Demands, demands_of
from .signals import SLACK, TOOL
from .uncertainty import if_true, values_and_errors

ERRORS = 3  # A limit within so many standard deviations of a peak may be on either side of it.

_SAME = 0.01  # Rows are a period apart if they are within this share of it.


def concerns(demands: Demands, errors: Array) -> list[Finding]:
    """Whatever is worth a note or a doubt, the likeliest cause first, and once for each reason."""
    every = [
        *_weighed(demands, misreadings=True),
        *_as_commands(demands),
        *_waived(demands),
        *_abrupt(demands),
        *_weighed(demands, misreadings=False),
        *(list(_overshot(demands)) or _within_error(demands, errors)),  # Their cures are opposite.
    ]
    first: dict[tuple[str, str], Finding] = {}
    for concern in sorted(every, key=lambda concern: not concern.doubt):
        first.setdefault((concern.cause, details_of(concern).subject), concern)
    return list(first.values())


def is_a_period_apart(step: float, period: float) -> bool:
    """Whether rows with this step are one for each cycle."""
    return abs(step - period) <= _SAME * period


def _turns(demands: Demands, peaks: Array) -> bool:
    return bool((peaks > demands.ceilings).any() != demands.over.any())


def _weighed(demands: Demands, misreadings: bool) -> Iterator[Finding]:
    """The curve's own: either those about its scale, or the others."""
    for suspicion in demands.curve.findings:
        if (effect := effect_of(suspicion)) and np.any(effect.scale != 1) == misreadings:
            # What only adds cannot mend a failure, so it need not be worked out.
            idle = demands.over.any() and np.min(effect.shift) >= 0 and not misreadings
            if not idle and _turns(demands, if_true(demands, effect)):
                yield as_doubt(suspicion)
            elif not effect.minor:
                yield suspicion


def _as_commands(demands: Demands) -> Iterator[Finding]:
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
    peaks = np.max(
        [other.found.values, *(if_true(other, c) for c in map(effect_of, stream.findings) if c)],
        axis=0,
    )
    if (over := peaks > other.ceilings).any() != demands.over.any():
        outcome = "keep every limit"
        if over.any():
            row = int(np.where(over, peaks / np.abs(other.ceilings), 0).argmax())
            outcome = f"put {_named(demands, row)} at {figure(peaks[row])}, over its limit"
        yield finding(
            "setpoints",
            Message(
                "The rows are even and free of noise, like a controller's setpoints, and their own "
                f"differences {outcome}. If they are setpoints, use ",
                AS_COMMANDS,
                ".",
            ),
            brief=Message(
                f"as setpoints these rows would {'fail' if over.any() else 'pass'}; see ",
                AS_COMMANDS,
            ),
            doubt=True,
        )


def _waived(demands: Demands) -> Iterator[Finding]:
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
                yield finding(
                    "relaxed_limit",
                    f"{name} {quantity} reaches {figure(sign * values[row])}, past the robot's own "
                    f"limit of {figure(sign * bound)}, which {file} {change}.",
                    brief=Message(
                        f"{file} {change} a limit that {name} {quantity} breaks; try without ",
                        LIMITS,
                    ),
                    subject=f"{name} {quantity}",
                    doubt=not demands.over.any(),
                )


def _abrupt(demands: Demands) -> Iterator[Finding]:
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
        yield finding(
            "abrupt_end",
            Message(
                f"The arm {verb} rest with a step in {rate_name(order)}. The "
                f"{rate_name(order + 1)} "
                "of that depends on the controller's cycle, and was not checked; give ",
                PERIOD,
                ".",
            ),
            brief=Message(f"it {verb} rest with a step in {rate_name(order)}; give ", PERIOD),
            doubt=bool(limited and not demands.over.any()),
        )


def _overshot(demands: Demands) -> Iterator[Finding]:
    """A fit rings beside a corner, and runs on past the last rows at an end or a gap."""
    if (noise := demands.curve.noise) is None or not demands.over.any():
        return
    reached = np.r_[demands.found.values[:TOOL], noise.reached.ravel()]
    if not (demands.over & (reached > demands.ceilings)).any():
        row = int(demands.over.argmax())
        sign = -1 if demands.signals.keys[row][1] == "-position" else 1
        yield finding(
            "overshoot",
            Message(
                f"The rows themselves keep the limit on {_named(demands, row)}, and reach "
                f"{sign * reached[row]:.4g}. Their curve may overshoot at a corner, a gap or an "
                "end; "
                "a higher ",
                CUTOFF,
                " follows them more closely.",
            ),
            brief=Message(
                f"only the curve, and no row, breaks the limit on {_named(demands, row)}; "
                "try a higher ",
                CUTOFF,
            ),
            doubt=True,
        )


def _within_error(demands: Demands, errors: Array) -> Iterator[Finding]:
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
            yield finding(
                "within_error",
                Message(
                    f"{_named(demands, row)} is {with_error(sign * values[row], own[row])}"
                    f"{where}, so "
                    f"noise could put it on either side of its limit of "
                    f"{figure(sign * demands.signals.limits[row])}. A lower ",
                    CUTOFF,
                    " has less noise.",
                ),
                brief=Message(
                    f"{_named(demands, row)} is within its error of the limit; try a lower ", CUTOFF
                ),
                subject=_named(demands, row),
                doubt=True,
            )


def _named(demands: Demands, row: int) -> str:
    subject, kind = demands.signals.keys[row]
    return f"{subject} {kind.removeprefix('-').replace('_', ' ')}"
