"""Forward finite differences, as in the paper: a yardstick for the dual numbers."""

import warnings
from collections import defaultdict
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cache
from math import comb, floor, log2, prod
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..arguments import Array, finite, positive, whole
from ..errors import InputError, missing_extra, unknown
from .evaluate import Function
from .multilinear import basis_vectors, point_and_vectors

__all__ = ["directional", "partial"]

Precision = Literal["single", "double", "quad"]

_MAX_EVALUATIONS = 10_000_000
_MAX_ACCURACY = 64
_ROUNDING = {"single": 2.0**-24, "double": 2.0**-53, "quad": 2.0**-113}
_WARNING_SHARE = 0.01  # An error above this share of the result is worth a warning.
_PLAUSIBLE = 0.1  # An estimate with less error than this share has at least one true digit.
_NEXT_TO_ZERO = 1e-7  # A derivative below this share of f's own scale has no size to go by.
_HALVINGS = 24  # The search for a step goes down to 6e-8 of its start.
# The steps that an estimate is compared at. The uneven one exposes a wave that fits the grid.
_STEP_RATIOS = (1, 1 / 2, 45 / 64)

# A point of the grid, as the sorted indices of the steps that lead there from q, and its weight.
_Stencil = dict[tuple[int, ...], Fraction]


class _Estimate(NamedTuple):
    value: Array
    error: float  # How far off it may be.
    size: float  # Of the value; or, if that is next to zero, of what would matter for this f.


def partial(
    f: Function,
    q: ArrayLike,
    indices: Sequence[int],
    *,
    step: float | None = None,
    accuracy: int | Sequence[int] = 4,
    precision: Precision = "double",
) -> Array:
    """A partial derivative by forward differences.

    Args:
        f: A pure NumPy function of one point (m,), with a result of any shape `out`.
        q: The point, or a batch of them, (..., m).
        indices: Up to 12 variables, counted from 0: (4, 3, 1) gives ∂³f/∂q₄∂q₃∂q₁.
        step: The grid's spacing, in the units of q. With None, powers of two are tried for the
            least estimated error.
        accuracy: The error falls as step ** accuracy; from 1 to 64. A list gives one for each
            index, and the smallest then rules.
        precision: "single", "double", or "quad" with the extra of that name.

    Returns:
        The estimate, (..., *out). A RuntimeWarning says when its error may be over 1%.

    Raises:
        InputError: An argument is out of range or of the wrong shape, or a step would take over
            ten million evaluations.
    """
    vectors = basis_vectors(q, indices)
    return directional(f, q, *vectors, step=step, accuracy=accuracy, precision=precision)


def directional(
    f: Function,
    q: ArrayLike,
    *vectors: ArrayLike,
    step: float | None = None,
    accuracy: int | Sequence[int] = 4,
    precision: Precision = "double",
) -> Array:
    """Every partial derivative by forward differences, contracted with the vectors.

    Args:
        f: A pure NumPy function of one point (m,), with a result of any shape `out`.
        q: The point, or a batch of them, (..., m).
        *vectors: Up to 12 real directions in the units of q, (..., m). Batch axes broadcast.
        step: The grid's spacing, in the units of q. With None, powers of two are tried for the
            least estimated error.
        accuracy: The error falls as step ** accuracy; from 1 to 64. A list gives one for each
            vector, and the smallest then rules.
        precision: "single", "double", or "quad" with the extra of that name.

    Returns:
        The estimate, (..., *out). A RuntimeWarning says when its error may be over 1%.

    Raises:
        InputError: An argument is out of range or of the wrong shape, or a step would take over
            ten million evaluations.
    """
    point, *directions = point_and_vectors(q, vectors)
    directions = [finite(vector, f"vectors[{i}]") for i, vector in enumerate(directions)]
    orders = _accuracy_orders(accuracy, len(directions))
    step = None if step is None else positive(step, "step")
    dtype = _dtype(precision, np.iscomplexobj(point))
    batch = point.shape[:-1]
    _check_cost(directions, orders, prod(batch))

    results = []
    for i in np.ndindex(batch):
        stencil = _stencil([vector[i] for vector in directions], orders)
        estimate = _estimator(f, point[i].astype(dtype), stencil, len(orders), precision)
        if step is None:
            best = _at_best_step(estimate, orders, precision, abs(point[i]).max())
        else:
            best = estimate(step)
        if not best.error <= _WARNING_SHARE * best.size:
            warnings.warn(
                f"rounding may swamp this finite difference: its error may reach "
                f"{best.error:.1e}. Try another step or precision, or use kd.directional.",
                RuntimeWarning,
                stacklevel=2,
            )
        results.append(best.value)
    return np.reshape(results, (*batch, *np.shape(results)[1:]))[()]


def _accuracy_orders(accuracy: int | Sequence[int], rank: int) -> list[int]:
    """The order of accuracy for each vector."""
    orders: list[object] = list(accuracy) if np.iterable(accuracy) else [accuracy] * rank
    if len(orders) != rank:
        raise InputError(f"accuracy lists {len(orders)} orders, but the rank is {rank}.")
    return [whole(n, "accuracy", 1, _MAX_ACCURACY) for n in orders]


def _dtype(precision: Precision, is_complex: bool) -> Any:
    if precision not in _ROUNDING:
        raise unknown("precision", precision, _ROUNDING)
    if precision != "quad":
        return np.dtype(f"c{precision}" if is_complex else precision)
    if is_complex:
        raise InputError("precision='quad' has no complex numbers; use 'double'.")
    try:
        from numpy_quaddtype import QuadPrecDType
    except ImportError:
        raise missing_extra("precision='quad'", "quad") from None
    return QuadPrecDType()


def _check_cost(vectors: Sequence[Array], orders: Sequence[int], points: int) -> None:
    """Count each partial's own points, or the grid that they share if that is smaller."""
    used = [(vector != 0).reshape(-1, vector.shape[-1]).any(axis=0) for vector in vectors]
    separate = prod(int(mask.sum()) * (n + 1) for mask, n in zip(used, orders, strict=True))
    steps_along_axes = sum(mask * n for mask, n in zip(used, orders, strict=True))
    shared = prod(np.ravel(steps_along_axes + 1).tolist())
    count = points * min(separate, shared)
    if count > _MAX_EVALUATIONS:
        raise InputError(
            f"these finite differences would need {count:.2g} evaluations, over the limit of ten "
            "million. kd.directional gives the exact value in a handful."
        )


@cache
def _forward_weights(n: int) -> list[Fraction]:
    """The weight of f(q + k h), for each k, in δⁿ = Δ − Δ²/2 + Δ³/3 − … to n terms."""
    return [
        sum((Fraction((-1) ** (k + 1) * comb(p, k), p) for p in range(1, n + 1)), Fraction())
        for k in range(n + 1)
    ]


def _stencil(vectors: Sequence[Array], orders: Sequence[int]) -> _Stencil:
    """The product, over the vectors x, of Σᵢ xᵢ δᵢⁿ. Each point of the grid occurs once."""
    stencil: _Stencil = {(): Fraction(1)}
    for vector, n in zip(vectors, orders, strict=True):
        factor = [
            ((i,) * k, Fraction(x) * weight)
            for i, x in enumerate(vector.tolist())
            for k, weight in enumerate(_forward_weights(n))
            if x
        ]
        wider: _Stencil = defaultdict(Fraction, {(): Fraction()})
        for steps, weight in stencil.items():
            for more_steps, factor_weight in factor:
                wider[tuple(sorted(steps + more_steps))] += weight * factor_weight
        stencil = wider
    return stencil


def _round_weights(exact: Sequence[Fraction], dtype: np.dtype[Any]) -> Array:
    """Exact weights in this type. A sum of three doubles has more than quadruple precision."""
    weights = np.zeros(len(exact), dtype)
    rest = exact
    for _ in range(3):
        leading = [float(weight) for weight in rest]
        weights += np.array(leading).astype(dtype)
        rest = [weight - Fraction(x) for weight, x in zip(rest, leading, strict=True)]
    return weights


def _estimator(
    f: Function, q: Array, stencil: _Stencil, rank: int, precision: Precision
) -> Callable[[float], _Estimate]:
    """The finite difference as a function of its step."""
    real = q.real.dtype
    weights = _round_weights(list(stencil.values()), real)

    def value_at(steps: tuple[int, ...], h: Any) -> Array:
        value = np.asarray(f(q + h * np.bincount(steps, minlength=len(q)).astype(real)))
        if precision == "quad" and value.dtype != real and value.dtype.kind in "fc":
            raise InputError(
                f"f returned {value.dtype} under precision='quad', which loses the extra digits. "
                "Use NumPy's functions in it, not those of math, and no float arrays to fill."
            )
        return value

    @cache
    def estimate(step: float) -> _Estimate:
        h = np.array(step).astype(real)
        values = np.array([value_at(steps, h) for steps in stencil])
        # A derivative's weights add up to zero, so f(q) can be taken out, and its rounding too.
        changes = values - values[0] if rank else values
        double = complex if np.iscomplexobj(values) else float
        total = np.asarray((np.moveaxis(changes, 0, -1) * weights).sum(axis=-1)).astype(double)
        sizes = np.abs(values.astype(double)).reshape(len(values), -1).max(axis=1)
        rounding = _ROUNDING[precision] * np.linalg.norm(weights.astype(float) * sizes)
        scale = float(h) ** rank
        least_size = _NEXT_TO_ZERO * sizes.max() / max(1, float(np.abs(q).max())) ** rank
        return _Estimate(
            value=total / scale,
            error=2 * float(rounding) / scale,
            size=max(np.abs(total).max() / scale, least_size),
        )

    return estimate


def _at_best_step(
    estimate: Callable[[float], _Estimate],
    orders: Sequence[int],
    precision: Precision,
    q_size: float,
) -> _Estimate:
    """The estimate at the step where truncation and rounding together are least."""

    @cache
    def with_truncation(step: float) -> _Estimate:
        """The estimate, with its disagreement with those at nearby steps added to its error."""
        try:
            with np.errstate(all="ignore"):
                first, *others = (estimate(step * ratio) for ratio in _STEP_RATIOS)
                truncation = np.max([np.abs(first.value - other.value) for other in others])
                error = first.error + truncation
        except (ValueError, ArithmeticError):  # A trial step may leave f's domain.
            return _Estimate(np.array(np.nan), np.inf, 0)
        return first._replace(error=error if np.isfinite(error) else np.inf)

    def is_plausible(step: float) -> bool:
        return with_truncation(step).error < _PLAUSIBLE * with_truncation(step).size

    def badness(step: float) -> tuple[bool, float]:
        """Any plausible estimate beats any other. Among equals, the smaller error wins."""
        return not is_plausible(step), with_truncation(step).error

    if not orders:
        return estimate(1.0)
    # The best step for a function whose derivatives are all of size one.
    start = 2.0 ** floor(log2(_ROUNDING[precision]) / (len(orders) + min(orders)))
    best = start
    for step in start / 2.0 ** np.arange(1, _HALVINGS + 1):
        best = min(best, float(step), key=badness)
        if best > step and is_plausible(best):
            rounding = estimate(step).error  # It only grows as the step shrinks.
            if rounding > with_truncation(best).error / 4:
                break
    # If no smaller step was better, a larger one may be, up to the scale of q.
    while start <= best < 4 * start * max(q_size, 1) and badness(2 * best) < badness(best):
        best *= 2
    return estimate(best)._replace(error=with_truncation(best).error)
