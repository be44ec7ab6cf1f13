"""The motion of a state that holds Duals, whose ε is some other variable than time."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from ..arguments import state_names, state_parts
from ..dual.array import Dual, dual_or_plain, is_recorded, leader
from ..poses.motion import Motion, read_only
from .backends import cannot_run
from .geometry import Geometry
from .questions import MOTION, answer, answerer, on_dual


def dual_motion(
    geometry: Geometry, state: Sequence[Any], order: int | None, backend: str, threads: int | None
) -> Motion[Dual]:
    """The motion for q and its rates, of which some are or hold Duals."""
    x = _in_one_row(state, order, geometry.dof)
    if is_recorded(x):
        y = answer(MOTION, geometry, x)
    else:
        own = answerer(MOTION, geometry, x.order + 1, x.shape[-1])
        if backend == "compiled":
            own.compile()
            if own.obstacle or x.dtype != float:
                raise cannot_run(own.obstacle or "the state is complex")
        y = on_dual(own.by_numpy if backend == "numpy" else partial(own, threads=threads), x)

    batch, count = y.shape[:-1], x.shape[-1] // geometry.dof
    vectors: Any = y[..., :-9].reshape(*batch, 2 * count - 1, 3)
    vectors = np.moveaxis(vectors, -2, 0)
    pieces = vectors[:count], vectors[count:], y[..., -9:].reshape(*batch, 3, 3)
    return Motion._of(*map(read_only, pieces))


def _in_one_row(state: Sequence[Any], order: int | None, dof: int) -> Dual:
    """q and its rates up to the order, checked and end to end: (..., (order + 1) · dof)."""
    values = list(map(dual_or_plain, state, state_names(len(state))))
    q, *rates = (np.broadcast_to(0.0, value.shape) for value in values)
    blanks, kind = state_parts(q, rates, order, dof), np.result_type(*(v.dtype for v in values))
    like: Any = leader(values)
    x = np.zeros_like(like, kind, shape=(*blanks[0].shape[:-1], len(blanks) * dof))
    for k, value in enumerate(values[: len(blanks)]):
        x[..., k * dof : (k + 1) * dof] = value
    return leader([x])
