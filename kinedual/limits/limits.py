"""Limits on what the joints, the tool and the links may do."""

from __future__ import annotations

import copy
import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from types import MappingProxyType
from typing import Any, NamedTuple

from ..arguments import positive
from ..errors import InputError, unknown
from ..rates import EFFORTS, JOINT_QUANTITIES, TOOL_QUANTITIES
from .bound import Bound
from .values import checked_joint_limit, checked_limit, checked_table, scaled_limit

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
    """Limits on the motion of the joints, the tool and any link, and on torque.

    When limits are laid over others, what is absent is inherited and `inf` removes.

    Args:
        joint: {quantity: limit} for position, velocity, acceleration, jerk, snap, torque,
            torque_rate and approach_speed, in SI units. A limit is one number for all, a list with
            an item for each coordinate, or {name: value}. Each item of `position` is [lower,
            upper], and each of `approach_speed` has a deceleration, an offset, lower and upper.
        tool: {quantity: limit} on the length of the tool's velocity, acceleration, jerk and snap,
            in m and s, and of angular_velocity and so on, in rad and s.
        period: The controller's cycle, in s.
        links: {link: {quantity: limit}}, with the tool's quantities.
        bounds: Any number of `Bound`.

    Raises:
        InputError: A quantity is unknown, a limit is not above zero, or a range is empty.
    """

    __slots__ = (
        *("_bounds", "_controller", "_efforts", "_joint", "_links", "_mimics", "_own_efforts"),
        *("_period", "_tool", "_waivers"),
    )

    def __init__(
        self,
        *,
        joint: Mapping[str, Any] | None = None,
        tool: Mapping[str, float] | None = None,
        period: float | None = None,
        links: Mapping[str, Mapping[str, float]] | None = None,
        bounds: Iterable[Bound] = (),
    ) -> None:
        self._joint = {
            quantity: checked_joint_limit(quantity, limit)
            for quantity, limit in checked_table(joint, "joint", JOINT_QUANTITIES).items()
        }
        self._tool = _frame_limits(tool, "tool")
        self._period = None if period is None else checked_limit(period, "period")
        if not isinstance(links, Mapping | None):
            raise InputError("links must map names to limits, as in {'elbow': {'velocity': 0.25}}.")
        self._links = {
            name: _frame_limits(own, f"link {name!r}") for name, own in (links or {}).items()
        }
        self._bounds = _checked_bounds(bounds)
        # Limits on torque and its rate, by quantity and joint. The maker's are in `_joint` only
        # once there is a payload. The user's own lie over those, and here keep their `inf`.
        self._efforts: dict[str, dict[str, float]] = {}
        self._own_efforts: dict[str, dict[str, float]] = {}
        self._waivers: Waivers = {}
        self._mimics: Mapping[str, Mimic] = {}
        self._controller = Controller({}, frozenset())

    @property
    def joint(self) -> Mapping[str, Any]:
        """The joint limits by quantity. Those of a robot are {name: value}."""
        return _read_only(self._joint)

    @property
    def tool(self) -> Mapping[str, float]:
        """The tool's limits by quantity."""
        return _read_only(self._tool)

    @property
    def links(self) -> Mapping[str, Mapping[str, float]]:
        """The limits of links, by name and then by quantity."""
        return _read_only(self._links)

    @property
    def bounds(self) -> tuple[Bound, ...]:
        """The user's own bounds."""
        return self._bounds

    @property
    def period(self) -> float | None:
        """The controller's cycle in s, over which a jump counts as spread."""
        return self._period

    def scaled(self, **factors: float) -> Limits:
        """These limits, with some quantities of every subject scaled.

        Args:
            **factors: As velocity=0.5. `angular_velocity` is a quantity of its own, and so is a
                bound's. A quantity that has no limit gets none.

        Returns:
            New limits, to lay over a robot's own.

        Raises:
            InputError: A quantity is unknown or is `position`, or a factor is not above zero.
        """
        known = {*JOINT_QUANTITIES, *TOOL_QUANTITIES, *(b.quantity for b in self._bounds)}
        known.remove("position")
        for quantity in factors.keys() - known:
            raise unknown("quantity to scale,", quantity, sorted(known))
        by = {quantity: positive(x, f"the factor of {quantity}") for quantity, x in factors.items()}

        def scaled(table: Mapping[str, Any]) -> dict[str, Any]:
            return {
                k: scaled_limit(limit, by[k]) if k in by else limit for k, limit in table.items()
            }

        new = copy.copy(self)
        new._joint, new._tool = scaled(self._joint), scaled(self._tool)
        new._efforts, new._own_efforts = scaled(self._efforts), scaled(self._own_efforts)
        new._links = {name: scaled(table) for name, table in self._links.items()}
        new._bounds = tuple(replace(b, limit=b.limit * by.get(b.quantity, 1)) for b in self._bounds)
        # The controller's own limit still holds wherever it lies a little under the new one.
        unaltered = {
            (name, quantity): limit
            for (name, quantity), limit in self._controller.unaltered.items()
            if by.get(quantity, 1) <= 1 and limit < new._joint[quantity][name]
        }
        cartesian_only = self._controller.cartesian_only.difference(by)
        new._controller = Controller(unaltered, cartesian_only)
        return new

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Limits) and all(
            getattr(self, name) == getattr(other, name)
            for name in ("joint", "tool", "period", "links", "bounds")
        )

    def __hash__(self) -> int:
        tables = [*self._joint.values(), self._tool, *self._links.values()]
        values = frozenset(frozenset(x.items()) if isinstance(x, dict) else x for x in tables)
        return hash((values, self._period, tuple(bound.limit for bound in self._bounds)))

    def __repr__(self) -> str:
        shown = f"joint={self._joint}, tool={self._tool}, period={self._period}"
        if self._links:
            shown += f", links={self._links}"
        if self._bounds:
            shown += f", bounds={list(self._bounds)}"
        return f"Limits({shown})"


def limits_torque(limits: Limits) -> bool:
    """Whether a limit on torque, or on its rate, is in force."""
    return any(quantity in limits.joint for quantity in EFFORTS)


def waiting_efforts(limits: Limits) -> dict[str, float]:
    """By joint, the maker's limits on torque that would bind if there were a payload."""
    settled = {*limits._own_efforts.get("torque", {}), *limits._joint.get("torque", {})}
    efforts = limits._efforts.get("torque", {})
    return {
        name: limit for name, limit in efforts.items() if name not in settled and limit < math.inf
    }


def with_tool_speed(limits: Limits, speed: float) -> Limits:
    """A copy, with this limit on the tool's velocity."""
    new = copy.copy(limits)
    new._tool = {**limits._tool, "velocity": speed}
    new._controller = limits._controller._replace(
        cartesian_only=limits._controller.cartesian_only - {"velocity"}
    )
    return new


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


def _frame_limits(table: Any, subject: str) -> dict[str, float]:
    owner = "the tool's" if subject == "tool" else f"on {subject}, the"
    return {
        quantity: checked_limit(limit, f"{owner} {quantity} limit")
        for quantity, limit in checked_table(table, subject, TOOL_QUANTITIES).items()
    }


def _checked_bounds(bounds: Any) -> tuple[Bound, ...]:
    listed = tuple(bounds) if isinstance(bounds, Iterable) else (bounds,)
    seen = set()
    for bound in listed:
        if not isinstance(bound, Bound):
            raise InputError(f"bounds must be a list of kd.Bound, but holds {bound!r}.")
        if (bound.subject, bound.quantity) in seen:
            raise InputError(f"two bounds are called {bound.subject} {bound.quantity}; rename one.")
        seen.add((bound.subject, bound.quantity))
    return listed


def _read_only(table: Mapping[str, Any]) -> Mapping[str, Any]:
    return MappingProxyType(
        {k: MappingProxyType(v) if isinstance(v, dict) else v for k, v in table.items()}
    )
