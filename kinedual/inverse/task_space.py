"""The equations of inverse kinematics: what the tool must reach, and how the joints move it.

Lengths count in units of the arm's reach. So they compare with angles, and each tolerance in this
package holds for an arm of any size. A twist or a Jacobian in those units is called weighted.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..arguments import Array
from ..errors import SolveError
from ..geometry.computations import JACOBIAN, POSE
from ..geometry.geometry import Geometry

REACHED = 1e-9  # The largest error of a pose that counts as reached.
SINGULAR = 1e-5  # The least ratio of the Jacobian's singular values that counts as regular.

_RANK = SINGULAR / 100  # A singular value below this share in every state is rounding.
_STATES_FOR_RANK = 16  # Random states, which are not all singular.
_TINY = 1e-300  # Keeps 0 / 0 out of a ratio of singular values.

# From the index of a sample to the words for it in a message, such as "at t = 0.5 s".
SampleLabel = Callable[[int], str]


class Linearisation(NamedTuple):
    """The tool's pose and the Jacobian at each of n joint values."""

    pose: Array
    J: Array  # Weighted, and cut to the rows of the task space.
    u: Array  # Its singular value decomposition, cut to the arm's usual rank.
    s: Array
    vt: Array

    @property
    def regularity(self) -> Array:
        """The smallest singular value over the largest. It is 0 at a singularity."""
        return self.s[:, -1] / np.maximum(self.s[:, 0], _TINY)

    def select(self, index: Array | slice) -> "Linearisation":
        return Linearisation(*(field[index] for field in self))

    def followed_by(self, other: "Linearisation") -> "Linearisation":
        return Linearisation(*(np.concatenate(pair) for pair in zip(self, other, strict=True)))

    def assign(self, index: Array, other: "Linearisation") -> None:
        """Replace the states at the index with the other's."""
        for field, values in zip(self, other, strict=True):
            field[index] = values

    def least_norm(self, twist: Array, damping: Array | float = 0.0) -> Array:
        """J⁺ twist: the smallest motion of the joints that gives each weighted twist."""
        gain = self.s / (self.s**2 + damping + _TINY)
        return np.einsum("nrj,nr->nj", self.vt, gain * np.einsum("nir,ni->nr", self.u, twist))

    def crosses_singularity(self, other: "Linearisation") -> Array:
        """Whether a singularity lies between each state and the other's, which is close by."""
        return np.linalg.det(self.u.mT @ other.J @ self.vt.mT) < 0


class TaskSpace:
    """An arm's tool coordinates that have to be met: its whole pose, or its position only."""

    def __init__(self, geometry: Geometry, position_only: bool) -> None:
        self.geometry = geometry
        self.position_only = position_only
        self.dimension = 3 if position_only else 6
        self.weights = np.repeat([1 / geometry.reach, 1.0], 3)[: self.dimension]

    @cached_property
    def rank(self) -> int:
        """The Jacobian's rank away from singularities: 3 for a planar arm, for instance."""
        s = np.linalg.svd(self.jacobian(self.random_joints(_STATES_FOR_RANK)), compute_uv=False)
        if not s.max() > REACHED:
            raise SolveError("the arm cannot make this motion: no joint moves its tool point.")
        return int((s > _RANK * s[:, :1]).sum(axis=1).max())

    def jacobian(self, q: Any) -> Any:
        """The weighted Jacobians, (n, dimension, dof), at plain joint values or a Dual."""
        J = JACOBIAN(self.geometry, q, in_advance="never")
        return J[:, : self.dimension] * self.weights[:, None]

    def linearise(self, q: Array) -> Linearisation:
        pose = POSE(self.geometry, q, in_advance="never")
        J = self.jacobian(q)
        u, s, vt = np.linalg.svd(J, full_matrices=False)
        return Linearisation(pose, J, u[..., : self.rank], s[:, : self.rank], vt[:, : self.rank])

    def error(self, pose: Array, target: Array) -> Array:
        """The weighted twist from each pose to its target."""
        from scipy.spatial.transform import Rotation

        shift = target[:, :3, 3] - pose[:, :3, 3]
        if self.position_only:
            return shift * self.weights
        turn = Rotation.from_matrix(target[:, :3, :3] @ pose[:, :3, :3].mT).as_rotvec()
        return np.hstack([shift, turn]) * self.weights

    def describe_error(self, error: Array) -> str:
        """One weighted error in metres and radians, for a message."""
        metres = f"{np.linalg.norm(error[:3]) * self.geometry.reach:.3g} m"
        if self.position_only:
            return metres
        return f"{metres} and {np.linalg.norm(error[3:]):.3g} rad"

    def largest_turn(self, change: Array) -> Array:
        """The largest change of an angle in each row of changes to the joints."""
        return np.abs(change * self.geometry.angular).max(axis=-1)

    def random_joints(self, count: int) -> Array:
        """Joint values from all over the joint space, the same at every call."""
        sizes = np.where(self.geometry.angular, np.pi, self.geometry.reach)
        return np.random.default_rng(0).uniform(-sizes, sizes, (count, self.geometry.dof))


def check_regular(linearisation: Linearisation, label: SampleLabel) -> None:
    """Refuse states at which the joint rates are unbounded or undetermined."""
    regularity = linearisation.regularity
    singular = regularity < SINGULAR
    if singular.any():
        i = int(singular.argmax())
        raise SolveError(
            f"the arm is at a singularity {label(i)}: its Jacobian's smallest singular value "
            f"is {regularity[i]:.1e} of its largest, and {SINGULAR:g} is the least that "
            "gives sound joint rates. Move the path away from it."
        )


def label_from(label: SampleLabel, first: int) -> SampleLabel:
    """The labels of a batch that starts at this sample."""
    return lambda i: label(first + i)
