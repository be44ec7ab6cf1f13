"""From a mechanism's driven coordinates to all of them, in the assembly that it has at home."""

from collections.abc import Iterator

import numpy as np

from ..arguments import Array
from ..calculus.continuation import (
    MOST_STEPS,
    Blocked,
    Roots,
    first_root,
    follow,
    times,
)
from ..dual.array import Dual
from ..errors import SolveError
from ..memory import keep_freed_memory
from .closure import Closure
from .loops import Loops, exact_inverse

_POLISHING_STEPS = 12  # Each gains a digit at the least, and as a rule three.
_NEARLY_EXACT = 1e-12
_FIRST_STEP = 0.1  # In scaled driven coordinates.
_ELEMENTS_AT_ONCE = 2**22  # Of the Jacobians that are held while their ways are shared.
_ELEMENTS_IN_CACHE = 2**17


def solve_forward(loops: Loops, driven: Array, like: Dual | None, tool_only: bool) -> Array:
    """The rates of every coordinate, for those of the driven ones. closure.py gives their axes."""
    q = np.zeros((*driven.shape[:-1], loops.geometry.dof))
    q[..., loops.driven] = driven
    lanes = driven.shape[3]
    keep_freed_memory()
    for block in blocks(loops, driven.shape[2], lanes):
        roots = roots_at(loops, driven[0, 0, block].reshape(-1, len(loops.driven)))
        for rows in blocks(loops, len(roots) // lanes, lanes, _ELEMENTS_IN_CACHE):
            values, inverse = polished(loops, roots[rows.start * lanes : rows.stop * lanes])
            states = q[:, :, block][:, :, rows]
            states[0, 0] = values.reshape(states.shape[2:])
            inverse = inverse.reshape(*states.shape[2:4], *inverse.shape[1:])
            states[...] = Closure(loops, like).solve(states, inverse, tool_only)
    return q


def blocks(
    loops: Loops, states: int, lanes: int, elements: int = _ELEMENTS_AT_ONCE
) -> Iterator[slice]:
    """Runs of states whose Jacobians have about so many elements in all."""
    each = lanes * 6 * len(loops.geometry.frames) * loops.geometry.dof
    count = max(1, elements // each)
    return (slice(first, first + count) for first in range(0, states, count))


def home_root(loops: Loops) -> Roots:
    """Where every way starts."""
    x = (loops.home / loops.units)[loops.passive]
    return first_root(loops, x, loops.home[loops.driven], _FIRST_STEP)


def roots_at(loops: Loops, p: Array) -> Roots:
    """The loops, closed at each row of driven values, to which they go straight from home."""
    try:
        return follow(loops, home_root(loops), p)
    except Blocked as blocked:
        way = f"the way from q0 to {loops.describe_driven(blocked.target)}"
        if not blocked.at_singularity:
            raise SolveError(f"{way} takes over {MOST_STEPS:,} steps. Give a nearer q0.") from None
        raise SolveError(
            f"the mechanism meets a singularity near {loops.describe_driven(blocked.p)}, on "
            f"{way}. There it locks, or could change its assembly."
        ) from None


def polished(loops: Loops, roots: Roots) -> tuple[Array, Array]:
    """Every coordinate and J⁺, exact to rounding."""
    x = roots.x
    for _ in range(_POLISHING_STEPS):
        correction = times(roots.inverse, loops.residual(x, roots.p))
        x = x - correction
        if np.abs(correction).max(initial=0) < _NEARLY_EXACT:
            break
    return loops.coordinates(x, roots.p), exact_inverse(roots.inverse, loops.jacobian(x, roots.p))
