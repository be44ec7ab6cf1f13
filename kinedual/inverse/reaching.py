"""Joint values that reach given poses: Newton's method on a batch, kept to one branch."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..arguments import Array
from ..errors import SolveError
from ..geometry.geometry import Geometry
from ..geometry.questions import JACOBIAN, POSE, answer

# Lengths count in units of the arm's reach, so these hold for arms of any size.
REACHED = 1e-9  # The largest error of a pose that counts as reached.
SINGULAR = 1e-5  # The least ratio of the Jacobian's singular values that counts as regular.

_STRIDE = 0.3  # The most that one step of the search may turn a joint, in radians.
_BLOCK_TRAVEL = 0.5  # The most that a joint may turn within a block of a path.
_ROUGH = REACHED / 100  # Enough to follow a path; each state is polished afterwards.
_RANK = SINGULAR / 100  # A singular value below this share in every state is rounding.
_TINY = 1e-300  # Keeps 0 / 0 out of a ratio of singular values.

_EXACT = 1e-15  # An error of a pose that is rounding alone.
_NEARLY_EXACT = 1e-13  # Below this, a Newton step that fails has met rounding: the search ends.
_STALLED = 1e-6  # Above it, the search ends when no step down to this share of Newton's helps.
_DAMPING = 0.01  # Times the squared error: it tames a far guess, and fades near the solution.
_STARTS = 48  # Guesses before a pose counts as out of reach: three for each of 16 branches.
_STATES_FOR_RANK = 16  # Random states, which are not all singular.

_BLOCK_SIZES = (4, 16, 2048)  # The least, the first and the most samples that are tried at once.
_BLOCK_STEPS = 8  # Within a block, Newton's method needs fewer if it converges.
_DRIFT_PASSES = 3  # Each takes most of the remaining self-motion out of a block.
_LINEAR = 0.25  # A step continues a branch if it is within this share of what J predicts.

Place = Callable[[int], str]  # Names a sample in a message.


class Tangent(NamedTuple):
    """The arm linearised at a batch of joint values."""

    pose: Array
    J: Array  # Weighted, and cut to the task's rows.
    u: Array  # Its singular value decomposition, cut to the arm's usual rank.
    s: Array
    vt: Array

    @property
    def regularity(self) -> Array:
        return self.s[:, -1] / np.maximum(self.s[:, 0], _TINY)

    def at(self, index: Array | slice) -> "Tangent":
        return Tangent(*(field[index] for field in self))

    def then(self, other: "Tangent") -> "Tangent":
        return Tangent(*map(np.concatenate, zip(self, other, strict=True)))

    def least_norm(self, twist: Array, damping: Array | float = 0.0) -> Array:
        """J⁺ twist."""
        gain = self.s / (self.s**2 + damping + _TINY)
        return np.einsum("nrj,nr->nj", self.vt, gain * np.einsum("nir,ni->nr", self.u, twist))

    def flips(self, other: "Tangent") -> Array:
        """Whether a singularity lies between each state and the other's, which is close by."""
        return np.linalg.det(self.u.mT @ other.J @ self.vt.mT) < 0


class Search(NamedTuple):
    """Where Newton's method ended."""

    q: Array
    here: Tangent
    error: Array
    lowest: Array  # The least regularity on the way.

    @property
    def reached(self) -> Array:
        return np.linalg.norm(self.error, axis=1) < REACHED


class Task:
    """An arm that has to reach whole poses, or their positions only."""

    def __init__(self, geometry: Geometry, position_only: bool) -> None:
        self.geometry = geometry
        self.rows = 3 if position_only else 6
        self.weights = np.repeat([1 / geometry.reach, 1.0], 3)[: self.rows]

    @cached_property
    def rank(self) -> int:
        """The Jacobian's rank away from singularities: 3 for a planar arm, for instance."""
        s = np.linalg.svd(self.jacobian(self._scattered(_STATES_FOR_RANK)), compute_uv=False)
        if not s.max() > REACHED:
            raise SolveError("the arm cannot make this motion: no joint moves its tool point.")
        return int((s > _RANK * s[:, :1]).sum(axis=1).max())

    def tangent(self, q: Array) -> Tangent:
        pose, J = answer(POSE, self.geometry, q, eager=False), self.jacobian(q)
        u, s, vt = np.linalg.svd(J, full_matrices=False)
        return Tangent(pose, J, u[..., : self.rank], s[:, : self.rank], vt[:, : self.rank])

    def error(self, pose: Array, target: Array) -> Array:
        """The weighted twist from each pose to its target."""
        from scipy.spatial.transform import Rotation

        shift = target[:, :3, 3] - pose[:, :3, 3]
        if self.rows == 3:
            return shift * self.weights
        turn = Rotation.from_matrix(target[:, :3, :3] @ pose[:, :3, :3].mT).as_rotvec()
        return np.hstack([shift, turn]) * self.weights

    def search(
        self,
        target: Array,
        guess: Array,
        leeway: float = 0,
        damping: float = 0,
        steps: int = 200,
        enough: float = _EXACT,
    ) -> Search:
        """Newton's method for each target. Past the leeway it crosses no singularity."""
        guess, gain, live = np.atleast_2d(guess), np.ones(len(target)), np.arange(len(target))
        own = live % len(guess)  # A single guess serves every target.
        here, q, guess = self.tangent(guess).at(own), guess[own], guess[own]
        error, lowest = self.error(here.pose, target), here.regularity
        for _ in range(steps):
            size = np.linalg.norm(error[live], axis=1)
            hopeful = np.where(size < _NEARLY_EXACT, gain[live] == 1, gain[live] > _STALLED)
            going = (size > enough) & hopeful
            live, size = live[going], size[going]
            if not len(live):
                break
            old = here.at(live)
            step = old.least_norm(error[live], damping * size[:, None] ** 2)
            trial = (
                q[live] + step * (gain[live] / np.maximum(self.turn(step) / _STRIDE, 1))[:, None]
            )
            new = self.tangent(trial)
            new_error = self.error(new.pose, target[live])
            strays = old.flips(new) & (self.turn(trial - guess[live]) >= leeway)
            better = (np.linalg.norm(new_error, axis=1) < size) & ~strays
            gain[live] = np.where(better, np.minimum(2 * gain[live], 1), gain[live] / 2)
            for field, value in zip((q, error, *here), (trial, new_error, *new), strict=True):
                field[live[better]] = value[better]
            lowest = np.minimum(lowest, here.regularity)
        return Search(q, here, error, lowest)

    def from_guesses(self, target: Array, guess: Array, place: Place) -> Search:
        """Each target solved alone, on the branch of its guess and clear of singularities."""
        # A guess within one stride of a singularity does not tell which side is meant.
        found = self.search(target, guess, leeway=1.01 * _STRIDE, damping=_DAMPING)
        if not found.reached.all():
            i = int(found.reached.argmin())
            raise self.out_of_reach(target[i], place(i)) or SolveError(
                f"the guess does not converge {place(i)}: on its branch the search ended "
                f"{self.distance(found.error[i])} from the pose. The pose can be reached, "
                "so give a closer q0."
            )
        check_regular(found.here, place)
        return found

    def along_path(self, target: Array, guess: Array, place: Place) -> Array:
        """Each target solved from the one before. A block at a time is tried, then verified."""
        q = np.empty((len(target), self.geometry.dof))
        q[:1] = self.from_guesses(target[:1], guess, place).q
        done, (least, size, most) = 1, _BLOCK_SIZES
        while done < len(target):
            block = self._continuation(target[done : done + size], q[done - 1])
            size = min(2 * size, most) if len(block) == size else max(len(block), least)
            if not len(block):
                block = self._long_step(target[done], q[done - 1], place(done))
                check_regular(self.tangent(block), shifted(place, done))
            q[done : done + len(block)] = block
            done += len(block)
        return q

    def out_of_reach(self, target: Array, place: str) -> SolveError | None:
        """The error for a pose that no search from many starts can reach, or else None."""
        starts = self._scattered(_STARTS)
        found = self.search(np.array([target] * len(starts)), starts, np.inf, _DAMPING, 100)
        if found.reached.any():
            return None
        nearest = self.distance(found.error[np.linalg.norm(found.error, axis=1).argmin()])
        if self.rank < self.rows == 6 and not Task(self.geometry, True).out_of_reach(target, place):
            return SolveError(
                f"the arm cannot make this motion {place}: it reaches the point, but not with this "
                f"orientation. The nearest pose is {nearest} away. Try position_only=True."
            )
        return SolveError(f"the pose {place} is out of reach: the nearest one is {nearest} away.")

    def distance(self, error: Array) -> str:
        """A weighted error in words."""
        metres = f"{np.linalg.norm(error[:3]) * self.geometry.reach:.3g} m"
        return metres if self.rows == 3 else f"{metres} and {np.linalg.norm(error[3:]):.3g} rad"

    def turn(self, change: Array) -> Array:
        """The largest change of an angle in each row."""
        return np.abs(change * self.geometry.angular).max(axis=-1)

    def _continuation(self, target: Array, anchor: Array) -> Array:
        """The solutions for as many of the first targets as surely continue from the anchor."""
        found = self.search(target, anchor, steps=_BLOCK_STEPS, enough=_ROUGH)
        count = _leading(found.reached & (self.turn(found.q - anchor) < _BLOCK_TRAVEL))
        if not count:
            return found.q[:0]
        q = np.vstack([anchor, found.q[:count]])
        for _ in range(_DRIFT_PASSES if self.rank < self.geometry.dof else 0):
            # Take out the self-motion, so that q follows the least-norm velocity.
            step, vt = np.diff(q, axis=0), self.tangent((q[1:] + q[:-1]) / 2).vt
            drift = step - np.einsum("nrj,nri,ni->nj", vt, vt, step)
            found = self.search(target[:count], q[1:] - np.cumsum(drift, axis=0), enough=_ROUGH)
            q[1:] = found.q

        here, step = self.tangent(q[:1]).then(found.here.at(slice(count))), np.diff(q, axis=0)
        before = here.at(slice(-1))
        expected = before.least_norm(self.error(before.pose, target[:count]))
        close = np.abs(step - expected).max(axis=1) <= _LINEAR * np.abs(step).max(axis=1) + REACHED
        sure = found.reached[:count] & close & ~before.flips(here.at(slice(1, None)))
        return q[1 : 1 + _leading(sure & (here.regularity[1:] >= SINGULAR))]

    def _long_step(self, target: Array, anchor: Array, place: str) -> Array:
        """The next solution, when it is too far from the anchor for one Newton step to tell."""
        found = self.search(target[None], anchor)
        ends = self.tangent(np.vstack([anchor, found.q]))
        stride = self.error(ends.pose[:1], target[None])[0]
        # The path between the samples is known only to about the square of their distance, so it
        # may touch a singularity that the search came so near, if the ends are far clearer of it.
        grazed = found.lowest[0] < min(stride @ stride / 4, ends.regularity.min() / 10)
        if found.reached[0] and not grazed:
            return found.q
        raise self.out_of_reach(target, place) or SolveError(
            f"the path meets a singularity {place} or just before: over the last step of "
            f"{self.distance(stride)}, the Jacobian's smallest singular value falls to "
            f"{found.lowest[0]:.1e} of its largest. Move the path away, or sample it more finely."
        )

    def jacobian(self, q: Any) -> Any:
        """The task's rows of the Jacobian, with lengths in units of the reach."""
        J = answer(JACOBIAN, self.geometry, q, eager=False)
        return J[:, : self.rows] * self.weights[:, None]

    def _scattered(self, count: int) -> Array:
        sizes = np.where(self.geometry.angular, np.pi, self.geometry.reach)
        return np.random.default_rng(0).uniform(-sizes, sizes, (count, self.geometry.dof))


def check_regular(here: Tangent, place: Place) -> None:
    """Refuse states at which the joint rates are unbounded or undetermined."""
    singular = here.regularity < SINGULAR
    if singular.any():
        i = int(singular.argmax())
        raise SolveError(
            f"the arm is at a singularity {place(i)}: its Jacobian's smallest singular value "
            f"is {here.regularity[i]:.1e} of its largest, and {SINGULAR:g} is the least that "
            "gives sound joint rates. Move the path away from it."
        )


def shifted(place: Place, offset: int) -> Place:
    """The names of samples that are counted from the offset."""
    return lambda i: place(offset + i)


def _leading(flags: Array) -> int:
    """How many flags are set before the first that is not."""
    return int(np.logical_and.accumulate(flags).sum())
