"""Placing all of a file's links and masses on the steps that its coordinates move.

A fault beside the paths to the tips stops nothing. What lies beyond it is left out, and the link
that it hangs from is marked, since its mass is then not known.
"""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from ..arguments import Array
from ..errors import InputError
from ..geometry.geometry import BASE, Placement, Step
from ..geometry.inertia import inertia_of
from ..geometry.tree import GRAVITY, Link, RigidBodyTree
from ..poses.transforms import htm, inverse_pose
from ..robot.descriptions import Description, joint_of
from .model import JointKey, JointMotion, Model, Transform, find_driver
from .tree import Crossing

MAX_BESIDE = 2000  # Links beside the paths to the tips.

_ON_EARTH = 0.05  # m/s², by which gravity differs from place to place.


def place_links(
    model: Model,
    base: str,
    ways: Iterable[Crossing],
    on_paths: Mapping[int, list[Transform]],
    drivers: Sequence[JointKey],
) -> Description:
    """The robot with these coordinates. `on_paths` has some edges' transforms, by their id."""
    placer = _Placer(model, drivers)
    links = {base: _link(model, base, Placement(BASE, np.eye(4)), None)}
    left_out: dict[str, str] = {}
    beside = 0
    for way in ways:
        if way.near not in links:
            continue
        near = links[way.near]
        transforms = on_paths.get(id(way.edge))
        try:
            if way.far in links:
                raise InputError(f"joint {way.edge.name!r} closes a loop at link {way.far!r}.")
            if transforms is None:
                beside += 1
                transforms = _transforms_beside(model, way, beside)
            placement = placer.place(near.placement, transforms)
            links[way.far] = _link(model, way.far, placement, way.near)
        except InputError as error:
            if id(way.edge) in on_paths:
                raise
            left_out[way.far] = str(error)
            links[way.near] = near._replace(fault=f"{way.far!r} hangs from it, but {error}")

    rotors = np.zeros(len(drivers))
    for key, step in zip(placer.joints, placer.steps, strict=True):
        rotors[step.coordinate] += model.rotor(key) * (step.turn + step.slide) ** 2
    gravity, gravity_warning = _gravity_in(model, base)
    tree = RigidBodyTree(
        steps=tuple(placer.steps),
        angular=tuple(model.joint(driver).angular for driver in drivers),
        links=links,
        tool=None,
        rotors=rotors,
        how_to_give_mass=model.how_to_give_mass,
        left_out=left_out,
        default_gravity=gravity,
        gravity_warning=gravity_warning,
    )
    joints = []
    for key, step, body in zip(placer.joints, placer.steps, tree.bodies(), strict=True):
        name, angular, *_ = model.joint(key)
        joints.append(joint_of(step, name, angular, inertia_of(body) if body.any() else None))
    return Description(tree, tuple(joints), tuple(model.joint(key).name for key in drivers))


def transforms_across(model: Model, way: Crossing, on_path: bool) -> list[Transform]:
    """Those that lead from the link on the side of the base to the other."""
    transforms = list(model.transforms(way.edge, on_path))
    return transforms if way.is_forward else list(map(_inverse, reversed(transforms)))


class _Placer:
    """Gathers a step for each joint that a coordinate moves. Any other joint is held at zero."""

    def __init__(self, model: Model, drivers: Sequence[JointKey]) -> None:
        self._model = model
        self._coordinates = {driver: number for number, driver in enumerate(drivers)}
        self.steps: list[Step] = []
        self.joints: list[JointKey] = []  # That of each step.

    def place(self, start: Placement, transforms: list[Transform]) -> Placement:
        """Where the transforms lead from a place."""
        last, fixed = start
        for transform in transforms:
            if not isinstance(transform, JointMotion):
                fixed = fixed @ transform
                continue
            key, axis, zero = transform
            driver, multiplier, offset = find_driver(self._model, key)
            if self._model.joint(key).angular:
                fixed, turn, slide = fixed @ htm(offset - zero, axis), multiplier, 0.0
            else:
                fixed, turn, slide = fixed @ htm(0, axis, (offset - zero) * axis), 0.0, multiplier
            if driver in self._coordinates:
                self.steps.append(Step(fixed, axis, turn, slide, self._coordinates[driver], last))
                self.joints.append(key)
                last, fixed = len(self.steps) - 1, np.eye(4)
        return Placement(last, fixed)


def _link(model: Model, name: str, placement: Placement, parent: str | None) -> Link:
    try:
        inertia = model.inertia(name)
    except InputError as error:
        return Link(placement, parent, fault=str(error))
    # Exporters write zeros for a mass that they do not know.
    is_given = inertia is not None and (inertia.mass or inertia.tensor.any())
    return Link(placement, parent, inertia if is_given else None)


def _transforms_beside(model: Model, way: Crossing, count: int) -> list[Transform]:
    if way.edge.is_free:
        raise InputError(f"{way.edge.name!r} lets it move freely. Load it as a base of its own.")
    if count > MAX_BESIDE:
        raise InputError(f"over {MAX_BESIDE} links lie beside the way to the tips.")
    return transforms_across(model, way, on_path=False)


def _inverse(transform: Transform) -> Transform:
    if isinstance(transform, JointMotion):
        return transform._replace(axis=-transform.axis)
    return inverse_pose(transform)


def _gravity_in(model: Model, base: str) -> tuple[Array, str]:
    """The file's gravity in the axes of the base, with every joint at zero; and any doubt of it."""
    placer, pose = _Placer(model, []), Placement(BASE, np.eye(4))
    try:
        for way in model.tree.path(model.tree.root(base), base):
            pose = placer.place(pose, transforms_across(model, way, on_path=False))
    except InputError as error:
        return model.gravity, f"Gravity is taken as if {base!r} were the root, since {error}"
    size = np.linalg.norm(model.gravity)
    warning = f"The file's own gravity of {size:g} m/s² is used. Give the robot another if need be."
    return pose.offset[:3, :3].T @ model.gravity, warning if abs(size - GRAVITY) > _ON_EARTH else ""
