"""Products and inverses of moving frames, by Leibniz's rule. The parts are arrays or Duals."""

from typing import Any, NamedTuple

import numpy as np

from ..dual.series import Parts, leibniz, plus, product
from .transforms import cross_term


class FrameParts(NamedTuple):
    """A frame and its time derivatives."""

    point: Parts  # From the position on, each (..., 3).
    omega: Parts  # One fewer.
    rotation: Any  # Its value alone, (..., 3, 3).

    def rotation_parts(self) -> Parts:
        """R, Ṙ, …, from Ṙ = [ω]× R."""
        spin = [cross_term(part)[..., :3, :3] for part in self.omega]
        R = [self.rotation]
        for n in range(len(spin)):
            R.append(leibniz(spin, R, n, np.matmul))
        return R


def compose(a: FrameParts, b: FrameParts) -> FrameParts:
    """The frame b, which is given in a, in the parent of a. Both have one order."""
    R = a.rotation_parts()
    point = plus(a.point, product(R, b.point, _turned))
    omega = plus(a.omega, product(R, b.omega, _turned))
    return FrameParts(point, omega, a.rotation @ b.rotation)


def invert(a: FrameParts) -> FrameParts:
    """The parent of a frame, as the frame sees it."""
    back = [part.swapaxes(-1, -2) for part in a.rotation_parts()]
    point = [-part for part in product(back, a.point, _turned)]
    omega = [-part for part in product(back, a.omega, _turned)]
    return FrameParts(point, omega, back[0])


def _turned(matrix: Any, vector: Any) -> Any:
    return (matrix @ vector[..., None])[..., 0]
