"""RigidBodyTree: all that a robot is, from which each question takes the Geometry that it needs."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from ..arguments import Array
from ..dual.array import Dual, first_dual
from ..errors import InputError, unknown
from ..messages import Message, Option
from .geometry import BASE, Geometry, Masses, Placement, Step, steps_to
from .inertia import Inertia, pseudo_inertia

TOOL = "tool"
GRAVITY = 9.81  # m/s²

# What `link=` takes: a name, a list of names, or None for the tool.
LinkChoice = str | Sequence[str] | None

_KEPT_GEOMETRIES = 256


class Link(NamedTuple):
    """A named frame, and the mass that is given in it."""

    placement: Placement
    parent: str | None  # The link that it hangs from, as seen from the base.
    inertia: Inertia | None = None
    fault: str = ""  # Why its mass, or one that hangs from it, is not known.


@dataclass(frozen=True, eq=False)
class RigidBodyTree:
    """Steps with parents, and named frames and masses on them. A chain has one tip, its tool."""

    steps: tuple[Step, ...]
    angular: tuple[bool, ...]
    links: Mapping[str, Link]
    tool: str | None  # The link that is the tool.
    rotors: Array
    how_to_give_mass: str
    tool_is_own_link: bool = False  # If not, it is a link of the file, and stays where it is.
    given_tips: tuple[str, ...] = ()
    left_out: Mapping[str, str] = field(default_factory=dict)  # Links of the file, and why.
    base_pose: Array | None = None
    default_gravity: Array = field(default_factory=lambda: np.array([0, 0, -GRAVITY]))
    gravity_warning: str = ""
    given_gravity: Array | None = None
    payloads: Mapping[str | None, Inertia] = field(default_factory=dict)  # None is the tool.
    dual: Dual | None = field(default=None, init=False)  # One of its frames that are Duals, if any.
    _geometries: dict[LinkChoice, Geometry] = field(default_factory=dict, init=False)

    def __post_init__(self) -> None:
        frames = [self.base_pose, *(step.origin for step in self.steps)]
        frames += [link.placement.offset for link in self.links.values()]
        if duals := [frame for frame in frames if isinstance(frame, Dual)]:
            object.__setattr__(self, "dual", first_dual(duals))

    def require_plain(self) -> None:
        """Refuse dimensions that are Duals, for all the work that would lose their derivatives."""
        if self.dual is not None:
            raise InputError(
                "this robot's dimensions are Duals, whose derivatives would be lost here. Only its "
                "position, pose, jacobian, motion and torque carry them. For anything else, build "
                "it from plain numbers."
            )

    @property
    def gravity(self) -> Array:
        """In the axes of the results."""
        if self.given_gravity is not None:
            return self.given_gravity
        return self.default_gravity if self.base_pose is None else np.array([0, 0, -GRAVITY])

    @property
    def tips(self) -> tuple[str, ...]:
        """The tool; or the tips that a tree was loaded with, or else the last link of each limb."""
        if self.tool is not None:
            return (self.tool,)
        inner = {BASE, *(step.parent for step in self.steps)}
        last = {link.placement.step: name for name, link in self.links.items()}
        return self.given_tips or tuple(name for step, name in last.items() if step not in inner)

    def periodic(self, coordinate: int) -> bool:
        """Whether a whole turn of this coordinate leaves the tips as they were."""
        steps = [step for step in self.geometry(self.tips).steps if step.coordinate == coordinate]
        return all(step.periodic for step in steps)

    def link_name(self, link: object) -> str:
        """The name of the link that is meant. None and "tool" mean a chain's tool."""
        if isinstance(link, str) and link in self.links:
            return link
        if link is None or (isinstance(link, str) and link == TOOL):
            if self.tool is None:
                problem = "a tree has no tool; name a link, as with "
                raise InputError(Message(problem, Option("link", self.tips[0]), "."))
            return self.tool
        if isinstance(link, str) and link in self.left_out:
            raise InputError(f"link {link!r} could not be placed: {self.left_out[link]}")
        raise unknown("link", link, self.links)

    def geometry(self, link: LinkChoice) -> Geometry:
        """The steps that lead to one link, or to each of a list, in plain numbers."""
        self.require_plain()
        return self.any_geometry(link)

    def any_geometry(self, link: LinkChoice) -> Geometry:
        """The same, for a caller that carries the derivatives of dimensions that are Duals."""
        choice = tuple(link) if isinstance(link, list | tuple | np.ndarray) else link
        try:
            return self._geometries[choice]
        except (KeyError, TypeError):
            pass
        if not isinstance(choice, tuple):
            steps, frames = self._leading_to([self.link_name(choice)])
            geometry = Geometry(steps, frames[0], self.angular, dual=self.dual)
        elif choice:
            steps, frames = self._leading_to(list(map(self.link_name, choice)))
            geometry = Geometry(steps, frames, self.angular, dual=self.dual)
        else:
            raise InputError("link is an empty list; name at least one.")
        if len(self._geometries) >= _KEPT_GEOMETRIES:
            self._geometries.clear()
        self._geometries[choice] = geometry
        return geometry

    def with_masses(self) -> Geometry:
        """Every step, with the masses that are known and the payloads."""
        bodies = self.bodies()
        for link, payload in self.payloads.items():
            step, offset = self.links[self.link_name(link)].placement
            if step != BASE:
                bodies[step] += pseudo_inertia(payload, offset)
        steps = [self._in_the_world(step) for step in self.steps]
        return Geometry(
            steps, [], self.angular, Masses(bodies, self.rotors, self.gravity), self.dual
        )

    def bodies(self) -> Array:
        """For each step, the pseudo-inertia of all the links that are fixed to it."""
        like: Any = self.rotors if self.dual is None else self.dual
        bodies = np.zeros_like(like, shape=(len(self.steps), 4, 4))
        for (step, offset), _, inertia, _ in self.links.values():
            if inertia is not None and step != BASE:
                bodies[step] += pseudo_inertia(inertia, offset)
        return bodies

    def with_link(self, name: str, parent: str, offset: Array) -> RigidBodyTree:
        """The tree with one more frame, fixed to a link."""
        step, parent_offset = self.links[parent].placement
        link = Link(Placement(step, parent_offset @ offset), parent)
        return replace(self, links={**self.links, name: link})

    def with_tool(self, offset: Array) -> RigidBodyTree:
        """The chain with its tool moved. A file's own links stay where they are."""
        old = self.link_name(None)
        if self.tool_is_own_link:
            link = self.links[old]
            placement = link.placement._replace(offset=link.placement.offset @ offset)
            return replace(self, links={**self.links, old: link._replace(placement=placement)})
        name = TOOL
        while name in self.links:
            name += "_"
        return replace(self.with_link(name, old, offset), tool=name, tool_is_own_link=True)

    def with_payload(self, payload: Inertia, link: str | None) -> RigidBodyTree:
        """The tree with this payload on a link or the tool, in place of any that was there."""
        name = self.link_name(link)
        others = {key: old for key, old in self.payloads.items() if self.link_name(key) != name}
        return replace(self, payloads={**others, name if link in self.links else None: payload})

    def _leading_to(self, names: list[str]) -> tuple[list[Step], list[Placement]]:
        """The steps that these links need, numbered anew, and the links' places on them."""
        placements = [self.links[name].placement for name in names]
        needed = sorted({i for step, _ in placements for i in steps_to(self.steps, step)})
        numbers = {BASE: BASE} | {old: new for new, old in enumerate(needed)}
        steps = [self._in_the_world(self.steps[i]) for i in needed]
        frames = []
        for step, offset in placements:
            if step == BASE and self.base_pose is not None:
                offset = self.base_pose @ offset
            frames.append(Placement(numbers[step], offset))
        return [step._replace(parent=numbers[step.parent]) for step in steps], frames

    def _in_the_world(self, step: Step) -> Step:
        if step.parent != BASE or self.base_pose is None:
            return step
        return step._replace(origin=self.base_pose @ step.origin)
