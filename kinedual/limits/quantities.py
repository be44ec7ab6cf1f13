"""The quantities that limits can bound. A new kind of limit is one more row here."""

import math
from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..geometry.geometry import Geometry
from ..geometry.tree import TOOL, RigidBodyTree
from ..rates import EFFORTS, RATES, torque_unit, unit
from .formulas import ApproachSpeeds, BoundFunction, Torques
from .limits import Limits
from .signals import Coordinates, Frames, Signal
from .values import NO_RANGE

TOOL_SPEED = TOOL, "velocity"  # The key of its row.
LINK = "link:"  # Comes before the name of a link that a joint, or the tool, has too.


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
    varying: bool = False  # Whether its limit varies. Its values are then shares of that.
    definition: object = None  # What tells it from a row of the same name under other limits.

    @property
    def key(self) -> tuple[str, str]:
        """Its subject and name, as reports give them."""
        return self.subject, self.name

    @property
    def label(self) -> str:
        """What a sentence calls it."""
        return f"{self.subject} {self.name.replace('_', ' ')}"

    @property
    def series_unit(self) -> str:
        """That of its values in a figure or a time series."""
        return "share of limit" if self.varying else self.unit

    def signed(self, value: float) -> float:
        """A value or the limit of this row, as users know it."""
        return float(-value if self.side < 0 else value) + 0.0


class Arm(NamedTuple):
    """What the rows have to know of a robot."""

    joint_names: tuple[str, ...]
    tree: RigidBodyTree
    limits: Limits
    masses: Geometry | None  # If its torque is wanted.


def tool_rates(arm: Arm) -> Iterator[Quantity]:
    """The tool's velocity to snap, linear and angular."""
    if arm.tree.tool is not None:
        yield from _frame_rates(arm.tree.geometry(None), {TOOL: arm.limits.tool})


def link_rates(arm: Arm) -> Iterator[Quantity]:
    """The same for each link that has a limit."""
    if links := arm.limits.links:
        taken = {TOOL, *arm.joint_names}
        subjects = {LINK + name if name in taken else name: links[name] for name in links}
        names = list(links)
        yield from _frame_rates(arm.tree.geometry(names if names[1:] else names[0]), subjects)


def _frame_rates(
    geometry: Geometry, limits: Mapping[str, Mapping[str, float]]
) -> Iterator[Quantity]:
    frames = Frames(geometry)
    for i, (subject, own) in enumerate(limits.items()):
        point = Signal(subject, frames, 2 * i, lever=frames.levers[0])
        turn = Signal(f"{subject}, angular", frames, 2 * i + 1, lever=frames.levers[1])
        for signal, prefix in [(point, ""), (turn, "angular_")]:
            for order, rate in enumerate(RATES, 1):
                name, units = prefix + rate, unit(order, signal is turn)
                yield Quantity(subject, name, units, signal, order, own.get(name, math.inf))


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


def approach_speeds(arm: Arm) -> Iterator[Quantity]:
    """Those of the joints that have one."""
    if limits := arm.limits.joint.get("approach_speed"):
        coordinates = [arm.joint_names.index(name) for name in limits]
        source = ApproachSpeeds(coordinates, list(limits.values()))
        for place, (name, j) in enumerate(zip(limits, coordinates, strict=True)):
            signal, units = Signal(name, source, place, lever=1.0), unit(1, arm.tree.angular[j])
            row = Quantity(name, "approach_speed", units, signal, 1, 1.0, varying=True)
            yield row._replace(definition=limits[name])


def torques(arm: Arm) -> Iterator[Quantity]:
    """Each joint's torque and its rate."""
    if arm.masses is None or arm.masses.masses is None:
        return
    source = Torques(arm.masses)
    inertia = np.abs(arm.masses.masses.bodies[:, 3, 3]).sum() * arm.masses.reach**2
    signals = [Signal(name, source, j, lever=inertia) for j, name in enumerate(arm.joint_names)]
    for order, (quantity, per_time) in enumerate(zip(EFFORTS, ["", "/s"], strict=True), 2):
        limits = arm.limits.joint.get(quantity, {})
        for name, signal, angular in zip(arm.joint_names, signals, arm.tree.angular, strict=True):
            units = torque_unit(angular) + per_time
            yield Quantity(name, quantity, units, signal, order, limits.get(name, math.inf))


def bounds(arm: Arm) -> Iterator[Quantity]:
    """The user's own."""
    # Any pose but a singular one would do, and those are mostly at round angles.
    typical_q = np.linspace(0.3, 0.9, len(arm.joint_names))
    for bound in arm.limits.bounds:
        signal = Signal(bound.subject, BoundFunction(bound, typical_q))
        row = Quantity(bound.subject, bound.quantity, bound.unit, signal, bound.order, bound.limit)
        yield row._replace(definition=id(bound.function))


KINDS: list[Callable[[Arm], Iterator[Quantity]]] = [
    tool_rates,
    joint_motion,
    link_rates,
    approach_speeds,
    torques,
    bounds,
]


def quantities_of(arm: Arm) -> list[Quantity]:
    """Every row of this arm's table, whether it has a limit or not."""
    rows = [row for kind in KINDS for row in kind(arm)]
    signals: dict[tuple[str, str], Signal] = {}
    for row in rows:
        if signals.setdefault(row.key, row.signal) != row.signal:
            raise InputError(f"a bound cannot be called {row.label}: the robot has that quantity.")
    return rows
