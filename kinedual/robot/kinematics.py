"""The kinematics of a chain: its poses, Jacobians and motions, and the inverse map."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, TypedDict, Unpack, get_args, overload

from numpy.typing import ArrayLike

from ..arguments import Array, finite, state_parts, whole
from ..calculus.time import METHODS, Method, kinematics
from ..dual import Dual, dual_or_plain
from ..dual.array import holds_dual
from ..errors import InputError, listing, unknown
from ..geometry.computations import GRADIENTS, JACOBIAN, POSE, POSITION, ArrayComputation
from ..geometry.frames import tool_pose
from ..geometry.geometry import Geometry
from ..geometry.motion import dual_motion, motion_of_few, tool_motion
from ..inverse.rates import inverse
from ..jit.cache import Backend
from ..poses.motion import Motion
from .plain import refuse_duals

if TYPE_CHECKING:
    from spatialmath import SE3


_BACKENDS = get_args(Backend)


class _MotionOptions(TypedDict, total=False):
    order: int | None
    method: Method
    backend: Backend
    threads: int | None


class Kinematics:
    """The half of SerialChain that computes."""

    _geometry: Geometry
    _names: tuple[str, ...]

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
        return self._evaluate(POSITION, q)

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
        return self._evaluate(POSE, q)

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
        return self._evaluate(JACOBIAN, q)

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

        refuse_duals(
            q, "q", "An SE3 cannot hold derivatives; arm.pose(q) gives the pose as a Dual."
        )
        poses = self.pose(finite(q, "q"))
        if poses.ndim > 3:
            raise InputError("fkine takes one state or a list of them; arm.pose takes any batch.")
        return SE3(list(poses.reshape(-1, 4, 4)), check=False) if poses.size else SE3.Empty()

    @overload
    def motion(self, q: Array, *rates: Array, **options: Unpack[_MotionOptions]) -> Motion: ...
    @overload
    def motion(
        self, q: Dual | Sequence[Dual], *rates: Any, **options: Unpack[_MotionOptions]
    ) -> Motion[Dual]: ...
    @overload
    def motion(
        self, q: ArrayLike, qd: Dual, /, *rates: Any, **options: Unpack[_MotionOptions]
    ) -> Motion[Dual]: ...
    @overload
    def motion(
        self, q: ArrayLike, *rates: ArrayLike, **options: Unpack[_MotionOptions]
    ) -> Motion: ...
    @overload
    def motion(
        self, q: ArrayLike, *rates: Any, **options: Unpack[_MotionOptions]
    ) -> Motion[Dual]: ...
    def motion(
        self,
        q: Any,
        *rates: Any,
        order: int | None = None,
        method: Method = "taylor",
        backend: Backend = "auto",
        threads: int | None = None,
    ) -> Motion[Any]:
        """How the tool moves, given the joints' values and rates.

        Args:
            q: Joint values in rad or m, (..., dof), plain or a Dual.
            *rates: q̇, q̈, …, each (..., dof), per s, s², …, plain or Duals. Batch axes broadcast.
            order: The highest derivative, up to 64. It defaults to the number of rates, and
                rates that are not given are zero.
            method: "taylor", or "directional" for the paper's method, up to order 12.
            backend: "compiled", "numpy", or "auto" for a kernel wherever compiling pays.
            threads: The most threads for a large batch. None uses every core.

        Returns:
            The tool's pose and its derivatives up to the order, for each state. If any argument
            is a Dual, the motion holds Duals, so `kd.gradient` sees through it.

        Raises:
            InputError: The shapes do not fit, an option is out of range, backend="compiled"
                cannot run, or method="directional" is given a Dual.
        """
        if backend not in _BACKENDS:
            raise unknown("backend", backend, _BACKENDS)
        if threads is not None and (type(threads) is not int or threads < 1):
            threads = whole(threads, "threads", 1)
        if method == "taylor" and backend != "numpy":
            motion = motion_of_few(self._geometry, (q, *rates), order)
            if motion is not None:
                return motion
        if method not in METHODS:
            raise unknown("method", method, METHODS)
        if holds_dual((q, *rates)):
            if method == "directional":
                raise InputError(
                    "method='directional' runs on Duals of its own, and nesting others in them is "
                    "not supported. Use method='taylor', which takes Duals."
                )
            return dual_motion(self._geometry, (q, *rates), order, backend, threads)
        parts = state_parts(q, rates, order, self._geometry.dof)
        if method == "taylor":
            return tool_motion(self._geometry, parts, backend, threads)
        if backend == "compiled":
            raise InputError(f"backend='compiled' runs method='taylor' only, not {method!r}.")
        pose = partial(tool_pose, self._geometry)
        return Motion.from_pose(Dual(kinematics(pose, *parts, method=method)))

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
        try:
            parts = state_parts(q, rates, order, self._geometry.dof)
        except InputError:  # Looking for Duals beforehand would slow every call.
            advice = (
                "For a Dual in time, call arm.motion_jacobian(*q.parts). For higher derivatives by "
                "the state, use kd.hessian on a function that calls arm.motion."
            )
            refuse_duals((q, *rates), "q and its rates", advice)
            raise
        if len(parts) < 2:
            raise InputError(
                "motion_jacobian needs an order of 1 or more: give q̇ or order=. The derivative of "
                "the pose itself is arm.jacobian."
            )
        return GRADIENTS.of_parts(self._geometry, parts)

    @overload
    def inverse(self, m: Motion[Array], q0: ArrayLike, *, position_only: bool = False) -> Array: ...
    @overload
    def inverse(self, m: Motion[Dual], q0: ArrayLike, *, position_only: bool = False) -> Dual: ...
    def inverse(
        self, m: Motion[Any], q0: ArrayLike, *, position_only: bool = False
    ) -> Array | Dual:
        """The joint values and rates that give a motion.

        A redundant arm takes the joint velocity of least norm, and the derivatives of that.

        Args:
            m: The tool's motion.
            q0: A guess in rad or m. With shape (dof,), m is one state, or a path that is followed
                from q0 on its branch. With a guess for each state, each is solved alone.
            position_only: Whether to leave the orientation free.

        Returns:
            q, q̇, q̈, …, (m.order + 1, ..., dof), in rad or m and s. It is a Dual if m holds Duals,
            which takes a motion of order 0 and an arm with no spare joints.

        Raises:
            InputError: m or q0 is not finite, or their shapes do not fit.
            SolveError: A pose is out of reach or at a singularity, the guess does not converge,
                the arm cannot make the motion, or a path's samples are too far apart.
        """
        refuse_duals(q0, "q0", "It is only a guess, so pass its value, q0.parts[0].")
        return inverse(self._geometry, m, self._checked_q(finite(q0, "q0"), "q0"), position_only)

    def _evaluate(self, computation: ArrayComputation, q: object) -> Any:
        result = computation.of_one_state(self._geometry, q)
        if result is None:
            result = computation(self._geometry, self._checked_q(q))
        return result

    def _checked_q(self, value: object, name: str = "q") -> Any:
        """The value as an array or a Dual, with a coordinate for each joint."""
        q = dual_or_plain(value, name)
        if q.shape[-1:] != (self._geometry.dof,):
            raise InputError(
                f"{name} has shape {q.shape}, but its last axis must have length "
                f"{self._geometry.dof}: one value for each of {listing(self._names)}."
            )
        return q
