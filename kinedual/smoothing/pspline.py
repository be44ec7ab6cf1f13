"""Penalised B-splines of degree 7 on even knots, solved in banded, linear time."""

from collections.abc import Sequence
from functools import cache
from itertools import accumulate
from math import ceil, comb, factorial, log, pi, sin, sqrt
from operator import mul
from typing import Any, NamedTuple

import numpy as np

from ..arguments import Array

DEGREE = 7
GAP_STEPS = 10  # A gap is a wait of this many usual steps.

_WIDTH = DEGREE + 1  # The basis functions that are not zero at any one time.

# In a gap only the penalty holds the spline, which rounding would defeat. This pull towards the
# straight line across, relative to the penalty, is felt only in gaps of dozens of knots.
_GAP_PULL = 1e-9


class Prior(NamedTuple):
    """A derivative that is expected to be near zero, with the weight of so many samples."""

    time: float
    order: int
    weight: float


class Samples(NamedTuple):
    """Positions, and perhaps rates, at times that count from zero."""

    t: Array
    duration: float
    step: float  # The usual time from one sample to the next.
    values: dict[int, Array]  # By order of derivative, each (n, joints).
    weights: dict[int, float]  # The variance of the positions over that of each order.
    priors: Sequence[Prior] = ()


class Fit(NamedTuple):
    """One solution, with its restricted likelihood as −2 log L: lower is better."""

    score: float
    misfit: float  # The part of the score that can only grow with more smoothing.
    cutoff: float
    penalty: int
    spacing: float
    coefficients: Array

    def spline(self, start: float = 0.0) -> Any:
        from scipy.interpolate import BSpline

        knots = start + self.spacing * np.arange(-DEGREE, len(self.coefficients) + 1)
        return BSpline(knots, self.coefficients, DEGREE)


class Smoother:
    """Fits to one set of samples. Knots widen with the smoothing, to keep the system well posed."""

    def __init__(self, samples: Samples) -> None:
        self._samples = samples
        self._spacing = 0.0
        self._rounding = 1e-28 * _sum_of_squares(samples.values[0]) + 1e-200

    def fit(self, cutoff: float, penalty: int) -> Fit:
        """The spline that passes half the power at the cutoff, for a penalty of this order."""
        from scipy.linalg import cho_solve_banded, cholesky_banded

        t, _, step, values, weights, _ = self._samples
        doublings = max(0, int(np.log2(1 / (5 * cutoff * step))))  # 5 to 10 knots in a period.
        self._lay_knots(step * 2**doublings)
        h, size = self._spacing, self._gram.shape[1]
        weight = self._weight(cutoff, penalty)

        bands = self._gram + weight * _difference_bands(size, penalty)
        bands[0, self._empty] += _GAP_PULL * weight
        factor = cholesky_banded(bands, lower=True, overwrite_ab=True, check_finite=False)
        right = self._right.copy()
        right[self._empty] += _GAP_PULL * weight * self._across
        c = cho_solve_banded((factor, True), right, overwrite_b=True, check_finite=False)
        c = np.ascontiguousarray(c)

        squares = weight * _sum_of_squares(np.diff(c, penalty, axis=0)) + self._rounding
        for k, design in self._designs.items():
            squares += weights[k] * _sum_of_squares(design @ c - values[k])
        misfit = (len(t) * len(values) - 4) * log(squares)
        volume = 2 * np.log(factor[0]).sum() - (size - penalty) * log(weight)
        # Scores compare across knots once the free polynomial is in seconds, and across penalties
        # once its terms past the cubic have a prior, here some times the noise at the cutoff.
        omega = 2 * pi * cutoff
        volume += penalty * (penalty - 1) * log(h)
        volume += sum(log(10 * omega * step * omega ** (2 * j)) for j in range(4, penalty))
        return Fit(misfit + volume, misfit, cutoff, penalty, h, c)

    def _weight(self, cutoff: float, penalty: int) -> float:
        """The penalty's weight at which the gain at the cutoff is 1/√2."""
        omega, h = 2 * pi * cutoff, self._spacing
        difference = 2 * sin(omega * h / 2)
        data = sum(w * omega ** (2 * k) for k, w in self._samples.weights.items())
        data *= h / self._samples.step * (difference / (omega * h)) ** (2 * _WIDTH)
        return (sqrt(2) - 1) * data / difference ** (2 * penalty)

    def _lay_knots(self, spacing: float) -> None:
        from scipy.sparse import csr_array

        if spacing == self._spacing:
            return
        t, duration, _, values, weights, priors = self._samples
        cells = ceil(duration / spacing * (1 + 1e-12))
        cell = (t / spacing).astype(np.int32)
        powers = np.array(
            [*accumulate([t / spacing - cell] * DEGREE, mul, initial=np.ones(len(t)))]
        )
        columns = (cell[:, None] + np.arange(_WIDTH, dtype=np.int32)).ravel()
        starts = np.arange(0, len(columns) + 1, _WIDTH, dtype=np.int32)

        self._spacing, self._designs = spacing, {}
        self._gram = np.zeros((_WIDTH, cells + DEGREE))
        self._right = np.zeros((cells + DEGREE, values[0].shape[1]))
        for k, y in values.items():
            basis = _pieces(k).T / spacing**k @ powers
            self._designs[k] = csr_array(
                (basis.T.ravel(), columns, starts), (len(t), cells + DEGREE)
            )
            self._right += weights[k] * (self._designs[k].T @ y)
            _add_bands(self._gram, basis, cell, weights[k])
        self._empty = np.flatnonzero(self._gram[0] == 0)
        for time, k, weight in priors:
            first, fraction = divmod(time / spacing, 1)
            row = fraction ** np.arange(_WIDTH) @ _pieces(k) / spacing**k
            _add_bands(self._gram, row[:, None], np.array([int(first)]), weight)

        centres = (self._empty - DEGREE // 2) * spacing
        self._across = np.column_stack([np.interp(centres, t, y) for y in values[0].T])


def _add_bands(bands: Array, basis: Array, cell: Array, weight: float) -> None:
    """Add weight · Bᵀ B, where row r of B has the entries basis[:, r] from column cell[r] on."""
    firsts = np.flatnonzero(np.diff(cell, prepend=-1))
    for i in range(_WIDTH):
        for j in range(i + 1):
            bands[i - j, j:][cell[firsts]] += weight * np.add.reduceat(basis[i] * basis[j], firsts)


def _difference_bands(size: int, order: int) -> Array:
    """The lower bands of Dᵀ D, where D takes differences of this order."""
    stencil = np.diff(np.eye(order + 1), order)[:, 0]
    bands = np.zeros((_WIDTH, size))
    for i in range(order + 1):
        for j in range(i + 1):
            bands[i - j, j : j + size - order] += stencil[i] * stencil[j]
    return bands


@cache
def _pieces(k: int) -> Array:
    """The k-th derivatives of the basis functions in one cell, as columns of coefficients."""
    pieces = np.zeros((_WIDTH, _WIDTH))
    for power, i in np.ndindex(_WIDTH, _WIDTH):
        terms = (
            (-1) ** j * comb(_WIDTH, j) * (DEGREE - i - j) ** (DEGREE - power)
            for j in range(_WIDTH - i)
        )
        pieces[power, i] = comb(DEGREE, power) * sum(terms) / factorial(DEGREE)
    return np.pad(np.polynomial.polynomial.polyder(pieces, k), ((0, k), (0, 0)))


def _sum_of_squares(x: Array) -> float:
    return float(np.einsum("ij,ij->", x, x))
