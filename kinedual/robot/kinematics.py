"""The kinematics of a robot: its poses, Jacobians and motions."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, TypedDict, Unpack, get_args, overload

import numpy as np
from numpy.typing import ArrayLike

from ..arguments import MAX_ORDER, Array, finite, state_parts, whole
from ..calculus.time import METHODS, Method, kinematics
from ..dual import Dual, dual_or_plain
from ..dual.array import holds_dual
from ..errors import InputError, listing, unknown
from ..geometry.computations import (
    GRADIENTS,
    JACOBIAN,
    JACOBIAN_RATE,
    POSE,
    POSITION,
    ArrayComputation,
)
from ..geometry.entries import GeometryEntries
from ..geometry.frames import frame_poses
from ..geometry.geometry import Geometry
from ..geometry.jacobian_rates import dual_jacobian_rate
from ..geometry.motion import dual_motion, motion_of, motion_of_few, open_motion_entry
from ..geometry.tree import LinkChoice, RigidBodyTree
from ..jit import native
from ..jit.cache import Backend
from ..jit.native import Entries
from ..poses.motion import Motion, motion_viewing
from .plain import refuse_duals

if TYPE_CHECKING:
    from spatialmath import SE3


_BACKENDS = get_args(Backend)


class _MotionOptions(TypedDict, total=False):
    order: int | None
    method: Method
    backend: Backend
    threads: int | None
    link: LinkChoice


def check_backend(backend: Backend, threads: int | None) -> int | None:
    """Refuse an unknown back end, and give the number of threads as an int."""
    if backend not in _BACKENDS:
        raise unknown("backend", backend, _BACKENDS)
    return None if threads is None else whole(threads, "threads", 1)


class Kinematics:
    """The part of a robot that computes how its links move."""

    __slots__ = ("__dict__", "__weakref__", "_entries", "_mass_entries")  # Slots are quicker.
    _tree: RigidBodyTree
    _geometry: Geometry | None  # The tool's, if it has a plain one, for the quickest calls.
    _entries: GeometryEntries  # That geometry's. Each method tries them before it calls anything.
    _names: tuple[str, ...]

    @overload
    def position(self, q: Dual | Sequence[Dual], *, link: LinkChoice = None) -> Dual: ...
    @overload
    def position(self, q: ArrayLike, *, link: LinkChoice = None) -> Array: ...
    def position(self, q: Any, *, link: LinkChoice = None) -> Dual | Array:
        """The tool point in the base.

        Args:
            q: Joint values in rad or m, (..., dof), plain or a Dual.
            link: One of `links` in place of the tool. A list adds an axis after the batch's.

        Returns:
            x, y, z in m, (..., 3). It is a Dual if q or a dimension is.

        Raises:
            InputError: q is not numbers of that shape, or the link is unknown.
        """
        entries = self._entries if link is None else self._tree.any_geometry(link).entries
        result = native.call(entries.position, 0, q, ())
        return self._evaluate(POSITION, q, link, entries.position) if result is None else result

    @overload
    def pose(self, q: Dual | Sequence[Dual], *, link: LinkChoice = None) -> Dual: ...
    @overload
    def pose(self, q: ArrayLike, *, link: LinkChoice = None) -> Array: ...
    def pose(self, q: Any, *, link: LinkChoice = None) -> Dual | Array:
        """The tool's frame in the base.

        Args:
            q: Joint values in rad or m, (..., dof), plain or a Dual.
            link: One of `links` in place of the tool. A list adds an axis after the batch's.

        Returns:
            The homogeneous transform, (..., 4, 4), in m. It is a Dual if q or a dimension is.

        Raises:
            InputError: q is not numbers of that shape, or the link is unknown.
        """
        entries = self._entries if link is None else self._tree.any_geometry(link).entries
        result = native.call(entries.pose, 0, q, ())
        return self._evaluate(POSE, q, link, entries.pose) if result is None else result

    @overload
    def jacobian(
        self, q: Dual | Sequence[Dual], *rates: Any, derivative: int = 0, link: LinkChoice = None
    ) -> Dual: ...
    @overload
    def jacobian(
        self, q: ArrayLike, *rates: ArrayLike, derivative: int = 0, link: LinkChoice = None
    ) -> Array: ...
    def jacobian(
        self, q: Any, *rates: ArrayLike, derivative: int = 0, link: LinkChoice = None
    ) -> Dual | Array:
        """The map from q̇ to the tool point's velocity and ω, in base axes; or its time derivative.

        Args:
            q: Joint values in rad or m, (..., dof), plain or a Dual.
            *rates: q̇, q̈, …, each (..., dof), per s, s², …. Those that are not given are zero.
            derivative: 0 for J, 1 for J̇, and so on.
            link: One of `links` in place of the tool. A list adds an axis after the batch's.

        Returns:
            J, (..., 6, dof), with the rows in m/s before those in rad/s. It is a Dual if any
            argument or dimension is. For a Dual in time, its parts are J, J̇, J̈, ….

        Raises:
            InputError: The shapes do not fit, the link is unknown, or a Dual in time comes with
                rates or a derivative.
        """
        entries = self._entries if link is None else self._tree.any_geometry(link).entries
        result = native.call(entries.jacobian, derivative, q, rates)
        return self._jacobian(q, rates, derivative, link) if result is None else result

    def fkine(self, q: ArrayLike, *, link: LinkChoice = None) -> SE3:
        """The tool's frame in the base, for spatialmath.

        Args:
            q: Joint values in rad or m, (dof,) or (n, dof).
            link: One of `links` in place of the tool; or for one state, a list of them.

        Returns:
            An SE3 that holds one pose for each state, in m.

        Raises:
            InputError: q is not finite, plain numbers of such a shape.
        """
        from spatialmath import SE3

        self._tree.require_plain()
        refuse_duals(
            q, "q", "An SE3 cannot hold derivatives; arm.pose(q) gives the pose as a Dual."
        )
        poses = self.pose(finite(q, "q"), link=link)
        if poses.ndim > 3:
            raise InputError(
                "fkine takes a list of states or of links, not more axes; arm.pose takes any."
            )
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
        link: LinkChoice = None,
    ) -> Motion[Any]:
        """How the tool or any link moves, given the joints' values and rates.

        Args:
            q: Joint values in rad or m, (..., dof), plain or a Dual.
            *rates: q̇, q̈, …, each (..., dof), per s, s², …, plain or Duals. Batch axes broadcast.
            order: The highest derivative, up to 64. It defaults to the number of rates, and
                rates that are not given are zero.
            method: "taylor", or "directional" for the paper's method, up to order 12.
            backend: "compiled", "numpy", or "auto" for a kernel wherever compiling pays.
            threads: The most threads for a large batch. None uses every core.
            link: One of `links` in place of the tool. A list adds an axis after the batch's.

        Returns:
            The tool's pose and its derivatives up to the order, for each state. If any argument
            or dimension is a Dual, the motion holds Duals, so `kd.gradient` sees through it.

        Raises:
            InputError: The shapes do not fit, an option is out of range, the link is unknown,
                backend="compiled" cannot run, method="directional" is given a Dual, or a
                dimension is a Dual in time.
        """
        if backend != "auto" or threads is not None:
            threads = check_backend(backend, threads)
        geometry = (link is None and self._geometry) or self._tree.any_geometry(link)
        if method == "taylor" and backend != "numpy":
            highest = len(rates) if order is None else order
            fields = native.call(geometry.entries.motion, highest, q, rates)
            if fields is not None:
                return motion_viewing(*fields)
            motion = motion_of_few(geometry, (q, *rates), order)
            if motion is not None:
                if q.ndim == 1:
                    open_motion_entry(geometry, motion.order)
                return motion
        if method not in METHODS:
            raise unknown("method", method, METHODS)
        if geometry.dual is not None or holds_dual((q, *rates)):
            if method == "directional":
                raise InputError(
                    "method='directional' runs on Duals of its own, and nesting others in them is "
                    "not supported. Use method='taylor', which takes Duals."
                )
            return dual_motion(geometry, (q, *rates), order, backend, threads)
        parts = state_parts(q, rates, order, geometry.dof)
        if method == "taylor":
            motion = motion_of(geometry, parts, backend, threads)
            if parts[0].ndim == 1:
                open_motion_entry(geometry, motion.order)
            return motion
        if backend == "compiled":
            raise InputError(f"backend='compiled' runs method='taylor' only, not {method!r}.")
        pose = partial(frame_poses, geometry)
        return Motion.from_pose(Dual(kinematics(pose, *parts, method=method)))

    def motion_jacobian(
        self, q: ArrayLike, *rates: ArrayLike, order: int | None = None, link: LinkChoice = None
    ) -> Array:
        """How one derivative of the tool's motion depends on the joints' values and rates.

        Args:
            q: Joint values in rad or m, (..., dof).
            *rates: q̇, q̈, …, each (..., dof), per s, s², …. Batch axes broadcast.
            order: Which derivative, from 1 for velocity to 64. It defaults to the number of
                rates, and rates that are not given are zero.
            link: One of `links` in place of the tool. A list adds an axis after the batch's.

        Returns:
            (order + 1, ..., 6, dof). Entry k is the derivative of `linear(order)`, then
            `angular(order)`, by the k-th rate of q. So the last is the Jacobian.

        Raises:
            InputError: The shapes do not fit, an argument is a Dual, or the order is out of range.
        """
        geometry = (link is None and self._geometry) or self._tree.geometry(link)
        entries = geometry.entries.motion_jacobian
        result = native.call(entries, len(rates) if order is None else order, q, rates)
        if result is not None:
            return result
        parts = self._plain_state(q, rates, order)
        if parts is None:
            raise InputError(
                "q and its rates must be plain numbers here, and not Duals. For a Dual in time, "
                "call arm.motion_jacobian(*q.parts). For higher derivatives by the state, use "
                "kd.hessian on a function that calls arm.motion."
            )
        if len(parts) < 2:
            raise InputError(
                "motion_jacobian needs an order of 1 or more: give q̇ or order=. The derivative of "
                "the pose itself is arm.jacobian."
            )
        result = GRADIENTS.of_parts(geometry, parts)
        if parts[0].ndim == 1:
            GRADIENTS.open_entry(entries, geometry, len(parts), stacked=True)
        return result

    def _evaluate(
        self, computation: ArrayComputation, q: object, link: LinkChoice, entries: Entries
    ) -> Any:
        geometry = (link is None and self._geometry) or self._tree.any_geometry(link)
        result = computation.of_one_state(geometry, q)
        if result is None:
            result = computation(geometry, self._checked_q(q))
        if type(q) is np.ndarray and q.ndim == 1:
            computation.open_entry(entries, geometry, 1)
        return result

    def _jacobian(self, q: Any, rates: Sequence[Any], derivative: int, link: LinkChoice) -> Any:
        geometry = (link is None and self._geometry) or self._tree.any_geometry(link)
        if not rates and type(derivative) is int and derivative == 0:
            return self._evaluate(JACOBIAN, q, link, geometry.entries.jacobian)
        derivative = whole(derivative, "derivative", 0, MAX_ORDER)
        parts = self._plain_state(q, rates, derivative)
        if parts is None or geometry.dual is not None:
            return dual_jacobian_rate(geometry, (q, *rates), derivative)
        computation = JACOBIAN_RATE if derivative else JACOBIAN
        (result,) = computation.of_parts(geometry, parts)
        if parts[0].ndim == 1:
            computation.open_entry(geometry.entries.jacobian, geometry, derivative + 1)
        return result

    def _plain_state(
        self, q: object, rates: Sequence[object], order: int | None
    ) -> list[Array] | None:
        """The checked parts of a state, or None if it holds a Dual."""
        try:
            return state_parts(q, rates, order, len(self._names))
        except InputError:  # Looking for Duals beforehand would slow every call.
            if holds_dual((q, *rates)):
                return None
            raise

    def _checked_q(self, value: object, name: str = "q") -> Any:
        """The value as an array or a Dual, with a coordinate for each joint."""
        q = dual_or_plain(value, name)
        if q.shape[-1:] != (len(self._names),):
            raise InputError(
                f"{name} has shape {q.shape}, but its last axis must have length "
                f"{len(self._names)}: one value for each of {listing(self._names)}."
            )
        return q
