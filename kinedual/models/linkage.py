"""From a file's model to a chain or a tree: its coordinates, mimic joints and limits."""

from collections import defaultdict
from collections.abc import Container, Sequence
from contextlib import suppress
from dataclasses import replace

from ..errors import InputError, located
from ..limits.layers import as_makers
from ..limits.limits import Controller, Limits, Mimic, with_controller, with_mimics
from ..robot.descriptions import Description, check_joint_count
from ..robot.serial import SerialChain, chain_of
from ..robot.tree import Tree, tree_from
from .franka import under_top_speeds
from .joint_limits import by_quantity, tighten_by_mimics
from .model import Coupling, JointKey, JointMotion, Model, find_driver
from .placing import place_links, transforms_across
from .tree import Crossing
from .warning import Warn

MAX_PATH = 10_000  # Edges from the base to the tips, the fixed ones included.


def chain_between(model: Model, base: str | None, tip: str | None, warn: Warn) -> SerialChain:
    """The chain from the base, or else from the root, to the tip, or else to the likeliest."""
    if tip is None:
        tip = model.default_tip(base)
    if base is None:
        base = model.tree.root(tip)
    path = model.tree.path(base, tip)
    description, limits = _describe(model, base, path, f"from {base!r} to {tip!r}", warn)
    with_tool = description._replace(tree=replace(description.tree, tool=tip))
    return chain_of(with_tool, model.name, base, tip).with_limits(limits)


def tree_between(model: Model, base: str | None, tips: Sequence[str], warn: Warn) -> Tree:
    """The tree from the base, or else from the robot's root, to the tips or else to every link."""
    if base is None:
        base = model.tree.default_base(tips[0] if tips else None)
    if tips:
        ways = {id(way.edge): way for tip in tips for way in model.tree.path(base, tip)}
        paths = list(ways.values())
    else:
        paths = [way for way in model.tree.outwards(base) if not way.edge.is_free]
    description, limits = _describe(model, base, paths, f"from {base!r} to the tips", warn)
    with_tips = description._replace(tree=replace(description.tree, given_tips=tuple(tips)))
    return tree_from(with_tips, model.name, base).with_limits(limits)


def _describe(
    model: Model, base: str, paths: list[Crossing], span: str, warn: Warn
) -> tuple[Description, Limits]:
    """The robot whose coordinates are the joints on these paths. `span` says where they lead."""
    with located(span):
        check_joint_count(sum(way.edge.moving_joints for way in paths))
        if len(paths) > MAX_PATH:
            raise InputError(f"there are {len(paths)} joints, over the limit of {MAX_PATH}.")
    on_paths = {id(way.edge): transforms_across(model, way, on_path=True) for way in paths}
    transforms = [transform for of_edge in on_paths.values() for transform in of_edge]
    joints = [transform.joint for transform in transforms if isinstance(transform, JointMotion)]
    if not joints:
        raise InputError(f"every joint {span} is locked.")

    couplings = {joint: find_driver(model, joint) for joint in joints}
    drivers = sorted(_drivers_in_order(couplings), key=lambda key: model.joint(key).place)
    description = place_links(model, base, model.tree.outwards(base, paths), on_paths, drivers)
    return description, _driver_limits(model, drivers, couplings.keys(), warn)


def _drivers_in_order(couplings: dict[JointKey, Coupling]) -> list[JointKey]:
    """The coordinates. A driver off the path takes the place of its first mimic joint."""
    drivers = []
    for key, coupling in couplings.items():
        driver = coupling.joint
        if driver == key or driver not in couplings:
            drivers.append(driver)
    return list(dict.fromkeys(drivers))


def _driver_limits(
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
    own = as_makers(Limits(joint=by_quantity(joints)), list(joints))
    controller = Controller(under_top_speeds(own), cartesian_only=frozenset())
    return with_mimics(with_controller(own, controller), all_mimics)
