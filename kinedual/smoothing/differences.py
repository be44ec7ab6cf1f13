"""Divided differences of rows at any times, as estimates of a derivative.

For any k + 1 rows, k! times their divided difference is a weighted mean of the k-th derivative
between the first and the last. It is a sum Σ wᵢ qᵢ, so white noise σ moves it by σ ‖w‖.
"""

from math import factorial

import numpy as np

from ..arguments import Array


def difference_weights(times: Array) -> Array:
    """The weights w of k + 1 rows, whose times run along the first axis."""
    weights = np.full(times.shape, float(factorial(len(times) - 1)))
    for i in range(len(times)):
        for j in range(i):
            apart = times[i] - times[j]
            weights[i] /= apart
            weights[j] /= -apart
    return weights


def divided_differences(t: Array, q: Array, order: int, lag: int = 1) -> tuple[Array, Array]:
    """Σ w q for rows that are `lag` apart, from each row on, (n, joints); and each ‖w‖."""
    count = len(t) - order * lag
    rows = [slice(i * lag, i * lag + count) for i in range(order + 1)]
    weights = difference_weights(np.array([t[part] for part in rows]))
    differences = weights[0][:, None] * q[rows[0]]
    for weight, part in zip(weights[1:], rows[1:], strict=True):
        differences += weight[:, None] * q[part]
    return differences, np.sqrt(np.einsum("in,in->n", weights, weights))


def mean_difference_weights(
    t: Array, firsts: Array, order: int, stride: int
) -> tuple[Array, Array]:
    """The rows and the weights, each (m, rows), of the mean of `stride` differences in a row.

    Each of those takes rows that are `stride` apart, so together they use every row once.
    """
    offsets = np.arange((order + 1) * stride).reshape(order + 1, 1, stride)
    rows = firsts[:, None] + offsets
    weights = difference_weights(t[rows]) / stride
    shape = len(firsts), offsets.size
    return rows.swapaxes(0, 1).reshape(shape), weights.swapaxes(0, 1).reshape(shape)
