"""What a robot's controller adds to a verdict: limits that it may not apply, or applies early."""

from collections.abc import Iterator

import numpy as np

from ..findings import Finding, finding
from ..limits.limits import controller_of
from ..limits.table import SLACK, Table
from ..limits.values import CREEP, creeping_distance
from ..messages import Message, Option
from ..text import figure
from .peaks import CurvePeaks


def unaltered_table(peaks: CurvePeaks) -> Table:
    """The table with the limits under which the controller leaves these commands as they are."""
    unaltered = controller_of(peaks.arm.limits).unaltered
    was_measured = peaks.curve.noise is not None and peaks.curve.as_commands is None
    if not unaltered or was_measured:
        return peaks.table
    return Table(row._replace(limit=unaltered.get(row.key, row.limit)) for row in peaks.table)


def rate_limiter(peaks: CurvePeaks) -> Iterator[Finding]:
    """Commands that keep the limits, but that the controller may clip all the same."""
    if peaks.fails:
        return
    table, values = unaltered_table(peaks), peaks.maxima.values
    lowered = np.flatnonzero(table.limits < peaks.table.limits)
    rounding = peaks.ceilings[lowered] - peaks.table.limits[lowered]
    clipped = lowered[values[lowered] > table.limits[lowered] + rounding]
    if not len(clipped):
        return
    i = clipped[(values[clipped] / table.limits[clipped]).argmax()]
    row = table[i]
    retime = Option("retime", python="kd.plan")
    yield finding(
        "rate_limiter",
        Message(
            f"{row.label} reaches {figure(values[i])} {row.unit} at {peaks.maxima.times[i]:.3f} s. "
            f"Above {figure(row.limit)} the controller's rate limiter may clip it, and the arm "
            "then overshoots and swings. ",
            retime,
            " stays under that. If the limiter is off, give the limit yourself.",
        ),
        brief=Message(f"the controller's rate limiter may clip {row.label}; see ", retime),
        doubt=True,
    )


def closed_approaches(peaks: CurvePeaks) -> Iterator[Finding]:
    """A joint that moves so near an end of its range that its controller allows it no speed."""
    if peaks.curve.noise is not None:  # Its controller did let it get there.
        return
    start = peaks.curve.evaluate(peaks.curve.edges[:1], 0)[0, 0]
    for name, approach in peaks.arm.limits.joint.get("approach_speed", {}).items():
        ends = zip(
            peaks.table.indices[name, "position"], (approach.upper, -approach.lower), strict=True
        )
        for i, end in ends:  # Each row is signed so that its end is the top.
            row, reached = peaks.table[i], peaks.maxima.values[i]
            last = end - creeping_distance(approach)
            if reached > max(last, row.side * start[peaks.table.coordinates[i]]) + SLACK:
                yield finding(
                    "no_approach",
                    f"{name} moves on to {figure(row.signed(reached))}, but past "
                    f"{figure(row.signed(last))} its controller allows it next to no speed that "
                    f"way. A timing creeps there at {CREEP:g}, and may still be refused.",
                    brief=f"{name} goes nearer the end of its range than its controller allows",
                    subject=name,
                    doubt=not peaks.fails,
                )


def cartesian_limits(peaks: CurvePeaks) -> Iterator[Finding]:
    """A failure only of limits that the controller does not apply to commands for the joints."""
    cartesian_only = controller_of(peaks.arm.limits).cartesian_only
    broken = [peaks.table[i] for i in np.flatnonzero(peaks.over)]
    if broken and all(row.subject == "tool" and row.name in cartesian_only for row in broken):
        name = broken[0].name
        removal = Option("max", f"tool.{name}=inf", f"kd.Limits(tool={{{name!r}: np.inf}})")
        yield finding(
            "cartesian_limits",
            Message(
                "Only the maker's limits on the tool are broken, and those bind only Cartesian "
                "commands. If you command the joints, you may remove them, as with ",
                removal,
                ".",
            ),
        )
