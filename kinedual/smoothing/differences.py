"""Divided differences of rows at any times, as estimates of a derivative.

For any k + 1 rows, k! times their divided difference is a weighted mean of the k-th derivative
between the first and the last. It is a sum Σ wᵢ qᵢ, so white noise σ moves it by σ ‖w‖.
"""

from collections.abc import Iterator
from itertools import count, islice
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
    return next(islice(differences_by_order(t, q, lag), order, None))


def differences_by_order(t: Array, q: Array, lag: int) -> Iterator[tuple[Array, Array]]:
    """The same for each order from 0 on. Newton's recurrence makes each from the one before."""
    weights = np.ones((1, len(t)))
    yield q, weights[0]
    for order in count(1):
        scale = order / (t[order * lag :] - t[: -order * lag])
        q = q[lag:] - q[:-lag]
        q *= scale[:, None]
        earlier, later = weights[:, :-lag], weights[:, lag:]
        weights = np.empty((order + 1, len(scale)))
        weights[0], weights[-1] = -earlier[0], later[-1]
        np.subtract(later[:-1], earlier[1:], out=weights[1:-1])
        weights *= scale
        yield q, np.sqrt(np.einsum("in,in->n", weights, weights))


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
