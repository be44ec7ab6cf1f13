"""SerialChain: a manipulator, and the questions that it answers."""

from __future__ import annotations

import copy
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

from numpy.typing import ArrayLike

from ..arguments import Array, finite, state_parts, whole
from ..calculus.time import kinematics
from ..dual import Dual, dual_or_plain
from ..errors import InputError, listing, unknown
from .backends import BACKENDS, quick_motion, taylor_motion
from .descriptions import dh_joints, of_joints, of_screws
from .geometry import Geometry
from .inverse import inverse
from .joints import Joint
from .limits import Limits, laid_over
from .motion import Motion
from .transforms import htm, rigid


class SerialChain:
    """Joints in a row from a base to a tool. Joint values have shape (..., dof)."""

    def __init__(self, joints: Iterable[Joint], *, tool: Any = None, name: str | None = None):
        self._define(*of_joints(joints, tool), name)

    @classmethod
    def from_dh(
        cls,
        a: ArrayLike,
        alpha: ArrayLike,
        d: ArrayLike,
        *,
        theta: ArrayLike | None = None,
        joints: str | None = None,
        modified: bool = False,
        tool: Any = None,
        names: Sequence[str] | None = None,
    ) -> SerialChain:
        """The chain of a standard or modified (Craig) Denavit–Hartenberg table.

        `joints` is a string such as "RRP". `theta` and `d` are offsets where a joint moves them.
        """
        table = {"a": a, "alpha": alpha, "d": d, "theta": theta}
        links, flange = dh_joints(table, joints, modified, names)
        return cls(links, tool=flange @ rigid(tool, "tool"))

    @classmethod
    def from_screws(cls, twists: Any, home: Any) -> SerialChain:
        """The product of exponentials exp(S₁ q₁) ⋯ exp(Sₙ qₙ) · home, with twists in base axes."""
        return cls.__new__(cls)._define(*of_screws(twists, home))

    def _define(
        self,
        geometry: Geometry,
        names: Sequence[str],
        name: str | None = None,
        base: str | None = None,
        tip: str | None = None,
    ) -> SerialChain:
        """Fill in a new chain."""
        for joint, count in Counter(names).items():
            if count > 1 or joint in ("tool", ""):
                raise InputError(
                    f"a joint cannot be called {joint!r} here: each needs a name of its own, "
                    "and 'tool' is taken."
                )
        self._geometry, self._names, self._limits = geometry, tuple(names), Limits()
        self._name, self._base, self._tip = name, base, tip
        return self

    @property
    def name(self) -> str | None:
        return self._name

    @property
    def dof(self) -> int:
        """The number of coordinates."""
        return self._geometry.dof

    @property
    def joint_names(self) -> tuple[str, ...]:
        """One name for each coordinate."""
        return self._names

    @property
    def limits(self) -> Limits:
        return self._limits

    def with_tool(self, offset: Any) -> SerialChain:
        """A new chain whose tool is moved by a pose, or by x, y, z, in the tool's own axes."""
        if not hasattr(offset, "A") and finite(offset, "offset").shape == (3,):
            offset = htm(0, "z", offset)
        chain, old = copy.copy(self), self._geometry
        chain._geometry = Geometry(old.steps, old.tool @ rigid(offset, "offset"), old.angular)
        chain._tip = self._tip and self._tip.removesuffix(" + offset") + " + offset"
        return chain

    def with_limits(self, limits: Limits) -> SerialChain:
        """A new chain with these limits laid over its own."""
        chain = copy.copy(self)
        chain._limits = laid_over(limits, self._limits, self._names)
        return chain

    def position(self, q: Any) -> Any:
        """The tool point in the base, (..., 3). A Dual in gives a Dual out."""
        return self.pose(q)[..., :3, 3]

    def pose(self, q: Any) -> Any:
        """The tool's frame in the base, (..., 4, 4). A Dual in gives a Dual out."""
        return self._geometry.pose(self._coordinates(q))

    def jacobian(self, q: Any) -> Any:
        """The map from q̇ to the tool's velocity and ω, (..., 6, dof). On a Dual: J, J̇, J̈, …"""
        return self._geometry.pose_and_jacobian(self._coordinates(q))[1]

    def fkine(self, q: ArrayLike) -> Any:
        """The tool's frame as a spatialmath SE3, for one state or a list of them."""
        from spatialmath import SE3

        poses = self.pose(finite(q, "q"))
        if poses.ndim > 3:
            raise InputError("fkine takes one state or a list of them; arm.pose takes any batch.")
        return SE3(list(poses.reshape(-1, 4, 4)), check=False) if poses.size else SE3.Empty()

    def motion(
        self,
        q: ArrayLike,
        *rates: ArrayLike,
        order: int | None = None,
        method: str = "taylor",
        backend: str = "auto",
        threads: int | None = None,
    ) -> Motion:
        """How the tool moves, given q and its rates q̇, q̈, …, whose batch axes broadcast.

        The order defaults to the number of rates, and rates that are not given are zero.
        `backend="auto"` runs the compiled kernel wherever it can, and `threads=None` uses every
        core for a large batch.
        """
        if backend not in BACKENDS:
            raise unknown("backend", backend, BACKENDS)
        if threads is not None and (type(threads) is not int or threads < 1):
            threads = whole(threads, "threads", 1)
        if method == "taylor" and backend != "numpy":
            motion = quick_motion(self._geometry, (q, *rates), order)
            if motion is not None:
                return motion
        parts = state_parts(q, rates, order, self.dof)
        if method == "taylor":
            return taylor_motion(self._geometry, parts, backend, threads)
        if backend == "compiled":
            raise InputError(f"backend='compiled' runs method='taylor' only, not {method!r}.")
        return Motion.from_pose(Dual(kinematics(self.pose, *parts, method=method)))

    def inverse(self, m: Motion, q0: ArrayLike, *, position_only: bool = False) -> Array:
        """The joint values and rates that give this motion, of shape (order + 1, ..., dof).

        With a q0 of shape (dof,), the motion is one state or a path, which is followed from q0.
        With a guess for each state, each is solved alone. A redundant arm takes the joint
        velocity of least norm, and the derivatives of that.
        """
        return inverse(self._geometry, m, self._coordinates(finite(q0, "q0"), "q0"), position_only)

    def _coordinates(self, q: Any, name: str = "q") -> Any:
        q = dual_or_plain(q, name)
        if q.shape[-1:] != (self.dof,):
            raise InputError(
                f"{name} has shape {q.shape}, but its last axis must have length {self.dof}: "
                f"one value for each of {listing(self._names)}."
            )
        return q

    def __repr__(self) -> str:
        name = "" if self._name is None else f" {self._name!r}"
        ends = f"from {self._base or 'base'!r} to {self._tip or 'tool'!r}"
        return f"<SerialChain{name} {ends}, {self.dof} coordinates: {listing(self._names)}>"


def checked_arm(arm: Any) -> SerialChain:
    """The argument, if it is a chain."""
    if not isinstance(arm, SerialChain):
        raise InputError(f"arm must be a kd.SerialChain, not {arm!r}; kd.load gives one.")
    return arm


def chain_of(
    geometry: Geometry, names: Sequence[str], name: str | None, base: str | None, tip: str | None
) -> SerialChain:
    """The chain that a file describes, with the names of its coordinates and of its two ends."""
    return SerialChain.__new__(SerialChain)._define(geometry, names, name, base, tip)


def geometry_of(arm: SerialChain) -> Geometry:
    """The screw motions of a chain, and which of its coordinates are angles."""
    return arm._geometry


def ends_of(arm: SerialChain) -> tuple[str | None, str | None]:
    """What a chain's file calls its base and its tip."""
    return arm._base, arm._tip
