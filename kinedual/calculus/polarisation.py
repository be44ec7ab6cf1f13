"""Polarisation: a derivative along several vectors, from derivatives along single directions."""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import product
from math import comb, factorial, gcd, prod

import numpy as np

from ..arguments import Array
from ..jit.polarised import Polarisation
from .evaluate import ELEMENTS_AT_ONCE

_SHORT_ROW = 12


def count_repeats(vectors: Sequence[Array]) -> tuple[list[Array], tuple[int, ...]]:
    """The distinct vectors, and how often each occurs. The most frequent come first."""
    distinct: list[Array] = []
    repeats: list[int] = []
    for vector in vectors:
        for i, earlier in enumerate(distinct):
            # One element tells most vectors apart, in a fraction of the time.
            may_be_equal = not vector.size or earlier.item(-1) == vector.item(-1)
            if may_be_equal and np.array_equal(earlier, vector):
                repeats[i] += 1
                break
        else:
            distinct.append(vector)
            repeats.append(1)
    order = sorted(range(len(distinct)), key=repeats.__getitem__, reverse=True)
    return [distinct[i] for i in order], tuple(repeats[i] for i in order)


@lru_cache(maxsize=512)
def polarisation_of(repeats: tuple[int, ...]) -> Polarisation:
    """Rows c, and weights such that d_r = Σ weight · d_r(w, …, w), where w = Σ cᵢ xᵢ.

    The identity sums over a sign for each of the r vectors. Choices of signs that give parallel
    directions are merged here, since d_r(g w, …, g w) = gʳ d_r(w, …, w).
    """
    rank = sum(repeats)
    weights: Counter[tuple[int, ...]] = Counter()
    # Of the m copies of each distinct vector, k get a minus sign.
    for negatives in product(*(range(m + 1) for m in repeats)):
        c = [m - 2 * k for m, k in zip(repeats, negatives, strict=True)]
        if not any(c):
            continue
        # Parallel directions become one: the shortest in whole numbers that starts out positive.
        first_nonzero = next(ci for ci in c if ci)
        g = gcd(*c) if first_nonzero > 0 else -gcd(*c)
        direction = tuple(ci // g for ci in c)
        ways = prod(map(comb, repeats, negatives))
        weights[direction] += (-1) ** sum(negatives) * ways * g**rank
    kept = {c: weight / (2**rank * factorial(rank)) for c, weight in weights.items() if weight}
    return Polarisation(repeats, np.array(list(kept), float), list(kept.values()))


def unit_stack(point: Array, vectors: Sequence[Array]) -> tuple[Array, Array]:
    """The point and the vectors in one array, and the sizes by which the vectors were divided.

    Polarisation cancels badly unless the vectors have one size.
    """
    stack = np.array([point, *vectors])
    units = stack[1:]
    # NumPy is slow to reduce many short rows, unless their columns lie together in memory.
    sizes = np.abs(units, order="F" if point.shape[-1] <= _SHORT_ROW else "C").max(axis=-1)
    units /= np.where(sizes, sizes, 1.0)[..., None]
    return stack, sizes


def scaled_back(derivative: Array, sizes: Array, repeats: tuple[int, ...]) -> Array:
    """The derivative along the vectors as they were given, from that along the unit ones."""
    out_ndim = derivative.ndim - (sizes.ndim - 1)
    sizes = sizes.reshape(sizes.shape + (1,) * out_ndim)
    has_zero = np.count_nonzero(sizes) < sizes.size
    for size, count in zip(sizes, repeats, strict=True):
        if has_zero:
            derivative = np.where(size == 0, 0, derivative)  # A zero vector gives 0, even of NaN.
        derivative = size**count * derivative
    return derivative


def lines(
    stack: Array, polarisation: Polarisation
) -> Iterator[tuple[Sequence[float], list[Array]]]:
    """The weights and the parts of q + ε₁ w, for several directions w at a time."""
    point, vectors = stack[0], stack[1:]
    step = max(1, ELEMENTS_AT_ONCE // max(point.size, 1))
    for first in range(0, len(polarisation.weights), step):
        batch = slice(first, first + step)
        w = np.tensordot(polarisation.coefficients[batch], vectors, 1)
        zeros = [np.broadcast_to(0.0, w.shape)] * (polarisation.rank - 1)
        yield polarisation.weights[batch], [np.broadcast_to(point, w.shape), w, *zeros]
