"""SerialChain: a manipulator, and the questions that it answers."""

from __future__ import annotations

import copy
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, TypedDict, Unpack, overload

from numpy.typing import ArrayLike

from ..arguments import Array, finite, state_parts, whole
from ..calculus.time import kinematics
from ..dual import Dual, dual_or_plain
from ..dual.array import holds_dual
from ..errors import InputError, listing, unknown
from .backends import BACKENDS, quick_motion, taylor_motion
from .descriptions import dh_joints, of_joints, of_screws
from .geometry import Geometry
from .inverse import inverse
from .joints import Joint
from .limits import Limits, laid_over
from .motion import Motion
from .nested import dual_motion
from .questions import GRADIENTS, JACOBIAN, POSE, POSITION, Question, answer, answerer, quick_answer
from .transforms import htm, rigid

if TYPE_CHECKING:
    from spatialmath import SE3


class _Options(TypedDict, total=False):
    order: int | None
    method: str
    backend: str
    threads: int | None


class SerialChain:
    """Joints in a row from a base to a tool. A chain never changes.

    Args:
        joints: From 1 to 1000 of Revolute, Prismatic, Cylindrical and Helical, from the base on.
        tool: The tool's frame in the last joint's: an SE3 or a 4×4 array, in m. None is the
            identity.
        name: What reports call the chain.

    Raises:
        InputError: An item is no joint, the tool's frame is not rigid, or a joint's name is
            repeated or is "tool".
    """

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
        """The chain of a Denavit–Hartenberg table with n rows.

        Args:
            a: The links' lengths in m, (n,).
            alpha: The links' twists in rad, (n,).
            d: The distances along z in m, (n,). A prismatic joint adds its value to this.
            theta: The angles about z in rad, (n,), or None for zeros. A revolute joint adds its
                value to this.
            joints: R or P for each row, as in "RRP". With None, all are revolute.
            modified: Whether the table is in Craig's form, in which row i holds aᵢ₋₁ and αᵢ₋₁.
            tool: The tool's frame in the table's last: an SE3 or a 4×4 array, in m.
            names: One for each joint. With None, they are joint_1, joint_2, ….

        Returns:
            The chain, with no limits.

        Raises:
            InputError: The columns differ in length or are not finite, a letter or a name is not
                allowed, or the tool's frame is not rigid.
        """
        table = {"a": a, "alpha": alpha, "d": d, "theta": theta}
        links, flange = dh_joints(table, joints, modified, names)
        return cls(links, tool=flange @ rigid(tool, "tool"))

    @classmethod
    def from_screws(cls, twists: Any, home: Any) -> SerialChain:
        """The chain of the product of exponentials exp(S₁ q₁) ⋯ exp(Sₙ qₙ) · home.

        Args:
            twists: For each joint, a Twist3 or (v, ω) of shape (6,): the motion that one unit of
                its coordinate gives at q = 0, in base axes, in m and rad.
            home: The tool's frame in the base at q = 0: an SE3 or a 4×4 array, in m.

        Returns:
            The chain, with no limits. Its joints are joint_1, joint_2, ….

        Raises:
            InputError: A twist is zero or is not six finite numbers, or home is not rigid.
        """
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
        """What reports call the chain, if it has a name."""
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
        """The limits that the chain carries, with those of the joints by name."""
        return self._limits

    def with_tool(self, offset: Any) -> SerialChain:
        """Move the tool.

        Args:
            offset: The new tool in the old one's frame, in m: x, y, z, an SE3 or a 4×4 array.

        Returns:
            A new chain with the same joints and limits.

        Raises:
            InputError: The offset is neither three finite numbers nor a rigid transform.
        """
        if not hasattr(offset, "A") and finite(offset, "offset").shape == (3,):
            offset = htm(0, "z", offset)
        chain, old = copy.copy(self), self._geometry
        chain._geometry = Geometry(old.steps, old.tool @ rigid(offset, "offset"), old.angular)
        chain._tip = self._tip and self._tip.removesuffix(" + offset") + " + offset"
        return chain

    def with_limits(self, limits: Limits) -> SerialChain:
        """Lay limits over the chain's own.

        Args:
            limits: What they leave out is inherited, and `inf` removes a limit.

        Returns:
            A new chain with the same joints and tool.

        Raises:
            InputError: A limit names an unknown joint, or a list has not one item a coordinate.
        """
        chain = copy.copy(self)
        chain._limits = laid_over(limits, self._limits, self._names)
        return chain

    @overload
    def position(self, q: Dual | Sequence[Dual]) -> Dual: ...
    @overload
    def position(self, q: ArrayLike) -> Array: ...
    def position(self, q: Any) -> Dual | Array:
        """The tool point in the base.

        Args:
            q: Joint values in rad or m, (..., dof), plain or a Dual.

        Returns:
            x, y, z in m, (..., 3). It is a Dual if q is.

        Raises:
            InputError: q is not numbers of that shape.
        """
        return self._answer(POSITION, q)

    @overload
    def pose(self, q: Dual | Sequence[Dual]) -> Dual: ...
    @overload
    def pose(self, q: ArrayLike) -> Array: ...
    def pose(self, q: Any) -> Dual | Array:
        """The tool's frame in the base.

        Args:
            q: Joint values in rad or m, (..., dof), plain or a Dual.

        Returns:
            The homogeneous transform, (..., 4, 4), in m. It is a Dual if q is.

        Raises:
            InputError: q is not numbers of that shape.
        """
        return self._answer(POSE, q)

    @overload
    def jacobian(self, q: Dual | Sequence[Dual]) -> Dual: ...
    @overload
    def jacobian(self, q: ArrayLike) -> Array: ...
    def jacobian(self, q: Any) -> Dual | Array:
        """The map from q̇ to the tool point's velocity and ω, in base axes.

        Args:
            q: Joint values in rad or m, (..., dof), plain or a Dual.

        Returns:
            J, (..., 6, dof), with the rows in m/s before those in rad/s. If q is a Dual, it is
            a Dual with the parts J, J̇, J̈, ….

        Raises:
            InputError: q is not numbers of that shape.
        """
        return self._answer(JACOBIAN, q)

    def fkine(self, q: ArrayLike) -> SE3:
        """The tool's frame in the base, for spatialmath.

        Args:
            q: Joint values in rad or m, (dof,) or (n, dof).

        Returns:
            An SE3 that holds one pose for each state, in m.

        Raises:
            InputError: q is not finite, plain numbers of such a shape.
        """
        from spatialmath import SE3

        poses = self.pose(finite(q, "q"))
        if poses.ndim > 3:
            raise InputError("fkine takes one state or a list of them; arm.pose takes any batch.")
        return SE3(list(poses.reshape(-1, 4, 4)), check=False) if poses.size else SE3.Empty()

    @overload
    def motion(self, q: Array, *rates: Array, **options: Unpack[_Options]) -> Motion: ...
    @overload
    def motion(
        self, q: Dual | Sequence[Dual], *rates: Any, **options: Unpack[_Options]
    ) -> Motion[Dual]: ...
    @overload
    def motion(
        self, q: ArrayLike, qd: Dual, /, *rates: Any, **options: Unpack[_Options]
    ) -> Motion[Dual]: ...
    @overload
    def motion(self, q: ArrayLike, *rates: ArrayLike, **options: Unpack[_Options]) -> Motion: ...
    @overload
    def motion(self, q: ArrayLike, *rates: Any, **options: Unpack[_Options]) -> Motion[Dual]: ...
    def motion(
        self,
        q: Any,
        *rates: Any,
        order: int | None = None,
        method: str = "taylor",
        backend: str = "auto",
        threads: int | None = None,
    ) -> Motion[Any]:
        """How the tool moves, given the joints' values and rates.

        Args:
            q: Joint values in rad or m, (..., dof), plain or a Dual.
            *rates: q̇, q̈, …, each (..., dof), per s, s², …, plain or Duals. Batch axes broadcast.
            order: The highest derivative, up to 64. It defaults to the number of rates, and
                rates that are not given are zero.
            method: "taylor", or "directional" for the paper's method, up to order 12.
            backend: "compiled", "numpy", or "auto" for the compiled kernel wherever it can run.
            threads: The most threads for a large batch. None uses every core.

        Returns:
            The tool's pose and its derivatives up to the order, for each state. If any argument
            is a Dual, the motion holds Duals, so `kd.gradient` sees through it.

        Raises:
            InputError: The shapes do not fit, an option is out of range, backend="compiled"
                cannot run, or method="directional" is given a Dual.
        """
        if backend not in BACKENDS:
            raise unknown("backend", backend, BACKENDS)
        if threads is not None and (type(threads) is not int or threads < 1):
            threads = whole(threads, "threads", 1)
        if method == "taylor" and backend != "numpy":
            motion = quick_motion(self._geometry, (q, *rates), order)
            if motion is not None:
                return motion
        if method == "taylor" and holds_dual((q, *rates)):
            return dual_motion(self._geometry, (q, *rates), order, backend, threads)
        parts = state_parts(q, rates, order, self.dof)
        if method == "taylor":
            return taylor_motion(self._geometry, parts, backend, threads)
        if backend == "compiled":
            raise InputError(f"backend='compiled' runs method='taylor' only, not {method!r}.")
        return Motion.from_pose(Dual(kinematics(self.pose, *parts, method=method)))

    def motion_jacobian(self, q: ArrayLike, *rates: ArrayLike, order: int | None = None) -> Array:
        """How one derivative of the tool's motion depends on the joints' values and rates.

        Args:
            q: Joint values in rad or m, (..., dof).
            *rates: q̇, q̈, …, each (..., dof), per s, s², …. Batch axes broadcast.
            order: Which derivative, from 1 for velocity to 64. It defaults to the number of
                rates, and rates that are not given are zero.

        Returns:
            (order + 1, ..., 6, dof). Entry k is the derivative of `linear(order)`, then
            `angular(order)`, by the k-th rate of q. So the last is the Jacobian.

        Raises:
            InputError: The shapes do not fit, an argument is a Dual, or the order is out of range.
        """
        parts = state_parts(q, rates, order, self.dof)
        if len(parts) < 2:
            raise InputError(
                "motion_jacobian needs an order of 1 or more: give q̇ or order=. The derivative of "
                "the pose itself is arm.jacobian."
            )
        return answerer(GRADIENTS, self._geometry, len(parts), self.dof)(parts)

    def inverse(self, m: Motion, q0: ArrayLike, *, position_only: bool = False) -> Array:
        """The joint values and rates that give a motion.

        A redundant arm takes the joint velocity of least norm, and the derivatives of that.

        Args:
            m: The tool's motion.
            q0: A guess in rad or m. With shape (dof,), m is one state, or a path that is followed
                from q0 on its branch. With a guess for each state, each is solved alone.
            position_only: Whether to leave the orientation free.

        Returns:
            q, q̇, q̈, …, (m.order + 1, ..., dof), in rad or m and s.

        Raises:
            InputError: m or q0 is not finite, or their shapes do not fit.
            SolveError: A pose is out of reach or at a singularity, the guess does not converge,
                the arm cannot make the motion, or a path's samples are too far apart.
        """
        return inverse(self._geometry, m, self._coordinates(finite(q0, "q0"), "q0"), position_only)

    def _answer(self, question: Question, q: Any) -> Any:
        result = quick_answer(question, self._geometry, q)
        return answer(question, self._geometry, self._coordinates(q)) if result is None else result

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
