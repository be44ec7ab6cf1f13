"""From the way between two links to a chain, with its mimic joints and limits. Knows no format."""

import math
from collections import defaultdict
from collections.abc import Container, Hashable, Iterable, Iterator, Mapping
from contextlib import suppress
from typing import Any, NamedTuple, Protocol

import numpy as np

from ..arguments import Array
from ..errors import InputError, listing, located
from ..geometry.geometry import Geometry, Step
from ..limits.limits import Limits, Mimic, with_mimics
from ..poses.transforms import htm, inverted
from ..robot.descriptions import check_joint_count
from ..robot.serial import SerialChain, chain_of
from .bounds import Warn, by_quantity, folded
from .tree import Edge, Tree

MAX_PATH = 10_000  # Edges from base to tip, the fixed ones included.
MAX_MIMICS = 1000  # In a row. No chain has more moving joints than that.


class Move(NamedTuple):
    """A turn about an axis or a slide along it, by the joint's value less `zero`."""

    joint: Hashable
    axis: Array
    zero: float = 0.0


class Joint(NamedTuple):
    """A joint with one value. With `mimic` = (other, m, c), that is m · the other's + c."""

    name: str
    angular: bool
    mimic: tuple[Hashable, float, float] | None


class Model(Protocol):
    """What a format tells of a robot. It chooses the keys by which its joints are asked for."""

    name: str | None
    tree: Tree

    def parts(self, edge: Edge) -> Iterable[Array | Move]:
        """The fixed frames and the moves that lead from an edge's parent to its child."""

    def joint(self, key: Any) -> Joint:
        """A moving joint."""

    def limits(self, key: Any) -> Mapping[str, Any]:
        """A moving joint's own limits, by quantity."""

    def followers(self) -> Iterable[Hashable]:
        """The moving joints that mimic another."""


def chain_between(model: Model, base: str | None, tip: str, warn: Warn) -> SerialChain:
    """The chain from the base, or else from the root, to the tip."""
    base = model.tree.root(tip) if base is None else base
    way = model.tree.path(base, tip)
    with located(f"from {base!r} to {tip!r}"):
        check_joint_count(sum(edge.moving for edge, _ in way))
        if len(way) > MAX_PATH:
            raise InputError(f"there are {len(way)} joints, over the limit of {MAX_PATH}.")
    parts = list(_parts(model, way))
    leads = {part.joint: lead(model, part.joint) for part in parts if isinstance(part, Move)}
    if not leads:
        raise InputError(f"every joint from {base!r} to {tip!r} is locked.")
    # A driver keeps its own place on the way, or else takes that of its first follower.
    placed = (d for key, (d, _, _) in leads.items() if d == key or d not in leads)
    drivers = list(dict.fromkeys(placed))

    steps, pending = [], np.eye(4)
    for part in parts:
        if not isinstance(part, Move):
            pending = pending @ part
            continue
        driver, multiplier, offset = leads[part.joint]
        turn, slide = (1, 0) if model.joint(part.joint).angular else (0, 1)
        offset -= part.zero
        start = pending @ htm(turn * offset, part.axis, slide * offset * part.axis)
        rates = turn * multiplier, slide * multiplier
        steps.append(Step(start, part.axis, *rates, drivers.index(driver)))
        pending = np.eye(4)

    joints = [model.joint(driver) for driver in drivers]
    geometry = Geometry(steps, pending, [joint.angular for joint in joints])
    arm = chain_of(geometry, [joint.name for joint in joints], model.name, base, tip)
    return arm.with_limits(_limits(model, drivers, leads, warn))


def quaternion_frame(xyz: Any, wxyz: Any) -> Array:
    """The frame at a point, turned by a quaternion of any length but zero."""
    if not np.any(wxyz):
        raise InputError("its quaternion is zero, which is no rotation.")
    w, vector = wxyz[0], wxyz[1:]
    angle = 2 * math.atan2(math.hypot(*vector), w)
    return htm(angle, vector, xyz) if np.any(vector) else htm(0, "z", xyz)


def not_serial(joint: str | None, kind: str) -> InputError:
    """The error for a joint with several degrees of freedom on the way."""
    return InputError(
        f"joint {joint!r} is {kind}, which a serial chain cannot hold. "
        "Start the chain after it with base= (--base)."
    )


def _parts(model: Model, way: list[tuple[Edge, bool]]) -> Iterator[Array | Move]:
    for edge, forward in way:
        parts = list(model.parts(edge))
        yield from parts if forward else map(_undone, reversed(parts))


def _undone(part: Array | Move) -> Array | Move:
    return part._replace(axis=-part.axis) if isinstance(part, Move) else inverted(part)


def lead(model: Model, key: Any) -> tuple[Any, float, float]:
    """The joint that moves this one, with m and c such that this one's value is m · x + c."""
    seen, multiplier, offset = {key: None}, 1.0, 0.0
    while mimic := model.joint(key).mimic:
        key, factor, shift = mimic
        multiplier, offset = multiplier * factor, offset + multiplier * shift
        if key in seen:
            names = listing(repr(model.joint(member).name) for member in seen)
            raise InputError(f"the joints {names} mimic one another in a cycle.")
        if len(seen) > MAX_MIMICS:
            raise InputError(f"over {MAX_MIMICS} joints mimic one another in a row.")
        seen[key] = None
    return key, multiplier, offset


def _limits(model: Model, drivers: list[Hashable], way: Container[Hashable], warn: Warn) -> Limits:
    """The drivers' limits, with those of the mimic joints on the way folded in."""
    followers = defaultdict(list)
    for key in model.followers():
        with suppress(InputError):  # A fault on the way has been raised, and others do not matter.
            if mimic := model.joint(key).mimic:
                followers[mimic[0]].append((key, *mimic[1:]))

    joints = {}
    mimics: dict[str, Mimic] = {}
    for driver in drivers:
        name, own = model.joint(driver).name, {}
        pending = list(followers[driver])
        while pending:
            key, m, c = pending.pop()
            # Those off the way are listed too, since a limits file may speak of them.
            own[model.joint(key).name] = Mimic(name, m, c, model.limits(key) if key in way else {})
            pending += [(other, a * m, a * c + b) for other, a, b in followers[key]]
        joints[name] = folded(model.limits(driver), own, warn)
        mimics |= own
    return with_mimics(Limits(joint=by_quantity(joints)), mimics)
