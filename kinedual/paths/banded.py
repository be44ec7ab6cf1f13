"""What both interior-point methods need: banded solves, and the step to the edge."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ..arguments import Array

TO_THE_EDGE = 0.99  # A step uses up at most this share of the room that is left.


def bands_of(blocks: Array, places: Array) -> Array:
    """The lower bands of a sum of symmetric blocks, each on its own run of rows and columns."""
    size, width = places[-1, -1] + 1, places.shape[1]
    i, j = np.tril_indices(width)
    index = ((i - j) * size + places[:, j]).ravel()
    return np.bincount(index, blocks[:, i, j].ravel(), width * size).reshape(width, size)


def solver(bands: Array) -> Callable[[Array], Array] | None:
    """A solver for this matrix, which it may change; or None if that is not positive definite."""
    from scipy.linalg import LinAlgError, cho_solve_banded, cholesky_banded

    bands[0, bands[0] == 0] = 1  # An unknown that nothing depends on stays as it is.
    for stiffening in (1e-15, 1e-12, 1e-9):  # Against rounding, where some cells are very short.
        bands[0] *= 1 + stiffening
        try:
            factor = cholesky_banded(bands, lower=True, check_finite=False), True
        except LinAlgError:
            continue
        return partial(cho_solve_banded, factor, check_finite=False)
    return None


def longest(room: Array, rise: Array, bend: Array | None = None) -> float:
    """The longest step, up to 1, with step · rise + step² · bend within the room everywhere."""
    need = rise if bend is None else (rise + np.sqrt(rise**2 + 4 * bend * room)) / 2
    return 1 / max(float((need / room).max()), 1)
