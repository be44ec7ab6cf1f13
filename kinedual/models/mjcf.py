"""MuJoCo's MJCF. MuJoCo itself compiles the file, so its defaults, frames and units all apply."""

import math
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from ..arguments import Array, finite
from ..errors import InputError, located, missing_extra
from ..poses.transforms import htm
from ..robot.serial import SerialChain
from .bounds import Warn
from .linkage import Joint, Move, chain_between, lead, not_serial, quaternion_frame
from .skeleton import skeleton
from .tree import Edge, Tree
from .worker import run_apart

_USUAL_TIPS = ("tool0", "attachment_site")  # The second is the flange in MuJoCo Menagerie.
_GROUND = -1  # MuJoCo's number for no joint. What follows it is locked.


def read_mjcf(path: Path, base: str | None, tip: str | None, warn: Warn) -> SerialChain:
    """The chain between two bodies or sites of an MJCF file."""
    if find_spec("mujoco") is None:
        raise missing_extra("reading an MJCF file", "mujoco")
    model = _Mjcf(run_apart(skeleton, str(path.parent.resolve() / path.name)))
    if tip is None:
        usual = [name for name in _USUAL_TIPS if name in model.frames]
        tip = usual[0] if usual else model.bodies.tip(model.body_of(base), ())
    for name in (base, tip):
        if f"site:{name}" in model.frames:
            warn(f"{name!r} is taken as the body. The site of that name is 'site:{name}'.")
    return chain_between(model, base, tip, warn)


class _Mjcf:
    """A `Model` whose links are bodies and sites, and whose joints are known by their numbers."""

    def __init__(self, robot: dict[str, Any]) -> None:
        self._joints = robot["joints"]
        self._follows: dict[int, tuple[int, float, float]] = {}
        self._faults: dict[int, str] = {}
        for equality in robot["equalities"]:
            self._couple(*equality)

        bodies = [_edge(body["name"], body) for body in robot["bodies"]]
        taken = {edge.child for edge in bodies} | {edge.parent for edge in bodies}
        sites = [_edge("site:" * (s["name"] in taken) + s["name"], s) for s in robot["sites"]]
        self._sites = {site.child: site.parent for site in sites}
        self.name: str | None = robot["name"]
        self.frames = taken | self._sites.keys()
        self.bodies, self.tree = Tree(bodies), Tree(bodies + sites)

    def body_of(self, frame: str | None) -> str | None:
        return self._sites.get(frame or "", frame)

    def parts(self, edge: Edge) -> Iterator[Array | Move]:
        with located(repr(edge.name)):
            yield quaternion_frame(*(finite(edge.source[key], key) for key in ("pos", "quat")))
        for key in edge.source["joints"]:
            joint = self._joints[key]
            if joint["type"] not in ("hinge", "slide"):
                raise not_serial(joint["name"], f"a {joint['type']} joint, in body {edge.name!r}")
            driver, _, value = lead(self, key)
            for faulty, fault in self._faults.items():
                if key == faulty or _GROUND != driver == lead(self, faulty)[0]:
                    raise InputError(
                        f"joint {self._joints[faulty]['name']!r} is in an equality that {fault}. "
                        'With active="false" on it, its joints move on their own.'
                    )
            with located(f"joint {joint['name']!r}"):
                axis, pos, ref = (finite(joint[field], field) for field in ("axis", "pos", "ref"))
            yield htm(0, "z", pos)
            if driver != _GROUND:
                yield Move(key, axis, float(ref))
            elif joint["type"] == "hinge":
                yield htm(value - ref, axis)
            else:
                yield htm(0, axis, (value - ref) * axis)
            yield htm(0, "z", -pos)

    def joint(self, key: int) -> Joint:
        joint = self._joints[key]
        return Joint(joint["name"], joint["type"] == "hinge", self._follows.get(key))

    def limits(self, key: int) -> dict[str, Any]:
        span = self._joints[key]["range"]
        return {"position": tuple(span)} if span else {}

    def followers(self) -> list[int]:
        return list(self._follows)

    def _couple(self, first: int, second: int, coefficients: list[float]) -> None:
        """Add y − y₀ = a₀ + a₁ (x − x₀) + …, where y is the first joint and x is the second."""
        a0, a1, *higher = coefficients if second != _GROUND else [coefficients[0], 0.0]
        if any(higher) or not math.isfinite(a0 + a1):
            self._faults[first] = "is not linear, which a chain cannot hold"
            return
        y0, x0 = self._joints[first]["ref"], self._joints[second]["ref"] if a1 else 0.0
        (y, my, cy), (x, mx, cx) = lead(self, first), lead(self, second if a1 else _GROUND)
        # An equality holds both ways, so it ties the two drivers: my · y = mx · x + gap.
        mx, gap = a1 * mx, y0 + a0 + a1 * (cx - x0) - cy
        if y == x:
            if not (math.isclose(my, mx) and math.isclose(cy + gap, cy, abs_tol=1e-12)):
                self._faults[first] = "contradicts another"
        elif y != _GROUND:
            self._follows[y] = x, mx / my, gap / my
        else:
            self._follows[x] = _GROUND, 0.0, -gap / mx


def _edge(name: str, frame: dict[str, Any]) -> Edge:
    return Edge(name, frame["parent"], name, len(frame["joints"]), frame)
