"""Joint values that reach given poses, by Newton's method on a batch."""

from typing import NamedTuple

import numpy as np

from ..arguments import Array
from ..errors import SolveError
from .task_space import REACHED, Linearisation, SampleLabel, TaskSpace, check_regular

_MAX_TURN = 0.3  # The most that one step may turn a joint, in radians.
_EXACT = 1e-15  # An error of a pose that is rounding alone.
_NEARLY_EXACT = 1e-13  # Below this, a Newton step that fails has met rounding: the search ends.
_STALLED = 1e-6  # Above it, the search ends when no step down to this share of Newton's helps.
_DAMPING = 0.01  # Times the squared error: it tames a far guess, and fades near the solution.
_STARTS = 48  # Guesses before a pose counts as out of reach: three for each of 16 branches.


class NewtonResult(NamedTuple):
    """Where Newton's method ended, for each target."""

    q: Array
    linearisation: Linearisation
    error: Array  # The weighted twist that is left.
    least_regularity: Array  # On the way there.

    @property
    def reached(self) -> Array:
        return np.linalg.norm(self.error, axis=1) < REACHED


def newton_search(
    space: TaskSpace,
    targets: Array,
    guesses: Array,
    *,
    crossing_radius: float = 0,
    damping: float = 0,
    max_steps: int = 200,
    tolerance: float = _EXACT,
) -> NewtonResult:
    """Newton's method for each target pose, from its own guess or from one for all.

    A step that does not lower the error is halved. So is one that crosses a singularity, and thus
    changes the branch, unless it ends within `crossing_radius` radians of the guess.
    """
    guesses = np.atleast_2d(guesses)
    active = np.arange(len(targets))  # The targets that are still searched for.
    guess_of_target = active % len(guesses)
    start = guesses[guess_of_target]
    q = start.copy()
    current = space.linearise(guesses).select(guess_of_target)
    error = space.error(current.pose, targets)
    least_regularity = current.regularity
    step_share = np.ones(len(targets))

    for _ in range(max_steps):
        size = np.linalg.norm(error[active], axis=1)
        share = step_share[active]
        can_improve = np.where(size < _NEARLY_EXACT, share == 1, share > _STALLED)
        goes_on = (size > tolerance) & can_improve
        if not goes_on.any():
            break
        active, size, share = active[goes_on], size[goes_on], share[goes_on]

        before = current.select(active)
        step = before.least_norm(error[active], damping * size[:, None] ** 2)
        excess = np.maximum(space.largest_turn(step) / _MAX_TURN, 1)
        trial = q[active] + step * (share / excess)[:, None]
        after = space.linearise(trial)
        new_error = space.error(after.pose, targets[active])

        may_cross = space.largest_turn(trial - start[active]) < crossing_radius
        leaves_branch = before.crosses_singularity(after) & ~may_cross
        better = (np.linalg.norm(new_error, axis=1) < size) & ~leaves_branch
        step_share[active] = np.where(better, np.minimum(2 * share, 1), share / 2)
        moved = active[better]
        q[moved] = trial[better]
        error[moved] = new_error[better]
        current.assign(moved, after.select(better))
        least_regularity = np.minimum(least_regularity, current.regularity)
    return NewtonResult(q, current, error, least_regularity)


def solve_poses(
    space: TaskSpace, targets: Array, guesses: Array, label: SampleLabel
) -> NewtonResult:
    """Each target solved alone, on the branch of its guess and clear of singularities."""
    # A guess within one step of a singularity does not tell which side is meant.
    one_step = 1.01 * _MAX_TURN
    found = newton_search(space, targets, guesses, crossing_radius=one_step, damping=_DAMPING)
    if not found.reached.all():
        i = int(found.reached.argmin())
        raise out_of_reach_error(space, targets[i], label(i)) or SolveError(
            f"the guess does not converge {label(i)}: on its branch the search ended "
            f"{space.describe_error(found.error[i])} from the pose. The pose can be reached, "
            "so give a closer q0."
        )
    check_regular(found.linearisation, label)
    return found


def out_of_reach_error(
    space: TaskSpace, target: Array, where: str, advice: str = " Try position_only=True."
) -> SolveError | None:
    """The error for a pose that no search from many starts can reach, or else None."""
    starts = space.random_joints(_STARTS)
    targets = np.array([target] * len(starts))
    found = newton_search(
        space, targets, starts, crossing_radius=np.inf, damping=_DAMPING, max_steps=100
    )
    if found.reached.any():
        return None
    best = np.linalg.norm(found.error, axis=1).argmin()
    distance = space.describe_error(found.error[best])
    if not space.position_only and space.rank < space.dimension:
        positions = TaskSpace(space.geometry, position_only=True)
        if out_of_reach_error(positions, target, where) is None:
            return SolveError(
                f"the arm cannot make this motion {where}: it reaches the point, but not with this "
                f"orientation. The nearest pose is {distance} away.{advice}"
            )
    return SolveError(f"the pose {where} is out of reach: the nearest one is {distance} away.")
