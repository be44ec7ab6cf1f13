"""How a motion depends on the joints' values and rates, from the Jacobian's time derivatives."""

from functools import partial
from math import comb

import numpy as np

from ..dual.series import Parts, minus, product


def motion_gradients(J: Parts, q: Parts) -> Parts:
    """∂[x⁽ⁿ⁾, ω⁽ⁿ⁻¹⁾] / ∂q⁽ᵏ⁾ for k = 0…n, from J (..., 6, dof) and q (..., dof) to order n."""
    n = len(q) - 1
    if J[0].ndim > q[0].ndim + 1:  # It has an axis of links.
        q = [part[..., None, :] for part in q]
    linear = [part[..., :3, :] for part in J]
    angular = [part[..., 3:, :] for part in J]
    omega = product(angular, [part[..., None] for part in q[1:]], np.matmul)
    K = minus(angular[1:], product(omega, angular, partial(np.cross, axis=-2)))  # ∂ω / ∂q

    def gradient(k: int) -> Parts:
        by_value = comb(n - 1, k) * K[n - 1 - k] if k < n else 0.0
        by_rate = comb(n - 1, k - 1) * angular[n - k] if k else 0.0
        return [comb(n, k) * linear[n - k], by_value + by_rate]

    return [np.concatenate(gradient(k), axis=-2) for k in range(n + 1)]
