"""From the tool's motion to the joints' rates."""

from math import prod
from typing import Any

import numpy as np

from ..arguments import Array, finite
from ..dual import Dual
from ..dual.array import is_traced, unwrap, wrap_like
from ..errors import InputError, SolveError
from ..geometry.geometry import Geometry
from ..poses.motion import Motion, vectors_of
from ..rates import rate_name, unit
from .branch import follow_branch
from .continuity import check_continuity
from .newton import solve_poses
from .task_space import Linearisation, SampleLabel, TaskSpace, batch_label, label_from

_STATES_AT_ONCE = 4096
_TWIST_TOLERANCE = 1e-8  # The largest relative error of a motion that counts as made.
_RATE_TOLERANCE = 1e-4  # The most that rounding in the pose may change a rate, for its size.
_LEAST_RATE_SIZE = 1e-4  # The size of a rate that is zero, so that its rounding is no error.
_POSE_ROUNDING = 4e-16  # Two roundings of a pose's entry.
_HARMLESS_GROWTH = 1e7  # Rounding that grows by less stays far below _RATE_TOLERANCE.


def inverse(geometry: Geometry, m: Motion[Any], q0: Array, position_only: bool) -> Any:
    """The joint values and rates of a motion, (order + 1, ..., dof). A Dual if it holds Duals."""
    if not isinstance(m, Motion):
        raise InputError(
            f"m must be a kd.Motion, not {type(m).__name__}. The joint values for a pose T are "
            "arm.ikine(T, q0)."
        )
    batch = m.position.shape[:-1]
    has_guess_for_each = q0.shape[:-1] == batch
    if not has_guess_for_each and (q0.ndim > 1 or len(batch) > 1):
        raise InputError(
            f"q0 has shape {q0.shape}, but the motion's batch has shape {batch}. Give one guess "
            "for a path along one axis, or a guess for each state."
        )

    label = batch_label(batch)
    space = TaskSpace(geometry, position_only)
    is_path = not has_guess_for_each
    if isinstance(m.rotation, Dual):
        return _inverse_of_duals(space, m, q0, is_path, label)
    return _inverse_of_arrays(space, m, q0, is_path, label)


def _inverse_of_arrays(
    space: TaskSpace, m: Motion, q0: Array, is_path: bool, label: SampleLabel
) -> Array:
    """q0 is the guess for the first state of a path, or else has a guess for each state."""
    poses, twists = poses_and_twists(m, space)
    if is_path and len(poses):
        guesses = follow_branch(space, poses, q0, label)
    else:
        guesses = q0.reshape(-1, space.geometry.dof)
    parts = solve_states(space, poses, twists, guesses, label)
    if is_path and len(poses) > 1:
        check_continuity(space, parts, poses, twists, label)
    return parts.reshape(m.order + 1, *m.position.shape[:-1], space.geometry.dof)


def _inverse_of_duals(
    space: TaskSpace, m: Motion[Dual], q0: Array, is_path: bool, label: SampleLabel
) -> Dual:
    """The joint values, (1, ..., dof), of poses that depend on some variable.

    Their derivatives by it are what their rates would be if the variable were time.
    """
    T = m.pose
    dof = space.geometry.dof
    if is_traced(T):
        raise InputError("arm.inverse cannot be compiled. Call it outside the compiled function.")
    if m.order:
        raise InputError(
            f"arm.inverse takes a motion of Duals only at order 0, and this has order {m.order}. "
            "Get the joint values from q = arm.inverse(kd.Motion.from_pose(m.pose), q0)[0], and "
            "their velocity from np.linalg.solve(arm.jacobian(q), twist)."
        )
    if space.rank < dof:
        raise InputError(
            f"the arm has {dof} joints for {space.rank} degrees of freedom, so a pose does not "
            "determine them, and they have no derivatives by it. Add equations for the spare "
            "joints, and solve with kd.implicit. For a path in time, use Trajectory.from_tool_path."
        )

    parts = np.moveaxis(unwrap(T), -1, 1)  # (order + 1, lanes, ..., 4, 4)
    lanes, *batch = parts.shape[1:-2]
    if is_path:  # Each lane has a path of its own, which is followed by its poses alone.
        paths = [Motion.from_pose(poses) for poses in parts[0]]
        guesses = np.array([_inverse_of_arrays(space, path, q0, True, label)[0] for path in paths])
    else:
        guesses = np.broadcast_to(q0, (lanes, *q0.shape))

    def label_in_lane(i: int) -> str:
        return label(i % prod(batch))

    q = _inverse_of_arrays(space, Motion.from_pose(Dual(parts)), guesses, False, label_in_lane)
    return wrap_like(np.moveaxis(q, 1, -1), T)[None]


def poses_and_twists(m: Motion, space: TaskSpace) -> tuple[Array, Array]:
    """The motion as poses (n, 4, 4), and weighted twists with their rates (order, n, dimension)."""
    poses = finite(m.pose, "the motion's pose").reshape(-1, 4, 4)
    linear, angular = vectors_of(m)
    twists = np.concatenate([linear[1:], angular], axis=-1)[..., : space.dimension]
    twists = finite(twists, "the motion's rates") * space.weights
    return poses, twists.reshape(m.order, len(poses), space.dimension)


def solve_states(
    space: TaskSpace, poses: Array, twists: Array, guesses: Array, label: SampleLabel
) -> Array:
    """Joint values and rates, (order + 1, n, dof), for each pose from its own guess."""
    result = np.empty((len(twists) + 1, len(poses), space.geometry.dof))
    for first in range(0, len(poses), _STATES_AT_ONCE):
        batch = slice(first, first + _STATES_AT_ONCE)
        own_label = label_from(label, first)
        found = solve_poses(space, poses[batch], guesses[batch], own_label)
        parts, twist_error = _joint_rates(space, found.q, found.linearisation, twists[:, batch])
        _check_rounding(space, parts, found.linearisation, twists[:, batch], own_label)
        _check_twist_error(space, parts, found.linearisation, twist_error, own_label)
        result[:, batch] = parts
    return result


def characteristic_frequency(rates: Array) -> Array:
    """How fast things change, in 1/s: the largest |k-th rate| ** (1 / k), for k up to each order.

    The rates are (order, n, width), from the first on, and the result is (order, n).
    """
    orders = np.arange(1, len(rates) + 1)[:, None]
    return np.maximum.accumulate(np.abs(rates).max(axis=2) ** (1 / orders))


def _joint_rates(
    space: TaskSpace, q: Array, linearisation: Linearisation, twists: Array
) -> tuple[Array, Array]:
    """q with the rates of q̇ = J⁺V, and the parts of V − J q̇. Each pass gives one more order."""
    # With A = Σ⁻¹ Uᵀ J in place of J, the rank is full for any arm, and A Aᵀ starts as 1.
    projection = linearisation.u.mT / linearisation.s[..., None]
    parts = q[None]
    twist_error = twists
    for k in range(1, len(twists) + 1):
        J = space.jacobian(Dual(parts))
        V = Dual(twists[:k, ..., None])
        A = projection @ J
        qd = A.swapaxes(1, 2) @ np.linalg.solve(A @ A.swapaxes(1, 2), projection @ V)
        parts = np.concatenate([parts, qd.parts[-1:, ..., 0]])
        if k == len(twists):
            twist_error = (V - J @ qd).parts[..., 0]
    return parts, twist_error


def _rate_sizes(parts: Array) -> Array:
    """The size that each order of rates has, or would have at the frequency of the lower ones."""
    orders = np.arange(1, len(parts))[:, None]
    return characteristic_frequency(parts[1:]) ** orders + _LEAST_RATE_SIZE


def _check_twist_error(
    space: TaskSpace, parts: Array, linearisation: Linearisation, error: Array, label: SampleLabel
) -> None:
    """Refuse a motion for which the arm has too few degrees of freedom."""
    if space.rank == space.dimension:
        return
    allowed = _TWIST_TOLERANCE * _rate_sizes(parts) * linearisation.s[:, 0]
    missed = np.abs(error).max(axis=2) > allowed
    if missed.any():
        i, k = np.argwhere(missed.T)[0]
        linear, angular = np.split(error[k, i] / space.weights, [3])
        raise SolveError(
            f"the arm cannot make this motion {label(i)}: its tool has {space.rank} degrees of "
            f"freedom, and the nearest {rate_name(k + 1)} is {np.linalg.norm(linear):.3g} "
            f"{unit(k + 1, False)} and {np.linalg.norm(angular):.3g} {unit(k + 1, True)} off."
        )


def _check_rounding(
    space: TaskSpace, parts: Array, linearisation: Linearisation, twists: Array, label: SampleLabel
) -> None:
    """Refuse rates that are mostly rounding. Near a singularity, each order magnifies it again."""
    regularity = linearisation.regularity
    near = np.flatnonzero(regularity ** (len(twists) + 1) < 1 / _HARMLESS_GROWTH)
    if not len(near) or not len(twists):
        return
    # Where the joints would be if the pose were off by one rounding error.
    weakest_direction = linearisation.vt[near, -1]
    q = parts[0, near] + weakest_direction * (_POSE_ROUNDING / regularity[near, None])
    other, _ = _joint_rates(space, q, space.linearise(q), twists[:, near])
    change = np.abs(other - parts[:, near])[1:].max(axis=2) / _rate_sizes(parts[:, near])
    if (change > _RATE_TOLERANCE).any():
        i, k = np.argwhere(change.T > _RATE_TOLERANCE)[0]
        raise SolveError(
            f"the arm is too near a singularity {label(near[i])}: its Jacobian's smallest singular "
            f"value is {regularity[near[i]]:.1e} of its largest, and rounding alone changes "
            f"the joints' {rate_name(k + 1)} by {change[k, i]:.1e} of its size."
        )
