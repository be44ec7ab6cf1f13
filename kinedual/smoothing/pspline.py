"""Penalised splines, solved in banded, linear time, with their likelihood and their noise."""

from collections.abc import Mapping, Sequence
from math import ceil, log, pi, sin, sqrt
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..arguments import Array
from . import basis
from .basis import DEGREE, WIDTH

if TYPE_CHECKING:
    from scipy.interpolate import BSpline

GAP_STEPS = 10  # A gap is a wait of this many usual steps.
ORDERS = 5  # Position to snap.

_KNOTS = 5  # To a period of the cutoff, and up to twice that. More would spoil the conditioning.
_FREE = 4  # The terms of a cubic, which no penalty touches.
# In a gap only the penalty holds the spline, which rounding would defeat. This pull towards the
# straight line across, relative to the penalty, is felt only in gaps of dozens of knots.
_GAP_PULL = 1e-9
_ROUNDING = 1e-14  # No fit is closer to its samples than this share of their size.
_REACH = 80  # The knots to either side over which a sample's influence dies out.
_ROW, _COLUMN = np.tril_indices(WIDTH)
_CACHED_STEPS = 4  # Of knots up to so many steps apart, only one set is kept: they are large.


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


class Likelihood(NamedTuple):
    """The parts of −2 log L for the restricted likelihood L: lower is better."""

    squares: Array  # For each joint. They can only grow with more smoothing.
    freedom: int  # The samples, less the terms that no penalty touches.
    volume: float  # The log-determinants, which charge a fit for its freedom to bend.

    def scores(self) -> Array:
        """Each joint's, with its own noise."""
        return self.freedom * np.log(self.squares) + self.volume

    def pooled(self) -> float:
        """That of all joints, with one noise."""
        return self.freedom * log(self.squares.sum()) + self.volume


class Knots(NamedTuple):
    """The left side of the normal equations on one set of knots."""

    spacing: float
    step: float
    grams: Mapping[int, Array]  # By order of the samples.

    def weight(self, setting: Setting) -> float:
        """The penalty's weight at which the gain at the cutoff is 1/√2."""
        omega, h = 2 * pi * setting.cutoff, self.spacing
        difference = 2 * sin(omega * h / 2)
        data = sum(w * omega ** (2 * k) for k, w in setting.weights.items())
        data *= h / self.step * (difference / (omega * h)) ** (2 * WIDTH)
        return (sqrt(2) - 1) * data / difference ** (2 * setting.penalty)

    def gram(self, setting: Setting, part: slice) -> Array:
        """The bands that the samples give to a part of the coefficients."""
        return np.asarray(sum(w * self.grams[k][:, part] for k, w in setting.weights.items()))

    def factor(self, setting: Setting, part: slice = slice(0, None)) -> tuple[Array, bool]:
        """Cholesky's factor of the equations of a part of the coefficients."""
        from scipy.linalg import cholesky_banded

        bands = self.gram(setting, part)
        weight = self.weight(setting)
        size = bands.shape[1]
        bands[0, bands[0] == 0] = _GAP_PULL * weight
        bands += weight * basis.difference_bands(size, setting.penalty)
        for cell, rows in self.priors(setting):
            first = cell - part.start
            if 0 <= first <= size - WIDTH:
                bands[_ROW - _COLUMN, first + _COLUMN] += (rows.T @ rows)[_ROW, _COLUMN]
        return cholesky_banded(bands, lower=True, overwrite_ab=True, check_finite=False), True

    def priors(self, setting: Setting) -> list[tuple[int, Array]]:
        """Each prior's first coefficient, and its sums in terms of the eight from there."""
        places = (basis.rates_at(prior.time, self.spacing) for prior in setting.priors)
        return [(c, p.rows @ rates) for p, (c, rates) in zip(setting.priors, places, strict=True)]

    def gains(self, setting: Setting, times: Array) -> Array:
        """The standard deviation of position to snap at each time, for white noise of size 1."""
        from scipy.linalg import cho_solve_banded

        places = [basis.rates_at(time, self.spacing) for time in times]
        regions = np.array([cell // _REACH for cell, _ in places])
        gains = np.empty((len(times), ORDERS))
        for region in set(regions.tolist()):  # Times that are near share one factorisation.
            near = slice(max(region - 1, 0) * _REACH, (region + 2) * _REACH + WIDTH)
            gram = self.gram(setting, near)
            inside = np.flatnonzero(regions == region)
            right = np.zeros((gram.shape[1], len(inside), ORDERS))
            for column, i in enumerate(inside):
                cell, rates = places[i]
                right[cell - near.start :][:WIDTH, column] = rates[:ORDERS].T
            flat = right.reshape(len(right), -1)
            influence = cho_solve_banded(self.factor(setting, near), flat, check_finite=False)
            variances = np.abs(basis.quadratic_form(gram, influence))
            gains[inside] = np.sqrt(variances).reshape(-1, ORDERS)
        return gains


class Fit(NamedTuple):
    """The spline of one or more joints, at one setting."""

    setting: Setting
    knots: Knots
    coefficients: Array  # (size, joints)
    likelihood: Likelihood

    def of_joint(self, joint: int) -> "Fit":
        """That of one of its joints."""
        likelihood = self.likelihood._replace(squares=self.likelihood.squares[[joint]])
        return self._replace(coefficients=self.coefficients[:, [joint]], likelihood=likelihood)

    def spline(self) -> "BSpline":
        """The curve, as SciPy has it."""
        return basis.spline(self.coefficients, self.knots.spacing)

    def at(self, t: Array, order: int = 0) -> Array:
        """A derivative at the times of all the samples, (n, joints)."""
        return basis.values_at(self.coefficients, self.knots.spacing, t, order)


class _CloseFit(NamedTuple):
    """A close fit on some knots. Any other is a change to it, found with no pass over the rows."""

    knots: Knots
    coefficients: Array
    pulls: Mapping[int, Array]  # Bᵀ residuals, by order.
    squares: Mapping[int, Array]
    empty: Array  # The coefficients that no sample touches,
    across: Array  # and the straight line's values there.


class Smoother:
    """Fits to one set of samples. Knots widen with the smoothing, to keep the system well posed."""

    def __init__(self, samples: Samples) -> None:
        self.samples = samples
        self._close_fits: dict[int, _CloseFit] = {}
        self._least = _ROUNDING**2 * _squares(samples.values[0]) + np.finfo(float).tiny

    def fit(self, setting: Setting, joints: list[int] | slice = slice(None)) -> Fit:
        """The fit to some of the joints."""
        from scipy.linalg import cho_solve_banded

        start = self._close_fit_for(setting.cutoff)
        knots = start.knots
        c = start.coefficients[:, joints]
        order = setting.penalty
        weight = knots.weight(setting)
        factor = knots.factor(setting)

        # The cost is quadratic, so one Newton step from the close fit ends at its minimum.
        # `squares` is the cost at the close fit, and `pull` is half its downhill gradient.
        rough = np.diff(c, order, axis=0)
        padding = np.zeros((order, c.shape[1]))
        pull = weight * np.diff(np.concatenate([padding, rough, padding]), order, axis=0)
        pull *= (-1) ** (order + 1)
        squares = weight * _squares(rough)
        for k, w in setting.weights.items():
            pull += w * start.pulls[k][:, joints]
            squares += w * start.squares[k][joints]
        off_line = start.across[:, joints] - c[start.empty]
        pull[start.empty] += _GAP_PULL * weight * off_line
        squares += _GAP_PULL * weight * _squares(off_line)
        for cell, rows in knots.priors(setting):
            sums = rows @ c[cell : cell + WIDTH]
            pull[cell : cell + WIDTH] -= rows.T @ sums
            squares += _squares(sums)
        change = cho_solve_banded(factor, pull, check_finite=False)
        squares = np.abs(squares - np.einsum("ij,ij->j", change, pull)) + self._least[joints]

        volume = 2 * np.log(factor[0][0]).sum() - (len(c) - order) * log(weight)
        freedom = len(self.samples.t) * len(setting.weights) - _FREE
        likelihood = Likelihood(squares, freedom, volume + _free_volume(setting, knots))
        return Fit(setting, knots, c + change, likelihood)

    def _close_fit_for(self, cutoff: float) -> _CloseFit:
        steps = 2 ** max(0, int(np.log2(1 / (_KNOTS * cutoff * self.samples.step))))
        if steps not in self._close_fits:
            if steps <= _CACHED_STEPS:
                small = self._close_fits.items()
                self._close_fits = {n: fit for n, fit in small if n > _CACHED_STEPS}
            self._close_fits[steps] = _close_fit(self.samples, steps * self.samples.step)
        return self._close_fits[steps]


def _close_fit(samples: Samples, spacing: float) -> _CloseFit:
    from scipy.linalg import cho_solve_banded

    t, duration, step, values = samples
    size = ceil(duration / spacing * (1 + 1e-12)) + DEGREE
    designs, grams = {}, {}
    for k in values:
        rows = basis.basis_at(t, spacing, k)
        designs[k] = basis.design(*rows, size)
        grams[k] = basis.gram_bands(*rows, size)
    knots = Knots(spacing, step, grams)
    setting = Setting(cutoff=1 / (_KNOTS * spacing), penalty=6)

    empty = np.flatnonzero(grams[0][0] == 0)
    centres = (empty - DEGREE // 2) * spacing
    across = np.column_stack([np.interp(centres, t, y) for y in values[0].T])
    right = designs[0].T @ values[0]
    right[empty] += _GAP_PULL * knots.weight(setting) * across
    c = np.ascontiguousarray(cho_solve_banded(knots.factor(setting), right, check_finite=False))
    pulls, squares = {}, {}
    for k, y in values.items():
        residuals = y - designs[k] @ c
        pulls[k] = designs[k].T @ residuals
        squares[k] = _squares(residuals)
    return _CloseFit(knots, c, pulls, squares, empty, across)


def _free_volume(setting: Setting, knots: Knots) -> float:
    """What makes scores compare across knots and penalties.

    The polynomial that the penalty leaves free is measured in seconds, and each of its terms past
    the cubic gets a prior: the variance that noise has in that derivative at the cutoff.
    """
    omega, order = 2 * pi * setting.cutoff, setting.penalty
    terms = (log(omega * knots.step * omega ** (2 * k)) for k in range(_FREE, order))
    return order * (order - 1) * log(knots.spacing) + sum(terms)


def _squares(x: Array) -> Array:
    return np.einsum("ij,ij->j", x, x)
