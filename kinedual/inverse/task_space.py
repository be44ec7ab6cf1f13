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
from ..jit.cache import InAdvance
from ..poses.exponential import rotation_vector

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
    """An arm's tool coordinates that have to be met: its pose, its position, or that and its z.

    `error` and `in_task_rows` take any batch, and a kernel can trace them.
    """

    def __init__(
        self,
        geometry: Geometry,
        position_only: bool,
        free_spin: bool = False,
        in_advance: InAdvance = "never",
    ) -> None:
        self.geometry = geometry
        self.in_advance = in_advance  # For the kernels of its poses and Jacobians.
        self.position_only = position_only
        self.free_spin = free_spin and not position_only
        self.dimension = 3 if position_only else 5 if free_spin else 6
        self.weights = np.repeat([1 / geometry.reach, 1.0], 3)[: self.dimension]
        self.key = geometry.key + bytes([self.dimension])
        # For each coordinate: the size of a large change, and whether a whole turn is none.
        self.joint_scales = np.where(geometry.angular, 1.0, geometry.reach)
        self.periodic = np.array(geometry.angular)
        self.moves_tool = np.zeros(geometry.dof, bool)
        for step in geometry.steps:
            self.periodic[step.coordinate] &= step.periodic
            self.moves_tool[step.coordinate] = True

    @cached_property
    def rank(self) -> int:
        """The Jacobian's rank away from singularities: 3 for a planar arm, for instance."""
        s = np.linalg.svd(self.jacobian(self.random_joints(_STATES_FOR_RANK)), compute_uv=False)
        if not s.max() > REACHED:
            raise SolveError("the arm cannot make this motion: no joint moves its tool point.")
        return int((s > _RANK * s[:, :1]).sum(axis=1).max())

    @cached_property
    def has_spare_joints(self) -> bool:
        """Whether the joints can move while the task stays met."""
        return bool(self.rank < self.moves_tool.sum())

    def pose(self, q: Any) -> Any:
        """The tool's poses, (n, 4, 4)."""
        return POSE(self.geometry, q, in_advance=self.in_advance)

    def jacobian(self, q: Any) -> Any:
        """The weighted Jacobians, (n, dimension, dof), at plain joint values or a Dual."""
        J = JACOBIAN(self.geometry, q, in_advance=self.in_advance)
        return self.in_task_rows(J, self.pose(q) if self.free_spin else None)

    def in_task_rows(self, J: Any, pose: Any) -> Any:
        """A Jacobian's weighted rows. With the spin free, they turn about the tool's x and y."""
        if self.free_spin:
            tilt = pose[..., :3, :2].swapaxes(-1, -2) @ J[..., 3:, :]
            J = np.concatenate([J[..., :3, :], tilt], axis=-2)
        return J[..., : self.dimension, :] * self.weights[:, None]

    def linearise(self, q: Array) -> Linearisation:
        pose = self.pose(q)
        J = self.jacobian(q)
        u, s, vt = np.linalg.svd(J, full_matrices=False)
        return Linearisation(pose, J, u[..., : self.rank], s[:, : self.rank], vt[:, : self.rank])

    def error(self, pose: Any, target: Any) -> Any:
        """The weighted twist from each pose to its target."""
        shift = target[..., :3, 3] - pose[..., :3, 3]
        if self.position_only:
            return shift * self.weights
        to_tool = pose[..., :3, :3].swapaxes(-1, -2)
        if self.free_spin:
            turn = _tilt_towards((to_tool @ target[..., :3, 2:3])[..., 0])
        else:
            turn = rotation_vector(target[..., :3, :3] @ to_tool)
        return np.concatenate([shift, turn], axis=-1) * self.weights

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


def _tilt_towards(direction: Any) -> Any:
    """The turn about x and y that takes z to a unit vector. Any way round serves for −z."""
    x, y, z = (direction[..., i, None] for i in range(3))
    sine = np.sqrt(x * x + y * y)
    turn = np.concatenate([-y, x], axis=-1) * (np.arctan2(sine, z) / (sine + _TINY))
    return np.where((sine < REACHED) & (z < 0), np.array([np.pi, 0]), turn)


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


def batch_label(batch: tuple[int, ...]) -> SampleLabel:
    """The labels of the samples of a batch of this shape, by their flat index."""

    def label(i: int) -> str:
        if not batch:
            return "here"
        index = tuple(int(k) for k in np.unravel_index(i, batch))
        return f"at sample {index[0] if len(index) == 1 else index}"

    return label


def label_from(label: SampleLabel, first: int) -> SampleLabel:
    """The labels of a batch that starts at this sample."""
    return lambda i: label(first + i)
