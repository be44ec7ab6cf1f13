"""Levenberg and Marquardt's method for a pose, within the joints' ranges, on a kernel.

One step is written on single numbers, and the kernel repeats it. A search is a row of numbers, so
many starts for one pose and one start for many poses are the same work.
"""

from collections.abc import Sequence
from functools import partial
from math import tau
from typing import Any, NamedTuple

import numpy as np

from ..arguments import Array
from ..dual.series import Part, Parts
from ..geometry.frames import frame_jacobians, frame_poses
from ..jit import native
from ..jit.cache import Computation, choose_kernel, open_entry
from ..jit.native import Signature
from ..jit.trace import Trace, trace
from ..jit.unrolling import unroll
from .task_space import REACHED, TaskSpace

SOLVED = REACHED / 10  # A search that ends with less error has found its pose.
MOST_STEPS = 500

_EXACT = 1e-12  # A search ends at this error.
_DAMPING = 0.25  # Its root is this times the error. So no step is longer than 1 / (2 × this).
_LEAST_DAMPING = 1e-14  # That root at no error. It keeps 0 / 0 out of a singular pose.
_WITH_FEW_JOINTS = 1e-6  # The same where the equations are dependent, or rounding would grow.
_PROGRESS = 0.8  # A step that leaves more of the error than this counts as several.
_SLOW_STEP = 4.0
_JUST_OUTSIDE = 1e-13  # A joint that presses on its bound is put this far past it, to show that.


class Box(NamedTuple):
    """Where the joints are to lie. Each field is (..., dof)."""

    lower: Array
    upper: Array
    centre: Array  # An angle is taken within half a turn of this.


def box_near(guess: Array, ranges: Array) -> Box:
    """The ranges, (dof, 2), and of each angle's values in them the nearest to a guess."""
    lower, upper = ranges.T
    half_turn = np.minimum(np.pi, (upper - lower) / 2)
    return Box(lower, upper, np.minimum(np.maximum(guess, lower + half_turn), upper - half_turn))


def free_box(guess: Array) -> Box:
    """No ranges, and each angle the nearest to a guess."""
    unbounded = np.full(guess.shape[-1], np.inf)
    return Box(-unbounded, unbounded, guess)


def nearest_turn(angle: Part, centre: Part) -> Part:
    """The angle, moved by whole turns to within half a turn of the centre."""
    return angle - tau * np.rint((angle - centre) * (1 / tau))


def descend(
    space: TaskSpace, targets: Array, starts: Array, box: Box, steps: int
) -> tuple[Array, Array]:
    """Where each search ends, (..., dof), and the length of its weighted error there.

    The targets are (..., 4, 4), and all batch axes broadcast. No search depends on another.
    """
    dof = space.geometry.dof
    entries = space.geometry.entries.descent.setdefault(space.dimension, [])
    is_alone = starts.shape == (1, dof) and targets.shape == (1, 4, 4)
    if is_alone:
        goal_parts = targets[0], box.lower, box.upper, box.centre.reshape(dof)
        end = native.call(entries, 0, float(steps), (np.inf, starts[0], *goal_parts))
        if end is not None:
            return end[None, 2:], end[1:2]

    batch = np.broadcast(targets[..., 0, 0], starts[..., 0]).shape
    state = np.empty((*batch, 2 + dof), float)
    state[..., 0] = steps
    state[..., 1] = np.inf
    state[..., 2:] = starts
    goal = np.empty((*batch, 16 + 3 * dof), float)
    goal[..., :16] = targets.reshape(*targets.shape[:-2], 16)
    for i, field in enumerate(box):
        goal[..., 16 + i * dof : 16 + (i + 1) * dof] = field

    kernel = choose_kernel(_DESCENT, space, [state], in_advance="always")
    if kernel is None:
        _descend_on_numpy(space, state.reshape(-1, 2 + dof), goal.reshape(-1, 16 + 3 * dof))
    else:
        state = kernel([state, goal]).reshape(state.shape)
    if is_alone:
        signature = Signature([(), (), (dof,), (4, 4), (dof,), (dof,), (dof,)], [(0, (2 + dof,))])
        open_entry(entries, _DESCENT, space, 1, 2 + dof, lambda _: signature)
    return state[..., 2:], state[..., 1]


class _Descent(Computation[TaskSpace]):
    compile_cost = 20_000
    call_cost = 10_000  # Each of its steps is some thousands of calls of NumPy.

    def operations(self, space: TaskSpace, parts: int, length: int) -> int:
        return 250 * max(len(space.geometry.steps), space.geometry.dof)

    def trace(self, space: TaskSpace, parts: int, length: int) -> Trace:
        def step(rows: Sequence[Parts]) -> list[Parts]:
            return [_step(space, rows[0], rows[1], traced=True)]

        return trace(step, [length, 16 + 3 * space.geometry.dof])._replace(repeats=MOST_STEPS)


_DESCENT = _Descent()


def _descend_on_numpy(space: TaskSpace, state: Array, goal: Array) -> None:
    while len(rows := np.flatnonzero(state[:, 0] > 0)):
        with np.errstate(all="ignore"):  # A kernel is as silent.
            columns = _step(space, list(state[rows].T), list(goal[rows].T), traced=False)
        state[rows] = np.transpose(columns)


def _step(space: TaskSpace, state: Parts, goal: Parts, traced: bool) -> Parts:
    """The next state: the steps that are left, the error, and the joints.

    The goal is the target's entries, and then the box.
    """
    dof = space.geometry.dof
    steps_left, last_error, *proposed = state
    lower, upper, centre = (goal[16 + i * dof : 16 + (i + 1) * dof] for i in range(3))
    q, free = [], []
    for j, x in enumerate(proposed):
        if space.periodic[j]:
            x = nearest_turn(x, centre[j])
        q.append(np.where(x < lower[j], lower[j], np.where(x > upper[j], upper[j], x)))
        free.append(np.where(np.equal(q[j], x), 1.0, 0.0))

    if traced:
        (equations,) = unroll(partial(_equations, space), [[*q, *goal[:12]]])
    else:
        equations = np.moveaxis(_equations(space, np.transpose([*q, *goal[:12]])), 0, -1)
    twist = [row[-1] for row in equations]
    error = np.sqrt(_dot(twist, twist))
    least = _LEAST_DAMPING if dof >= space.dimension else _WITH_FEW_JOINTS
    change = _damped_solution(equations, free, _DAMPING * error + least)

    cost = np.where(error < _PROGRESS * last_error, 1.0, _SLOW_STEP)
    steps_then = np.where(error > _EXACT, steps_left - cost, 0.0)
    after = [steps_then, error]
    for j, scale in enumerate(space.joint_scales.tolist()):
        move = np.where(free[j], change[j], np.sign(change[j]) * _JUST_OUTSIDE) * scale
        after.append(np.where(steps_then > 0, q[j] + move, q[j]))
    return [np.where(steps_left > 0, new, old) for new, old in zip(after, state, strict=True)]


def _equations(space: TaskSpace, x: Any) -> Any:
    """[J | error], from the joints and the target's top three rows. A slide counts in reaches."""
    chain = space.geometry.along_z
    q = x[..., : chain.dof]
    target = x[..., chain.dof :].reshape(*x.shape[:-1], 3, 4)
    pose = frame_poses(chain, q)
    J = space.in_task_rows(frame_jacobians(chain, q), pose) * space.joint_scales
    return np.concatenate([J, space.error(pose, target)[..., None]], axis=-1)


def _damped_solution(equations: Array, free: Parts, damping: Part) -> Parts:
    """Jᵀ (J Jᵀ + damping²)⁻¹ error, where only the free joints' columns count in J Jᵀ.

    For a joint that is not free, the sign tells which way it is pressed. Gram and Schmidt's method
    on the rows of [J | damping] keeps the digits that J Jᵀ would lose near a singularity.
    """
    dof, count = len(free), len(equations)
    solution: Parts = [0.0] * dof
    done: list[
        tuple[Parts, Parts]
    ] = []  # Each orthogonal row, and what takes its share of another.
    for i, (*slopes, error) in enumerate(equations):
        row = [*slopes, *(damping if k == i else 0.0 for k in range(count)), error]
        for earlier, share_of in done:
            share = _dot(share_of, row)
            row = [a - share * b for a, b in zip(row, earlier, strict=True)]
        counted = [*(a * b for a, b in zip(free, row, strict=False)), *row[dof:-1]]
        scale = 1 / _dot(counted, row)
        done.append((row, [scale * a for a in counted]))
        solution = [x + scale * row[-1] * a for x, a in zip(solution, row, strict=False)]
    return solution


def _dot(a: Parts, b: Parts) -> Part:
    """Over the length of the shorter."""
    return sum(x * y for x, y in zip(a, b, strict=False))
