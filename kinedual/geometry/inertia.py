"""A rigid body's mass, centre and inertia tensor.

Inside, a body is its pseudo-inertia ∫ p pᵀ dm, with p = (x, y, z, 1). A pose T moves that 4×4
matrix J to T J Tᵀ, and bodies that are joined add.
"""

import numpy as np
from numpy.typing import ArrayLike

from ..arguments import Array, finite, read_only_copy
from ..errors import InputError, listing

_ROUNDED = 1e-3  # A rod or a plate is only just possible, and its moments come with few digits.


class Inertia:
    """The mass of a link or a payload, and how it is spread.

    Args:
        mass: In kg.
        center: The centre of mass in the link's frame, (3,), in m.
        tensor: The inertia tensor about that centre, in the link's axes and in kg·m²: (3, 3), or
            its diagonal. Off the diagonal it has −∫ x y dm and so on, as in a URDF. None is a
            point mass.

    Raises:
        InputError: The mass is negative, or no body has this tensor.
    """

    __slots__ = ("_center", "_mass", "_tensor")

    def __init__(
        self, mass: float, center: ArrayLike = (0, 0, 0), tensor: ArrayLike | None = None
    ) -> None:
        self._fill(mass, center, tensor)
        if flaw := flaw_of(self):
            raise InputError(f"{flaw}.")

    def _fill(self, mass: float, center: ArrayLike, tensor: ArrayLike | None) -> "Inertia":
        self._mass = float(finite(mass, "mass", ()))
        self._center = finite(center, "center", (3,)).copy()
        matrix = finite(np.zeros(3) if tensor is None else tensor, "tensor")
        if matrix.shape == (3,):
            matrix = np.diag(matrix)
        if matrix.shape != (3, 3):
            raise InputError(f"tensor must have shape (3, 3) or (3,), not {matrix.shape}.")
        if np.abs(matrix - matrix.T).max() > _ROUNDED * np.abs(matrix).max():
            raise InputError(f"tensor must be symmetric, but is {matrix.tolist()}.")
        self._tensor = (matrix + matrix.T) / 2
        return self

    @property
    def mass(self) -> float:
        """The mass, in kg."""
        return self._mass

    @property
    def center(self) -> Array:
        """The centre of mass, (3,), in m."""
        return read_only_copy(self._center)

    @property
    def tensor(self) -> Array:
        """The inertia tensor about the centre of mass, (3, 3), in kg·m²."""
        return read_only_copy(self._tensor)

    def __repr__(self) -> str:
        return f"Inertia({self._mass}, {self._center.tolist()}, {self._tensor.tolist()})"


def checked_inertia(inertia: object, name: str) -> Inertia | None:
    """The argument, if it is an Inertia or None."""
    if inertia is not None and not isinstance(inertia, Inertia):
        raise InputError(f"{name} must be a kd.Inertia(mass, center, tensor), not {inertia!r}.")
    return inertia


def inertia_as_given(mass: float, center: ArrayLike, tensor: ArrayLike) -> Inertia:
    """A file's numbers, even if no body has them."""
    return Inertia.__new__(Inertia)._fill(mass, center, tensor)


def flaw_of(inertia: Inertia) -> str:
    """Why no body has this inertia; or nothing."""
    if inertia.mass < 0:
        return f"the mass is {inertia.mass:g} kg, and cannot be negative"
    moments = np.linalg.eigvalsh(inertia.tensor)
    if moments[2] - moments[1] - moments[0] > _ROUNDED * moments[2]:
        return (
            f"the tensor has the principal moments {listing(f'{x:.4g}' for x in moments)}, but in "
            "any body the two smaller ones add up to at least the largest"
        )
    return ""


def pseudo_inertia(inertia: Inertia, pose: Array) -> Array:
    """That of a body whose own frame has this pose."""
    about_center = np.zeros((4, 4))
    about_center[:3, :3] = np.trace(inertia.tensor) / 2 * np.eye(3) - inertia.tensor
    center = pose @ [*inertia.center, 1]
    return pose @ about_center @ pose.T + inertia.mass * np.outer(center, center)


def tensor_about_origin(body: Array) -> Array:
    """The inertia tensor of a pseudo-inertia."""
    return np.trace(body[:3, :3]) * np.eye(3) - body[:3, :3]


def inertia_of(body: Array) -> Inertia:
    """The mass, centre and tensor of a pseudo-inertia."""
    mass = body[3, 3]
    center = body[:3, 3] / mass if mass else np.zeros(3)
    about_center = body[:3, :3] - mass * np.outer(center, center)
    return inertia_as_given(mass, center, tensor_about_origin(about_center))
