"""B-splines of degree 7 on even knots, and the banded matrices that they make."""

from functools import cache, lru_cache
from math import comb, factorial
from typing import TYPE_CHECKING

import numpy as np

from ..arguments import Array

if TYPE_CHECKING:
    from scipy.interpolate import BSpline
    from scipy.sparse import csr_array

DEGREE = 7
WIDTH = DEGREE + 1  # The basis functions that are not zero at any one time.
BANDS = WIDTH + 1  # One more, for a penalty on eighth differences.


def spline(coefficients: Array, spacing: float) -> "BSpline":
    """The SciPy spline whose first cell starts at time zero."""
    from scipy.interpolate import BSpline

    knots = spacing * np.arange(-DEGREE, len(coefficients) + 1)
    return BSpline.construct_fast(knots, np.ascontiguousarray(coefficients), DEGREE)


def values_at(coefficients: Array, spacing: float, t: Array, order: int) -> Array:
    """A derivative of the spline at many times. Cell by cell, it is quicker than by de Boor."""
    from scipy.interpolate import PPoly

    windows = np.lib.stride_tricks.sliding_window_view(coefficients, WIDTH, axis=0)
    powers = np.tensordot(_pieces(order)[::-1] / spacing**order, windows, (1, 2))
    return np.asarray(PPoly.construct_fast(powers, np.arange(len(windows) + 1.0))(t / spacing))


def basis_at(t: Array, spacing: float, order: int) -> tuple[Array, Array]:
    """Each time's first basis function, and a derivative of all eight there, (8, n)."""
    cell = (t / spacing).astype(np.int32)
    fraction = t / spacing - cell
    powers = np.ones((WIDTH, len(t)))
    for k in range(1, WIDTH):
        np.multiply(powers[k - 1], fraction, out=powers[k])
    return cell, _pieces(order).T / spacing**order @ powers


@lru_cache(maxsize=64)  # Every joint asks for the same few times.
def rates_at(time: float, spacing: float) -> tuple[int, Array]:
    """The time's first basis function, and all derivatives of the eight there, by order."""
    cell, fraction = divmod(time / spacing, 1)
    powers = fraction ** np.arange(WIDTH)
    return int(cell), powers @ _all_pieces() / spacing ** np.arange(WIDTH)[:, None]


def design(cell: Array, basis: Array, size: int) -> "csr_array":
    """The sparse matrix B whose row r has the entries basis[:, r] from column cell[r] on."""
    from scipy.sparse import csr_array

    columns = (cell[:, None] + np.arange(WIDTH, dtype=np.int32)).ravel()
    starts = np.arange(0, len(columns) + 1, WIDTH, dtype=np.int32)
    return csr_array((basis.T.ravel(), columns, starts), (len(cell), size))


def gram_bands(cell: Array, basis: Array, size: int) -> Array:
    """The lower bands of Bᵀ B."""
    bands = np.zeros((BANDS, size))
    firsts = np.flatnonzero(np.diff(cell, prepend=-1))  # The first sample in each cell.
    for i in range(WIDTH):
        for j in range(i + 1):
            bands[i - j, j:][cell[firsts]] += np.add.reduceat(basis[i] * basis[j], firsts)
    return bands


def difference_bands(size: int, order: int) -> Array:
    """The lower bands of Dᵀ D, where D takes differences of this order."""
    if size <= 2 * BANDS:
        return _few_difference_bands(size, order)
    counts = np.ones(2 * BANDS, int)
    counts[BANDS] += size - 2 * BANDS  # The columns between the two ends are all alike.
    return _few_difference_bands(2 * BANDS, order).repeat(counts, axis=1)


@cache
def _few_difference_bands(size: int, order: int) -> Array:
    stencil = np.diff(np.eye(order + 1), order)[:, 0]
    bands = np.zeros((BANDS, size))
    for lag in range(order + 1):
        products = stencil[lag:] * stencil[: order + 1 - lag]
        bands[lag, : size - lag] = np.convolve(np.ones(size - order), products)
    return bands


def quadratic_form(bands: Array, x: Array) -> Array:
    """xᵀ A x for each column of x, from the lower bands of a symmetric A."""
    lags = range(min(len(bands), len(x)))
    terms = [bands[i, : len(x) - i] @ (x[i:] * x[: len(x) - i]) for i in lags]
    return 2 * sum(terms) - terms[0]


@cache
def _all_pieces() -> Array:
    return np.array([_pieces(k) for k in range(WIDTH)])


@cache
def _pieces(k: int) -> Array:
    """The k-th derivatives of the basis functions in one cell, as columns of coefficients."""
    pieces = np.zeros((WIDTH, WIDTH))
    for power, i in np.ndindex(WIDTH, WIDTH):
        terms = (
            (-1) ** j * comb(WIDTH, j) * (DEGREE - i - j) ** (DEGREE - power)
            for j in range(WIDTH - i)
        )
        pieces[power, i] = comb(DEGREE, power) * sum(terms) / factorial(DEGREE)
    return np.pad(np.polynomial.polynomial.polyder(pieces, k), ((0, k), (0, 0)))
