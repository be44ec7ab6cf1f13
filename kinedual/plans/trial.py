"""Trial: one try at a timing's rows, with their check as a plan and as commands."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from ..progress import announce
from ..robot.manipulator import Manipulator
from ..timing.checked import Timing
from ..timing.zones import zoning_in_time
from ..trajectory.commands import command_curve
from ..trajectory.curves import Curve
from ..verdict.pace import allowed_pace
from ..verdict.peaks import CurvePeaks, find_violations
from ..verdict.zoning import Zoning
from .rows import PlanRows, integrated_rows, sampled_rows, smoothed_rows

Way = Callable[[float, int | None], PlanRows]  # From a pace, and perhaps a number of steps.

_HELD = 3  # The rows of standstill that a controller's fourth difference reaches back to.


@dataclass(frozen=True)
class Trial:
    """Some rows, which are made and checked once, and only if they are asked for."""

    arms: Sequence[Manipulator]  # The rows have to pass for each.
    zoning: Zoning | None  # By distance.
    period: float
    make: Way
    pace: float = 1.0
    steps: int | None = None

    @cached_property
    def rows(self) -> PlanRows:
        """The setpoints."""
        return self.make(self.pace, self.steps)

    @cached_property
    def curve(self) -> Curve:
        """The motion that a controller makes of them."""
        return self.rows.curve()

    @property
    def steps_taken(self) -> int:
        """From the first row to the last."""
        return len(self.rows.t) - 1

    @cached_property
    def failures(self) -> list[CurvePeaks]:
        """The peaks of the rows as commands and as a plan, wherever those break a limit."""
        before, after = (0 if moving else _HELD for moving in self.rows.moving_ends())
        held = np.pad(self.rows.parts[0], ((before, after), (0, 0)), "edge")
        step = self.rows.duration / self.steps_taken
        stream = command_curve(step * (np.arange(len(held)) - before), held)
        zoning = zoning_in_time(self.zoning, self.rows.times_at)
        announce("Checking the rows as commands")
        found = [find_violations(self.arms[0], stream, zoning)]
        announce("Checking the rows as a plan")
        found += [find_violations(arm, self.curve, zoning) for arm in self.arms]
        return [peaks for peaks in found if peaks.fails]

    @cached_property
    def mending_pace(self) -> float:
        """A pace that would mend the failures. Closer rows mend those for which there is none."""
        paces = map(allowed_pace, self.failures)
        return min((pace if pace and pace < 1 else 0.9 for pace in paces), default=1.0)


def ways_of(timing: Timing, period: float) -> Iterator[Way]:
    """The surest first. Each of the others saves a few rows on some timings, but may fail."""
    degree = 5 if timing.constraints.top == 4 else 3
    if (schedule := timing.schedule) and (route := timing.route):
        yield partial(smoothed_rows, schedule, route, period, degree)
        if route.holds_speed or timing.moves_at_an_end:  # The others would lose some speed.
            return
        if degree == 3:
            yield partial(integrated_rows, schedule, route, period)
        if route.waits.any() or route.zones:  # Plain samples know nothing of those.
            return
    yield partial(sampled_rows, timing.curve, period, degree)
    yield partial(sampled_rows, timing.curve, period, None)
