"""The banded equations of a penalised spline on one set of knots, and the noise that they pass."""

from collections.abc import Mapping, Sequence
from functools import cache
from math import pi, sin, sqrt
from typing import Any, NamedTuple

import numpy as np

from ..arguments import Array
from . import basis
from .basis import WIDTH

ORDERS = 5  # Position to snap.
# In a gap only the penalty holds the spline, which rounding would defeat. This pull towards the
# straight line across, relative to the penalty, is felt only in gaps of dozens of knots.
GAP_PULL = 1e-9

_REACH = 80  # The knots to either side over which a sample's influence dies out.
# For the bands of one cell: the place of each entry in the cell's own matrix, if it has one.
_LAG, _COLUMN = np.indices((WIDTH, WIDTH))
_IN_CELL = _LAG + _COLUMN < WIDTH
_AS_BANDS = _IN_CELL * (WIDTH * (_LAG + _COLUMN) + _COLUMN)


class Samples(NamedTuple):
    """Positions, and perhaps rates, at times that count from zero."""

    t: Array
    duration: float
    step: float  # The usual time from one sample to the next.
    values: Mapping[int, Array]  # By order of derivative, each (n, joints).


class Prior(NamedTuple):
    """Sums of the derivatives at one time that are expected to be as near zero as the noise is."""

    time: float
    rows: Array  # (sums, 8): the factor of each order in each sum.


class Setting(NamedTuple):
    """How to smooth."""

    cutoff: float  # Where half the power passes, in Hz.
    penalty: int  # The order of the differences that are kept small.
    weights: Mapping[int, float] = {0: 1.0}  # The variance of the positions over each order's.
    priors: Sequence[Prior] = ()

    def stopped(self, frequencies: Array) -> Array:
        """The share of a wave's amplitude that the fit leaves in the residuals."""
        ratio = (sqrt(2) - 1) * (frequencies / self.cutoff) ** (2 * self.penalty)
        return np.asarray(ratio / (1 + ratio))


class Equations(NamedTuple):
    """The left side of the normal equations at one setting."""

    gram: Array  # The bands that the samples give.
    weight: float  # Of the penalty.
    priors: list[tuple[int, Array]]  # Each one's first coefficient, and its sums of eight.
    factor: Array  # Cholesky's L, as bands.

    def solve(self, right: Array) -> Array:
        """x from L Lᵀ x = right."""
        return np.asarray(_lapack().dpbtrs(self.factor, right, lower=True)[0])

    def solve_lower(self, right: Array) -> Array:
        """x from L x = right."""
        return np.asarray(_lapack().dtbtrs(self.factor, right, uplo="L")[0])

    def gains(self, cells: Array, rates: Array) -> Array:
        """What white noise of size 1 does to sums of the coefficients from these cells on."""
        size = self.factor.shape[1]
        right = np.zeros((len(cells), ORDERS, size))
        for i, first in enumerate(cells.tolist()):
            right[i, :, first : first + WIDTH] = rates[i]
        influence = self.solve(right.reshape(-1, size).T)
        return np.sqrt(np.abs(basis.quadratic_form(self.gram, influence))).reshape(-1, ORDERS)


class Knots(NamedTuple):
    """What the samples give to the equations on one set of knots."""

    spacing: float
    step: float
    grams: dict[int, Array]  # By order of the samples.
    empty: Array  # The coefficients that no sample touches.

    def weight(self, setting: Setting) -> float:
        """The penalty's weight at which the gain at the cutoff is 1/√2."""
        omega, h = 2 * pi * setting.cutoff, self.spacing
        difference = 2 * sin(omega * h / 2)
        data = 0.0
        for order, weight in setting.weights.items():
            data += weight * omega ** (2 * order)
        data *= h / self.step * (difference / (omega * h)) ** (2 * WIDTH)
        return (sqrt(2) - 1) * data / difference ** (2 * setting.penalty)

    def gram(self, setting: Setting, part: slice) -> Array:
        """The bands that the samples give to a part of the coefficients."""
        bands = self.grams[0][:, part]
        for k, weight in setting.weights.items():
            if k:
                bands = bands + weight * self.grams[k][:, part]
        return bands

    def equations(self, setting: Setting, part: slice = slice(0, None)) -> Equations:
        """Those of a part of the coefficients."""
        gram = self.gram(setting, part)
        weight = self.weight(setting)
        size = gram.shape[1]
        bands = weight * basis.difference_bands(size, setting.penalty)
        bands += gram
        if len(self.empty):
            bands[0, gram[0] == 0] += GAP_PULL * weight
        priors = []
        for time, factors in setting.priors:
            cell, rates = basis.rates_at(time, self.spacing)
            first = cell - part.start
            if 0 <= first <= size - WIDTH:
                rows = factors @ rates
                priors.append((first, rows))
                bands[:WIDTH, first : first + WIDTH] += (rows.T @ rows).take(_AS_BANDS) * _IN_CELL
        factor, failed = _lapack().dpbtrf(bands, lower=True, overwrite_ab=True)
        if failed:
            raise np.linalg.LinAlgError("the equations are not positive definite")
        return Equations(gram, weight, priors, factor)

    def gains(self, setting: Setting, times: Array) -> Array:
        """The standard deviation of position to snap at each time, for white noise of size 1."""
        cells, rates = basis.basis_rates(times, self.spacing, self.grams[0].shape[1], ORDERS - 1)
        regions = cells // _REACH
        gains = np.empty((len(times), ORDERS))
        for region in set(regions.tolist()):  # Times that are near share one factorisation.
            near = slice(max(region - 1, 0) * _REACH, (region + 2) * _REACH + WIDTH)
            inside = regions == region
            equations = self.equations(setting, near)
            gains[inside] = equations.gains(cells[inside] - near.start, rates[inside])
        return gains


@cache
def _lapack() -> Any:
    """SciPy's own wrappers take longer to check a small system than LAPACK takes to solve it."""
    from scipy.linalg import lapack

    return lapack
