"""Time derivatives of a function, by the Taylor method and by Faà di Bruno's formula."""

from collections import Counter
from collections.abc import Iterator, Sequence
from math import factorial, prod
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from ..arguments import Array, numbers, state_parts
from ..dual import Dual
from ..errors import InputError, unknown
from ..jit import native
from .compiled import Compiled
from .evaluate import Function, evaluate
from .multilinear import MAX_RANK, directional

Method = Literal["taylor", "directional"]
METHODS: tuple[Method, ...] = get_args(Method)


def derivatives(f: Function, x: ArrayLike, order: int = 4) -> Array:
    """f(x), f'(x), f''(x), … for a function of one scalar.

    Args:
        f: A pure NumPy function of one scalar, with a result of any shape `out`.
        x: Where to evaluate it: a number, or an array of any shape.
        order: The highest derivative, from 0 to 64.

    Returns:
        The value and the derivatives, (order + 1, *x.shape, *out).

    Raises:
        InputError: x is not plain numbers, or the order is out of range.
    """
    variable = Dual.variable(numbers(x, "x"), order)
    return evaluate(f, list(variable.parts), point_ndim=0)


def kinematics(
    f: Function,
    q: ArrayLike,
    *rates: ArrayLike,
    order: int | None = None,
    method: Method = "taylor",
) -> Array:
    """f(q) and its time derivatives, as q moves.

    Args:
        f: A pure NumPy function of one point (m,), with a result of any shape `out`.
        q: The point, or a batch of them, (..., m).
        *rates: q̇, q̈, …, each (..., m), in the units of q per s, s², …. Batch axes broadcast.
        order: The highest derivative, up to 64. It defaults to the number of rates, and rates
            that are not given are zero.
        method: "taylor", or "directional" for Faà di Bruno's formula, up to order 12.

    Returns:
        The value and the time derivatives, (order + 1, ..., *out).

    Raises:
        InputError: The shapes do not fit, an argument is a Dual, or an option is out of range.
    """
    if method not in METHODS:
        raise unknown("method", method, METHODS)
    if method == "taylor" and isinstance(f, Compiled):
        result = native.call(f.state_entries, len(rates) if order is None else order, q, rates)
        if result is not None:
            return result

    parts = state_parts(q, rates, order)
    if method == "directional":
        return _faa_di_bruno(f, parts)
    result = evaluate(f, parts, point_ndim=1)
    is_one_real_state = parts[0].ndim == 1 and all(part.dtype == float for part in parts)
    if is_one_real_state and isinstance(f, Compiled):
        f.open_state_entry(parts, result.shape)
    return result


def _faa_di_bruno(f: Function, q: Sequence[Array]) -> Array:
    if len(q) - 1 > MAX_RANK:
        raise InputError(
            f"order {len(q) - 1} is over the directional method's rank limit of {MAX_RANK}; "
            "use method='taylor'."
        )
    result = []
    for n in range(len(q)):
        total: Array | float = 0.0
        for partition in _partitions(n, n):
            rates = [q[k] for k in partition]
            total = total + _coefficient(partition) * directional(f, q[0], *rates)
        result.append(total)
    return np.stack(result)


def _partitions(n: int, largest: int) -> Iterator[tuple[int, ...]]:
    """The ways to write n as a sum of positive integers, none above the largest."""
    if n == 0:
        yield ()
    for first in range(min(n, largest), 0, -1):
        yield from ((first, *rest) for rest in _partitions(n - first, first))


def _coefficient(partition: tuple[int, ...]) -> int:
    """Faà di Bruno's n! / Π (m_k! · k!^m_k), where the part k occurs m_k times."""
    repeats = Counter(partition).items()
    return factorial(sum(partition)) // prod(factorial(m) * factorial(k) ** m for k, m in repeats)
