"""MuJoCo's MJCF. MuJoCo itself compiles the file, so its defaults, frames and units all apply."""

import math
from collections.abc import Iterable, Iterator
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from ..arguments import finite
from ..errors import InputError, located, missing_extra
from ..geometry.inertia import Inertia, inertia_as_given
from ..poses.transforms import htm
from .joint_limits import JointLimits
from .model import (
    GIVE_AN_INERTIAL,
    Coupling,
    JointMotion,
    Model,
    MovingJoint,
    Transform,
    find_driver,
    not_serial,
    quaternion_frame,
)
from .skeleton import MjcfEquality, MjcfFrame, Skeleton, load_skeleton
from .tree import Edge, LinkTree
from .warning import Warn

_USUAL_TIPS = ("tool0", "attachment_site")  # The second is the flange in MuJoCo Menagerie.
_GROUND = -1  # MuJoCo's number for no joint. A joint that follows it is locked.


def read_mjcf(path: Path, ends: Iterable[str | None], warn: Warn) -> Model:
    """The model in an MJCF file. `ends` are the base and the tips that the user named."""
    if find_spec("mujoco") is None:
        raise missing_extra("reading an MJCF file", "mujoco")
    model = _Mjcf(load_skeleton(path))
    for name in ends:
        if f"site:{name}" in model.frame_names:
            warn(f"{name!r} is taken as the body. The site of that name is 'site:{name}'.")
    return model


class _Mjcf:
    """A `Model` whose links are bodies and sites, and whose joints' keys are their numbers."""

    how_to_give_mass = GIVE_AN_INERTIAL

    def __init__(self, skeleton: Skeleton) -> None:
        self._joints = skeleton["joints"]
        self._couplings: dict[int, Coupling] = {}
        self._equality_faults: dict[int, str] = {}  # By joint. They matter only on the path.
        for equality in skeleton["equalities"]:
            self._add_equality(equality)

        bodies = [self._edge(body["name"], body) for body in skeleton["bodies"]]
        body_names = {edge.child for edge in bodies} | {edge.parent for edge in bodies}
        sites = []
        for site in skeleton["sites"]:
            name = site["name"]
            sites.append(self._edge(f"site:{name}" if name in body_names else name, site))
        self._body_of_site = {site.child: site.parent for site in sites}
        self._body_tree = LinkTree(bodies)
        self._masses = {body["name"]: body["mass"] for body in skeleton["bodies"]}
        self.gravity = np.array(skeleton["gravity"])
        self.name: str | None = skeleton["name"]
        self.frame_names = body_names | self._body_of_site.keys()
        self.tree = LinkTree(sites + bodies)

    def default_tip(self, base: str | None) -> str:
        """A frame with a usual name, or else the body at the end of the arm."""
        for name in _USUAL_TIPS:
            if name in self.frame_names:
                return name
        if base in self._body_of_site:
            base = self._body_of_site[base]
        return self._body_tree.default_tip(base, ())

    def transforms(self, edge: Edge, on_path: bool) -> Iterator[Transform]:
        frame: MjcfFrame = edge.source
        with located(repr(edge.name)):
            yield quaternion_frame(finite(frame["pos"], "pos"), finite(frame["quat"], "quat"))
        for key in frame["joints"]:
            joint = self._joints[key]
            if joint["type"] not in ("hinge", "slide"):
                if not on_path:
                    continue
                raise not_serial(joint["name"], f"a {joint['type']} joint, in body {edge.name!r}")
            coupling = find_driver(self, key)
            if on_path:
                self._check_equalities(key, coupling.joint)
            with located(f"joint {joint['name']!r}"):
                axis = finite(joint["axis"], "axis")
                anchor = finite(joint["pos"], "pos")
                zero = float(finite(joint["ref"], "ref"))

            yield htm(0, "z", anchor)
            if coupling.joint != _GROUND:
                yield JointMotion(key, axis, zero)
            elif joint["type"] == "hinge":
                yield htm(coupling.offset - zero, axis)
            else:
                yield htm(0, axis, (coupling.offset - zero) * axis)
            yield htm(0, "z", -anchor)

    def inertia(self, link: str) -> Inertia | None:
        given = self._masses.get(link)
        if given is None:
            return None
        if given["fault"]:
            raise InputError(given["fault"])
        return inertia_as_given(given["mass"], given["center"], given["tensor"])

    def rotor(self, key: int) -> float:
        return self._joints[key]["armature"]

    def joint(self, key: int) -> MovingJoint:
        joint = self._joints[key]
        return MovingJoint(joint["name"], joint["type"] == "hinge", self._couplings.get(key))

    def limits(self, key: int) -> JointLimits:
        ends, forces = self._joints[key]["range"], self._joints[key]["force_range"]
        limits: JointLimits = {"position": tuple(ends)} if ends else {}
        if forces and forces[0] < 0 < forces[1]:  # Ours hold both ways, so the tighter one rules.
            limits["torque"] = min(-forces[0], forces[1])
        return limits

    def mimic_joints(self) -> list[int]:
        return list(self._couplings)

    def _edge(self, name: str, frame: MjcfFrame) -> Edge:
        is_free = any(self._joints[key]["type"] == "free" for key in frame["joints"])
        return Edge(name, frame["parent"], name, len(frame["joints"]), frame, is_free)

    def _check_equalities(self, key: int, driver: int) -> None:
        """Refuse a faulty equality on this joint, or on one that moves with it."""
        for faulty, fault in self._equality_faults.items():
            moves_with_it = driver != _GROUND and driver == find_driver(self, faulty).joint
            if faulty == key or moves_with_it:
                raise InputError(
                    f"joint {self._joints[faulty]['name']!r} is in an equality that {fault}. "
                    'With active="false" on it, its joints move on their own.'
                )

    def _add_equality(self, equality: MjcfEquality) -> None:
        """Add y − y₀ = a₀ + a₁ (x − x₀) + …, where y is joint1 and x is joint2."""
        first = equality["joint1"]
        second = equality["joint2"]
        a0, a1, *higher = equality["polycoef"]
        if second == _GROUND:
            a1, higher = 0.0, []
        if any(higher) or not math.isfinite(a0 + a1):
            self._equality_faults[first] = "is not linear, which a chain cannot hold"
            return
        y0 = self._joints[first]["ref"]
        x0 = self._joints[second]["ref"] if a1 else 0.0
        y = find_driver(self, first)
        x = find_driver(self, second if a1 else _GROUND)

        # An equality holds both ways, so it ties the two drivers Y and X:
        # y.multiplier · Y = slope · X + gap.
        slope = a1 * x.multiplier
        gap = y0 + a0 + a1 * (x.offset - x0) - y.offset
        if y.joint == x.joint:
            same_slope = math.isclose(y.multiplier, slope)
            same_offset = math.isclose(y.offset + gap, y.offset, abs_tol=1e-12)
            if not (same_slope and same_offset):
                self._equality_faults[first] = "contradicts another"
        elif y.joint != _GROUND:
            self._couplings[y.joint] = Coupling(x.joint, slope / y.multiplier, gap / y.multiplier)
        else:
            self._couplings[x.joint] = Coupling(_GROUND, 0.0, -gap / slope)
