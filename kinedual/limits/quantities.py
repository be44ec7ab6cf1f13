"""The quantities that limits can bound. A new kind of limit is one more row here."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

from ..geometry.tree import RigidBodyTree
from ..rates import RATES, unit
from .limits import NO_RANGE, Limits
from .signals import Coordinates, Frame, Signal


class Quantity(NamedTuple):
    """A row of the table: one part of a signal, whose length has a limit.

    A range is two rows of one name. Its top bounds the value itself, and its bottom the negative.
    """

    subject: str
    name: str
    unit: str
    signal: Signal
    order: int  # Which part: the highest rate of q that it depends on.
    limit: float = math.inf
    side: int = 0  # 1 for the top of a range, and −1 for its bottom.
    half_range: float = math.inf

    @property
    def key(self) -> tuple[str, str]:
        """Its subject and name, as reports give them."""
        return self.subject, self.name

    @property
    def label(self) -> str:
        """What a sentence calls it."""
        return f"{self.subject} {self.name.replace('_', ' ')}"

    def signed(self, value: float) -> float:
        """A value or the limit of this row, as users know it."""
        return float(-value if self.side < 0 else value) + 0.0


class Arm(NamedTuple):
    """What the rows have to know of a robot."""

    joint_names: tuple[str, ...]
    tree: RigidBodyTree
    limits: Limits


def tool_rates(arm: Arm) -> Iterator[Quantity]:
    """The tool's velocity to snap, linear and angular."""
    if arm.tree.tool is None:
        return
    frame = Frame(arm.tree.geometry(None))
    point = Signal("tool", frame, 0, lever=frame.levers[0])
    turn = Signal("tool, angular", frame, 1, lever=frame.levers[1])
    for signal, prefix in [(point, ""), (turn, "angular_")]:
        for order, rate in enumerate(RATES, 1):
            limit = arm.limits.tool.get(prefix + rate, math.inf)
            yield Quantity("tool", prefix + rate, unit(order, signal is turn), signal, order, limit)


def joint_motion(arm: Arm) -> Iterator[Quantity]:
    """Each joint's position, and its velocity to snap."""
    source, limits = Coordinates(), arm.limits.joint
    signals = [Signal(name, source, j, coordinate=j) for j, name in enumerate(arm.joint_names)]
    joints = list(zip(arm.joint_names, signals, arm.tree.angular, strict=True))
    for side in (1, -1):
        for name, signal, angular in joints:
            lower, upper = limits.get("position", {}).get(name, NO_RANGE)
            limit = upper if side > 0 else -lower
            half = (upper - lower) / 2
            yield Quantity(name, "position", unit(0, angular), signal, 0, limit, side, half)
    for order, rate in enumerate(RATES, 1):
        own = limits.get(rate, {})
        for name, signal, angular in joints:
            yield Quantity(name, rate, unit(order, angular), signal, order, own.get(name, math.inf))


KINDS: list[Callable[[Arm], Iterator[Quantity]]] = [tool_rates, joint_motion]


def quantities_of(arm: Arm) -> list[Quantity]:
    """Every row of this arm's table, whether it has a limit or not."""
    return [row for kind in KINDS for row in kind(arm)]
