"""The Lie product of screws, and Leibniz's rule for products of things that move."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from math import comb
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ..arguments import Array, vectors

if TYPE_CHECKING:
    from spatialmath import Twist3


def lie_product(a: ArrayLike | Twist3, b: ArrayLike | Twist3) -> Array:
    """The Lie product [a, b] of two screws.

    Args:
        a: (v, ω) of shape (..., 6), or a Twist3.
        b: Another, in the same frame and units. Batch axes broadcast.

    Returns:
        (ωₐ × v_b − ω_b × vₐ, ωₐ × ω_b), (..., 6).

    Raises:
        InputError: The shapes do not fit.
    """
    first, second = vectors([getattr(a, "S", a), getattr(b, "S", b)], ["a", "b"], 6)
    va, wa = np.split(first, 2, axis=-1)
    vb, wb = np.split(second, 2, axis=-1)
    return np.concatenate([np.cross(wa, vb) - np.cross(wb, va), np.cross(wa, wb)], axis=-1)


def product_rate(
    times: Callable[[Array, Array], Array], a: Sequence[Array], b: Sequence[Array], n: int
) -> Array:
    """The n-th time derivative of a product, from those of its two factors."""
    return np.sum([comb(n, k) * times(a[k], b[n - k]) for k in range(n + 1)], axis=0)
