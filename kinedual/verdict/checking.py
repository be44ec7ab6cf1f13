"""Holding a trajectory against limits."""

from collections.abc import Iterator

import numpy as np

from ..arguments import Array
from ..findings import effect_of
from ..limits.limits import Limits
from ..rates import RATES, TOOL_QUANTITIES
from ..robot.serial import SerialChain, checked_arm
from ..trajectory.trajectory import Trajectory, curve_of
from .demands import Demands, demands_of
from .doubts import concerns
from .notes import moves, remarks
from .pace import allowed_pace
from .report import Peak, Report, Violation
from .search import merged
from .signals import Signals
from .uncertainty import peak_errors, unresolved_rows


def check(arm: SerialChain, trajectory: Trajectory, limits: Limits | None = None) -> Report:
    """The peaks of the joints and the tool over the whole span, against the limits.

    Where a quantity jumps, the higher ones are infinite, or count as a controller's differences if
    the limits give its period.

    Args:
        arm: The chain, with its own limits.
        trajectory: The joints' motion.
        limits: More limits, laid over the arm's own.

    Returns:
        The report: the verdict, every peak and violation, and what remains in doubt.

    Raises:
        InputError: The trajectory does not fit the arm, is not finite, or is a function that jumps
            at a time that is no break.
    """
    arm = checked_arm(arm) if limits is None else checked_arm(arm).with_limits(limits)
    demands = demands_of(Signals(arm), curve_of(trajectory))
    errors = peak_errors(demands)
    raised = concerns(demands, errors)
    plain = [finding for finding in demands.curve.findings if effect_of(finding) is None]
    peaks = tuple(_peaks(demands, errors))
    unresolved = {demands.signals.keys[row] for row in np.flatnonzero(unresolved_rows(demands))}
    return Report(
        peaks,
        findings=(*plain, *remarks(demands), *raised),
        pace=allowed_pace(demands) if moves(demands) else None,
        arm=arm,
        trajectory=trajectory,
        unresolved=tuple(key for p in peaks if (key := (p.subject, p.quantity)) in unresolved),
        violations=tuple(_violations(demands)),
    )


def _peaks(demands: Demands, errors: Array) -> Iterator[Peak]:
    signals = demands.signals
    rows = {key: row for row, key in enumerate(signals.keys)}
    values, times, limits = (x.tolist() for x in (*demands.found[:2], signals.limits))

    def peak(subject: str, quantity: str) -> Peak:
        row, sign = rows[subject, quantity], 1
        ratio, ok = (
            values[row] / limits[row] if quantity != "position" else 0,
            not demands.over[row],
        )
        if quantity == "position":
            # Of the top and the bottom, the one nearer its bound, or else further from zero.
            ends = row, rows[subject, "-position"]
            row = max(ends, key=lambda end: (values[end] - limits[end], abs(values[end])))
            sign, ok = 1 if row == ends[0] else -1, not demands.over[list(ends)].any()
            half = (limits[ends[0]] + limits[ends[1]]) / 2
            ratio = 1 + (values[row] - limits[row]) / half if half < np.inf else None
        limit, ratio = (sign * limits[row] + 0.0, ratio) if limits[row] < np.inf else (None, None)
        value = sign * values[row] + 0.0
        return Peak(subject, quantity, value, times[row], limit, ratio, ok, float(errors[row]))

    yield from (peak("tool", quantity) for quantity in TOOL_QUANTITIES)
    for name in signals.arm.joint_names:
        yield from (peak(name, quantity) for quantity in ("position", *RATES))


def _violations(demands: Demands) -> Iterator[Violation]:
    for row, start, end, value, time in merged(
        demands.found.stretches, demands.curve.time_tolerance
    ).tolist():
        subject, kind = demands.signals.keys[int(row)]
        value = -value if kind == "-position" else value
        yield Violation(subject, kind.removeprefix("-"), start, end, value, time)
