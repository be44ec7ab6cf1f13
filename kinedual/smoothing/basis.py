"""B-splines of degree 7 on even knots, and the banded matrices that they make."""

from functools import cache, lru_cache
from math import comb, factorial
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from ..arguments import Array

if TYPE_CHECKING:
    from scipy.sparse import csr_array

DEGREE = 7
WIDTH = DEGREE + 1  # The basis functions that are not zero at any one time.
# One more, for a penalty on eighth differences. Bands are in Fortran's order, as LAPACK has them.
BANDS = WIDTH + 1

_CELL = np.arange(WIDTH, dtype=np.int32)
_AT_ONCE = 2**12  # The times whose arrays stay in the processor's cache.
_DENSE = 2**15  # A matrix with so few entries takes longer to make sparse than to use.

Design: TypeAlias = "Array | csr_array"


def values_at(coefficients: Array, spacing: float, t: Array, order: int) -> Array:
    """One derivative of the spline at many times in each cell, (n, joints)."""
    cells, joints = len(coefficients) - DEGREE, coefficients.shape[1]
    windows = coefficients.take(_CELL[:, None] + np.arange(cells), axis=0).reshape(WIDTH, -1)
    powers = (_pieces(order) / spacing**order @ windows).reshape(WIDTH, cells, joints)
    powers = np.ascontiguousarray(powers.mT)
    values = np.empty((joints, len(t)))
    for first in range(0, len(t), _AT_ONCE):
        run = slice(first, first + _AT_ONCE)
        cell, fraction = _places(t[run], spacing, len(coefficients))
        terms = powers.take(cell, axis=2)
        np.einsum("kjn,kn->jn", terms, _powers(fraction, WIDTH), out=values[:, run])
    return values.T


def derivatives_at(coefficients: Array, spacing: float, t: Array, top: int) -> Array:
    """The spline and its derivatives up to an order, (top + 1, n, joints)."""
    derivatives = np.empty((len(t), top + 1, coefficients.shape[1]))
    for first in range(0, len(t), _AT_ONCE):
        run = slice(first, first + _AT_ONCE)
        cell, rates = basis_rates(t[run], spacing, len(coefficients), top)
        np.matmul(rates, coefficients.take(cell[:, None] + _CELL, axis=0), out=derivatives[run])
    return derivatives.swapaxes(0, 1)


def basis_rates(t: Array, spacing: float, size: int, top: int) -> tuple[Array, Array]:
    """Each time's first basis function, and the derivatives of all eight there, (n, top + 1, 8)."""
    cell, fraction = _places(t, spacing, size)
    rates = _powers(fraction, WIDTH).T @ _scaled_pieces(spacing, top)
    return cell, rates.reshape(len(t), top + 1, WIDTH)


def design_and_gram(t: Array, spacing: float, size: int, order: int) -> tuple[Design, Array]:
    """The matrix B that gives a derivative at these rising times, and the lower bands of Bᵀ B."""
    places = t / spacing
    cell = places.astype(np.int32)
    places -= cell
    pieces = _pieces(order) / spacing**order
    entries = np.empty((len(t), WIDTH))
    # A product of two basis functions is a polynomial, so its sum follows from those of the powers.
    moments = np.zeros((size + DEGREE, 2 * DEGREE + 1))
    for first in range(0, len(t), _AT_ONCE):
        run = slice(first, first + _AT_ONCE)
        powers, cells = _powers(places[run], 2 * DEGREE + 1), cell[run]
        np.matmul(powers[:WIDTH].T, pieces, out=entries[run])
        firsts = np.append(True, cells[1:] != cells[:-1]).nonzero()[0]
        moments[DEGREE + cells[firsts]] += np.add.reduceat(powers, firsts, axis=1).T
    gram = sum(moments[DEGREE - i :][:size] @ products for i, products in enumerate(_pairs(order)))
    return _matrix(cell, entries, size), np.asarray(gram).T / spacing ** (2 * order)


def _matrix(cell: Array, entries: Array, size: int) -> Design:
    """Each row has its eight entries from its cell on."""
    columns = cell[:, None] + _CELL
    if len(cell) * size <= _DENSE:
        dense = np.zeros((len(cell), size))
        dense[np.arange(len(cell))[:, None], columns] = entries
        return dense

    from scipy.sparse import csr_array

    starts = np.arange(0, columns.size + 1, WIDTH, dtype=np.int32)
    return csr_array((entries.ravel(), columns.ravel(), starts), (len(cell), size))


@lru_cache(maxsize=64)  # Every joint asks for the same few times.
def rates_at(time: float, spacing: float) -> tuple[int, Array]:
    """The time's first basis function, and all derivatives of the eight there, by order."""
    cell, fraction = divmod(time / spacing, 1)
    rates = fraction**_CELL @ _scaled_pieces(spacing, DEGREE)
    return int(cell), rates.reshape(WIDTH, WIDTH)


def refinement(fine: int, coarse: int) -> "csr_array":
    """The matrix from a spline's coefficients to its own on knots twice as close."""
    from scipy.sparse import csr_array

    places, columns = np.indices((WIDTH + 1, coarse)).reshape(2, -1)
    rows = 2 * columns - DEGREE + places
    entries = np.array([comb(WIDTH, k) / 2**DEGREE for k in range(WIDTH + 1)])[places]
    inside = (rows >= 0) & (rows < fine)
    return csr_array((entries[inside], (rows[inside], columns[inside])), (fine, coarse))


def from_bands(bands: Array) -> "csr_array":
    """The symmetric matrix with these lower bands."""
    from scipy.sparse import dia_array, tril

    size = bands.shape[1]
    lower = dia_array((bands, -np.arange(BANDS)), (size, size)).tocsr()
    return lower + tril(lower, -1).T


def to_bands(matrix: "csr_array") -> Array:
    """The lower bands of a matrix."""
    bands = np.zeros((BANDS, matrix.shape[0]), order="F")
    for lag in range(WIDTH):
        diagonal = matrix.diagonal(-lag)
        bands[lag, : len(diagonal)] = diagonal
    return bands


def difference_bands(size: int, order: int) -> Array:
    """The lower bands of Dᵀ D, where D takes differences of this order."""
    if size <= 2 * BANDS:
        return _few_difference_bands(size, order)
    # The columns between the two ends are all alike.
    counts = [1] * BANDS + [size - 2 * BANDS + 1] + [1] * (BANDS - 1)
    return _few_difference_bands(2 * BANDS, order).T.repeat(counts, axis=0).T


@cache
def _few_difference_bands(size: int, order: int) -> Array:
    stencil = np.diff(np.eye(order + 1), order)[:, 0]
    bands = np.zeros((BANDS, size), order="F")
    for lag in range(order + 1):
        products = stencil[lag:] * stencil[: order + 1 - lag]
        bands[lag, : size - lag] = np.convolve(np.ones(size - order), products)
    return bands


def quadratic_form(bands: Array, x: Array) -> Array:
    """xᵀ A x for each column of x, from the lower bands of a symmetric A."""
    padded = np.concatenate([x, np.zeros((BANDS - 1, x.shape[1]))])
    following = padded.take(np.arange(len(x))[:, None] + np.arange(BANDS), axis=0)
    lower_part = (bands.T[:, None] @ following)[:, 0]
    return np.einsum("ij,ij->j", x, 2 * lower_part - bands[0, :, None] * x)


def _places(t: Array, spacing: float, size: int) -> tuple[Array, Array]:
    """Each time's cell, and how far into it. The cells at the ends go on outside the span."""
    places = t / spacing
    cell = np.minimum(np.maximum(places, 0), size - WIDTH).astype(int)
    return cell, places - cell


def _powers(x: Array, count: int) -> Array:
    """x⁰, x¹ and so on, down the rows."""
    powers = np.empty((count, len(x)))
    powers[0], powers[1] = 1, x
    known = 2
    while known < count:  # Each round doubles them.
        more = powers[known : 2 * known]
        np.multiply(powers[: len(more)], powers[known - 1] * x, out=more)
        known *= 2
    return powers


@lru_cache(maxsize=64)
def _scaled_pieces(spacing: float, top: int) -> Array:
    """The pieces of each order up to the top, side by side, per second."""
    return np.hstack([_pieces(k) / spacing**k for k in range(top + 1)])


@cache
def _pairs(k: int) -> Array:
    """For each basis function, its products with itself and the next ones: (8, powers, bands)."""
    pieces = _pieces(k).T
    products = np.zeros((WIDTH, 2 * DEGREE + 1, BANDS))
    for i, j in zip(*np.tril_indices(WIDTH), strict=True):
        products[j, :, i - j] = np.convolve(pieces[i], pieces[j])
    return products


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
