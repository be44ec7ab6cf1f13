"""From the joints between two links to a chain, with its mimic joints and limits, in any format."""

import math
from collections import defaultdict
from collections.abc import Container, Iterable, Iterator
from contextlib import suppress
from typing import Any, NamedTuple, Protocol, TypeAlias

import numpy as np

from ..arguments import Array
from ..errors import InputError, listing, located
from ..geometry.geometry import Geometry, Step
from ..limits.limits import Limits, Mimic, with_mimics
from ..messages import Message, Option
from ..poses.transforms import htm, inverse_pose
from ..robot.descriptions import check_joint_count
from ..robot.serial import SerialChain, chain_of
from .joint_limits import JointLimits, by_quantity, tighten_by_mimics
from .tree import Edge, LinkTree
from .warning import Warn

MAX_PATH = 10_000  # Edges from base to tip, the fixed ones included.
MAX_MIMICS = 1000  # In a row. No chain has more moving joints than that.

# Names need not be unique in a file, so each format chooses a hashable key for its joints.
JointKey: TypeAlias = Any


class JointMotion(NamedTuple):
    """A turn about an axis or a slide along it, by the joint's value less `zero`."""

    joint: JointKey
    axis: Array
    zero: float = 0.0


Transform: TypeAlias = Array | JointMotion  # A fixed 4×4 pose, or one that a joint moves.


class Coupling(NamedTuple):
    """A joint's value as multiplier · x + offset, where x is that of the joint it follows."""

    joint: JointKey
    multiplier: float = 1.0
    offset: float = 0.0

    def through(self, inner: "Coupling") -> "Coupling":
        """The coupling to the joint that x follows in its turn."""
        multiplier = self.multiplier * inner.multiplier
        return Coupling(inner.joint, multiplier, self.offset + self.multiplier * inner.offset)


class MovingJoint(NamedTuple):
    """A joint with one value."""

    name: str
    angular: bool
    mimic: Coupling | None


class Model(Protocol):
    """What the reader of a format tells of a robot."""

    name: str | None
    tree: LinkTree

    def transforms(self, edge: Edge) -> Iterable[Transform]:
        """The transforms that lead from an edge's parent to its child."""

    def joint(self, key: JointKey) -> MovingJoint:
        """A moving joint."""

    def limits(self, key: JointKey) -> JointLimits:
        """A moving joint's own limits."""

    def mimic_joints(self) -> Iterable[JointKey]:
        """The keys of the moving joints that mimic another."""


def chain_between(model: Model, base: str | None, tip: str, warn: Warn) -> SerialChain:
    """The chain from the base, or else from the root, to the tip."""
    if base is None:
        base = model.tree.root(tip)
    path = model.tree.path(base, tip)
    with located(f"from {base!r} to {tip!r}"):
        check_joint_count(sum(edge.moving_joints for edge, _ in path))
        if len(path) > MAX_PATH:
            raise InputError(f"there are {len(path)} joints, over the limit of {MAX_PATH}.")
    transforms = list(_transforms_along(model, path))
    motions = [transform for transform in transforms if isinstance(transform, JointMotion)]
    if not motions:
        raise InputError(f"every joint from {base!r} to {tip!r} is locked.")

    couplings = {motion.joint: find_driver(model, motion.joint) for motion in motions}
    drivers = _drivers_in_order(couplings)
    geometry = _build_geometry(model, transforms, couplings, drivers)
    names = [model.joint(driver).name for driver in drivers]
    arm = chain_of(geometry, names, model.name, base, tip)
    return arm.with_limits(_chain_limits(model, drivers, couplings.keys(), warn))


def find_driver(model: Model, key: JointKey) -> Coupling:
    """How a joint follows its driver: the joint that it mimics in the end, or else itself."""
    coupling = Coupling(key)
    visited = {key: None}  # A set that keeps its order.
    while mimic := model.joint(coupling.joint).mimic:
        coupling = coupling.through(mimic)
        if coupling.joint in visited:
            names = listing(repr(model.joint(member).name) for member in visited)
            raise InputError(f"the joints {names} mimic one another in a cycle.")
        if len(visited) > MAX_MIMICS:
            raise InputError(f"over {MAX_MIMICS} joints mimic one another in a row.")
        visited[coupling.joint] = None
    return coupling


def quaternion_frame(xyz: Array, wxyz: Array) -> Array:
    """The frame at a point, turned by a quaternion of any length but zero."""
    if not np.any(wxyz):
        raise InputError("its quaternion is zero, which is no rotation.")
    axis = wxyz[1:]
    if not np.any(axis):
        return htm(0, "z", xyz)
    return htm(2 * math.atan2(math.hypot(*axis), wxyz[0]), axis, xyz)


def not_serial(joint: str | None, kind: str) -> InputError:
    """The error for a joint with several degrees of freedom between base and tip."""
    problem = f"joint {joint!r} is {kind}, which a serial chain cannot hold. "
    return InputError(Message(problem, "Start the chain after it with ", Option("base"), "."))


def _transforms_along(model: Model, path: list[tuple[Edge, bool]]) -> Iterator[Transform]:
    for edge, is_forward in path:
        transforms = list(model.transforms(edge))
        if is_forward:
            yield from transforms
        else:
            yield from map(_inverse, reversed(transforms))


def _inverse(transform: Transform) -> Transform:
    if isinstance(transform, JointMotion):
        return transform._replace(axis=-transform.axis)
    return inverse_pose(transform)


def _drivers_in_order(couplings: dict[JointKey, Coupling]) -> list[JointKey]:
    """The chain's coordinates. A driver off the path takes the place of its first mimic joint."""
    drivers = []
    for key, coupling in couplings.items():
        driver = coupling.joint
        if driver == key or driver not in couplings:
            drivers.append(driver)
    return list(dict.fromkeys(drivers))


def _build_geometry(
    model: Model,
    transforms: list[Transform],
    couplings: dict[JointKey, Coupling],
    drivers: list[JointKey],
) -> Geometry:
    steps = []
    fixed = np.eye(4)  # The product of the fixed transforms since the last joint.
    for transform in transforms:
        if not isinstance(transform, JointMotion):
            fixed = fixed @ transform
            continue
        axis = transform.axis
        driver, multiplier, offset = couplings[transform.joint]
        offset -= transform.zero
        coordinate = drivers.index(driver)
        if model.joint(transform.joint).angular:
            steps.append(Step(fixed @ htm(offset, axis), axis, multiplier, 0.0, coordinate))
        else:
            start = fixed @ htm(0, axis, offset * axis)
            steps.append(Step(start, axis, 0.0, multiplier, coordinate))
        fixed = np.eye(4)
    return Geometry(steps, fixed, [model.joint(driver).angular for driver in drivers])


def _chain_limits(
    model: Model, drivers: list[JointKey], on_path: Container[JointKey], warn: Warn
) -> Limits:
    """The drivers' limits, tightened by those of the mimic joints on the path."""
    followers = defaultdict(list)  # For each joint, those that mimic it directly, and how.
    for key in model.mimic_joints():
        with suppress(InputError):  # A fault on the path has been raised, and others do not matter.
            if coupling := model.joint(key).mimic:
                followers[coupling.joint].append((key, coupling))

    joints = {}
    all_mimics: dict[str, Mimic] = {}
    for driver in drivers:
        driver_name = model.joint(driver).name
        mimics = {}
        pending = list(followers[driver])
        while pending:
            key, coupling = pending.pop()
            # Those off the path are listed too, since a limits file may speak of them.
            limits = model.limits(key) if key in on_path else {}
            mimic = Mimic(driver_name, coupling.multiplier, coupling.offset, limits)
            mimics[model.joint(key).name] = mimic
            pending += [(follower, outer.through(coupling)) for follower, outer in followers[key]]
        joints[driver_name] = tighten_by_mimics(model.limits(driver), mimics, warn)
        all_mimics |= mimics
    return with_mimics(Limits(joint=by_quantity(joints)), all_mimics)
