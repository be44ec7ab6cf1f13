"""The linear algebra of an interior-point method on a banded matrix: its solves and its steps."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ..arguments import Array

TO_THE_EDGE = 0.99  # A step uses up at most this share of the distance to a bound.


def bands_of(blocks: Array, places: Array) -> Array:
    """The lower bands of a sum of symmetric blocks, as SciPy's banded solvers take them.

    Block k, (width, width), lies on the rows and columns `places[k]`, which are consecutive.
    """
    size = places[-1, -1] + 1
    width = places.shape[1]
    row, column = np.nonzero(np.tri(width, dtype=bool))
    flat_index = (row - column) * size + places[:, column]
    sums = np.bincount(flat_index.ravel(), blocks[:, row, column].ravel(), width * size)
    return sums.reshape(width, size)


def banded_solver(bands: Array) -> Callable[[Array], Array] | None:
    """The function that solves A x = b, or None if A is not positive definite.

    `bands` holds A's diagonal and lower bands. The diagonal may be changed in place.
    """
    from scipy.linalg import LinAlgError, cho_solve_banded, cholesky_banded

    diagonal = bands[0]
    diagonal[diagonal == 0] = 1  # An unknown that nothing depends on stays as it is.
    # Where some pieces are very short, rounding can make the matrix seem indefinite.
    for regularisation in (1e-15, 1e-12, 1e-9):
        diagonal *= 1 + regularisation
        try:
            factor = cholesky_banded(bands, lower=True, check_finite=False)
        except LinAlgError:
            continue
        return partial(cho_solve_banded, (factor, True), check_finite=False)
    return None


def longest_step(room: Array, rise: Array, bend: Array | None = None) -> float:
    """The longest step h, up to 1, for which h · rise + h² · bend ≤ room in every element."""
    if bend is None:
        inverse_steps = rise / room
    else:
        inverse_steps = (rise + np.sqrt(rise**2 + 4 * bend * room)) / 2 / room
    return 1 / max(float(inverse_steps.max()), 1)
