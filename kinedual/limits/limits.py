"""Bounds on what the joints and the tool may do."""

from __future__ import annotations

import copy
import math
from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np

from ..arguments import reals
from ..errors import InputError, unknown
from ..rates import JOINT_QUANTITIES, TOOL_QUANTITIES

NO_RANGE = (-math.inf, math.inf)

# By subject and quantity: the robot's own limit, which may be inf, and the file that replaced it.
Waivers = Mapping[tuple[str, str], tuple[Any, str]]


class Mimic(NamedTuple):
    """A joint at multiplier · driver + offset, and its own limits by quantity."""

    driver: str
    multiplier: float
    offset: float
    limits: Mapping[str, Any]


class Controller(NamedTuple):
    """What a built-in robot's controller does with the robot's own limits."""

    # By subject and quantity, a lower limit up to which it passes commands on unaltered.
    unaltered: Mapping[tuple[str, str], float]
    cartesian_only: frozenset[str]  # The tool's limits that bind no commands for the joints.


class Limits:
    """Bounds on the motion of the joints and of the tool.

    When limits are laid over others, what is absent is inherited and `inf` removes.

    Args:
        joint: {quantity: limit} for position, velocity, acceleration, jerk and snap, in rad or m
            and s. A limit is one number for all, a list with an item for each coordinate, or
            {name: value}. Each item of `position` is [lower, upper].
        tool: {quantity: limit} on the length of the tool's velocity, acceleration, jerk and snap,
            in m and s, and of angular_velocity and so on, in rad and s.
        period: The controller's cycle, in s.

    Raises:
        InputError: A quantity is unknown, a limit is not above zero, or a range is empty.
    """

    __slots__ = ("_controller", "_joint", "_mimics", "_period", "_tool", "_waivers")

    def __init__(
        self,
        *,
        joint: Mapping[str, Any] | None = None,
        tool: Mapping[str, float] | None = None,
        period: float | None = None,
    ) -> None:
        self._joint = {
            quantity: _joint_limit(quantity, limit)
            for quantity, limit in _table(joint, "joint", JOINT_QUANTITIES).items()
        }
        self._tool = {
            quantity: _bound(limit, f"the tool's {quantity} limit")
            for quantity, limit in _table(tool, "tool", TOOL_QUANTITIES).items()
        }
        self._period = None if period is None else _bound(period, "period")
        self._waivers: Waivers = {}
        self._mimics: Mapping[str, Mimic] = {}
        self._controller = Controller({}, frozenset())

    @property
    def joint(self) -> Mapping[str, Any]:
        """The joint limits by quantity. Those of a chain are {name: value}."""
        return MappingProxyType(
            {k: MappingProxyType(v) if isinstance(v, dict) else v for k, v in self._joint.items()}
        )

    @property
    def tool(self) -> Mapping[str, float]:
        """The tool's limits by quantity."""
        return MappingProxyType(self._tool)

    @property
    def period(self) -> float | None:
        """The controller's cycle in s, over which a jump counts as spread."""
        return self._period

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Limits) and all(
            getattr(self, name) == getattr(other, name) for name in ("joint", "tool", "period")
        )

    def __hash__(self) -> int:
        return hash((frozenset(self._joint), frozenset(self._tool.items()), self._period))

    def __repr__(self) -> str:
        return f"Limits(joint={self._joint}, tool={self._tool}, period={self._period})"


def one_limit(subject: str, quantity: str, value: float) -> Limits:
    """A limit on the tool or on one joint; or with no subject, on every joint."""
    if subject == "tool":
        return Limits(tool={quantity: value})
    return Limits(joint={quantity: {subject: value} if subject else value})


def laid_over(upper: Limits, lower: Limits, names: Sequence[str]) -> Limits:
    """Both together for these coordinates, by name, and without the limits that were removed."""
    if not isinstance(upper, Limits):
        raise InputError(f"limits must be a kd.Limits, not {upper!r}; kd.read_limits reads a file.")
    joint = {}
    replaced = {("tool", quantity) for quantity in upper._tool}
    for quantity in JOINT_QUANTITIES:
        given = _by_name(upper, quantity, names)
        replaced |= {(name, quantity) for name in given}
        merged = _by_name(lower, quantity, names) | given
        kept = {name: merged[name] for name in names if np.isfinite(merged.get(name, np.inf)).any()}
        if kept:
            joint[quantity] = kept
    tool = {name: limit for name, limit in (lower._tool | upper._tool).items() if limit < math.inf}
    period = upper.period or lower.period

    both = Limits(joint=joint, tool=tool, period=None if period == math.inf else period)
    both._mimics = lower._mimics or upper._mimics
    still_waived = {key: waiver for key, waiver in lower._waivers.items() if key not in replaced}
    both._waivers = {**still_waived, **upper._waivers}
    # A limit that replaces the robot's own replaces the controller's rules for that one too.
    below, above = lower._controller, upper._controller
    unaltered = {key: limit for key, limit in below.unaltered.items() if key not in replaced}
    cartesian_only = below.cartesian_only.difference(upper._tool) | above.cartesian_only
    both._controller = Controller({**unaltered, **above.unaltered}, cartesian_only)
    return both


def with_waivers(limits: Limits, waivers: Waivers) -> Limits:
    """New limits, marked with those of the robot's own that they remove or loosen."""
    limits._waivers = dict(waivers)
    return limits


def waivers_of(limits: Limits) -> Waivers:
    """The robot's own limits that a file removed or loosened, perhaps unawares."""
    return limits._waivers


def with_controller(limits: Limits, controller: Controller) -> Limits:
    """A copy of a robot's limits, with what its controller does with them."""
    new = copy.copy(limits)
    new._controller = controller
    return new


def controller_of(limits: Limits) -> Controller:
    """What the robot's controller does with those of the limits that are the robot's own."""
    return limits._controller


def unaltered_limits(limits: Limits) -> Limits:
    """The lower limits under which the controller leaves commands alone, to lay over these."""
    joint: dict[str, dict[str, float]] = {}
    for (name, quantity), limit in limits._controller.unaltered.items():
        joint.setdefault(quantity, {})[name] = limit
    return Limits(joint=joint)


def with_mimics(limits: Limits, mimics: Mapping[str, Mimic]) -> Limits:
    """New limits, marked with the joints that follow the coordinates."""
    limits._mimics = dict(mimics)
    return limits


def mimics_of(limits: Limits) -> Mapping[str, Mimic]:
    """The joints that follow the coordinates, by name: a limits file may speak of them too."""
    return limits._mimics


def _by_name(limits: Limits, quantity: str, names: Sequence[str]) -> dict[str, Any]:
    limit = limits._joint.get(quantity, {})
    if isinstance(limit, float):
        return dict.fromkeys(names, limit)
    if isinstance(limit, dict):
        if strangers := limit.keys() - set(names):
            raise unknown(f"joint in the {quantity} limits,", min(strangers), names)
        return limit
    if len(limit) != len(names):
        raise InputError(
            f"the joint {quantity} limits list {len(limit)} items, but the arm has "
            f"{len(names)} coordinates; give one for each, or {{name: value}}."
        )
    return dict(zip(names, limit, strict=True))


def _table(table: Any, subject: str, quantities: Sequence[str]) -> Mapping[str, Any]:
    if table is None:
        return {}
    if not isinstance(table, Mapping):
        raise InputError(f"{subject} limits must map quantities to limits, as in {{'jerk': 5000}}.")
    for quantity in table:
        if quantity not in quantities:
            raise unknown(f"{subject} quantity", quantity, quantities)
    return table


def _joint_limit(quantity: str, limit: Any) -> Any:
    item = _range if quantity == "position" else _bound
    what = f"the joint {quantity} limit"
    if isinstance(limit, Mapping):
        return {name: item(value, f"{what} of {name!r}") for name, value in limit.items()}
    if np.iterable(limit) and not isinstance(limit, str):
        return tuple(item(value, f"item {i} of {what}s") for i, value in enumerate(limit))
    for_all = item(limit, what)
    return math.inf if for_all == NO_RANGE else for_all


def _bound(value: Any, what: str) -> float:
    bound = reals(value, what)
    if isinstance(value, bool) or bound.shape or not bound > 0:
        raise InputError(f"{what} must be a number greater than zero (or inf), not {value}.")
    return float(bound)


def _range(value: Any, what: str) -> tuple[float, float]:
    pair = reals(value, what)
    if not pair.shape and pair == math.inf:
        return NO_RANGE
    if pair.shape != (2,) or not pair[0] < pair[1]:
        raise InputError(
            f"{what} must be a pair [lower, upper] with lower < upper, not {value}. "
            "Give a pair for each coordinate, or {name: [lower, upper]}."
        )
    return float(pair[0]), float(pair[1])
