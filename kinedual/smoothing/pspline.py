"""Penalised splines, solved in banded, linear time, with their likelihood."""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from math import ceil, log, log2, pi
from typing import NamedTuple

import numpy as np

from ..arguments import Array
from . import basis
from .basis import DEGREE, WIDTH
from .equations import GAP_PULL, Knots, Setting, solve, solve_lower

GAP_STEPS = 10  # A gap is a wait of this many usual steps.

_KNOTS = 5  # To a period of the cutoff, and up to twice that. More would spoil the conditioning.
_FREE = 4  # The terms of a cubic, which no penalty touches.
_ROUNDING = 1e-14  # No fit is closer to its samples than this share of their size.
_MANY = 2**16  # Of the sets with more knots than this, only one is kept at a time.

Joints = list[int] | slice


class Samples(NamedTuple):
    """Positions, and perhaps rates, at times that count from zero."""

    t: Array
    duration: float
    step: float  # The usual time from one sample to the next.
    values: Mapping[int, Array]  # By order of derivative, each (n, joints).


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


class Fit(NamedTuple):
    """The spline of one or more joints, at one setting."""

    setting: Setting
    knots: Knots
    coefficients: Array  # (size, joints)

    def at(self, t: Array, order: int = 0) -> Array:
        """A derivative at the times of all the samples, (n, joints)."""
        return basis.values_at(self.coefficients, self.knots.spacing, t, order)

    def derivatives(self, t: Array, top: int) -> Array:
        """All derivatives up to an order at any times, (top + 1, n, joints)."""
        return basis.derivatives_at(self.coefficients, self.knots.spacing, t, top)

    def by_joint(self) -> list["Fit"]:
        """That of each of its joints."""
        return [Fit(self.setting, self.knots, c[:, None]) for c in self.coefficients.T]


def grouped(
    fits: Sequence[Fit], key: Callable[[Fit], Hashable] = lambda fit: fit.knots.spacing
) -> Iterator[tuple[list[int], Fit]]:
    """The joints whose fits share their knots, or more, with one fit for them all."""
    groups: dict[Hashable, list[int]] = {}
    for joint, fit in enumerate(fits):
        groups.setdefault(key(fit), []).append(joint)
    for joints in groups.values():
        coefficients = np.concatenate([fits[j].coefficients for j in joints], axis=1)
        yield joints, fits[joints[0]]._replace(coefficients=coefficients)


def curves_at(fits: Sequence[Fit], t: Array, order: int = 0) -> Array:
    """A derivative of each joint's fit, (n, joints). Each column is in one piece."""
    curves = np.empty((len(t), len(fits)), order="F")
    for joints, fit in grouped(fits):
        curves[:, joints] = fit.at(t, order)
    return curves


class _CloseFit(NamedTuple):
    """A close fit on some knots. Any other is a change to it, found with no pass over the rows."""

    knots: Knots
    coefficients: Array
    pulls: Mapping[int, Array]  # Bᵀ residuals, by order.
    squares: Mapping[int, Array]
    off_line: Array  # From each empty coefficient to the straight line across its gap.
    roughness: dict[int, tuple[Array, Array]]  # By penalty, once known: −Dᵀ D c and ‖D c‖².

    def rough(self, penalty: int) -> tuple[Array, Array]:
        """The pull and the squares of a penalty with a weight of 1."""
        if penalty not in self.roughness:
            c = self.coefficients
            differences = np.zeros((len(c) + penalty, c.shape[1]))
            differences[penalty:-penalty] = np.diff(c, penalty, axis=0)
            pull = (-1) ** (penalty + 1) * np.diff(differences, penalty, axis=0)
            self.roughness[penalty] = pull, _squares(differences)
        return self.roughness[penalty]

    def cost(self, setting: Setting, joints: Joints) -> tuple[Array, Array]:
        """Half the downhill gradient of a setting's cost at this fit, and the cost itself."""
        weight = self.knots.weight(setting)
        pull, squares = self.rough(setting.penalty)
        pull, squares = weight * pull[:, joints], weight * squares[joints]
        for k, w in setting.weights.items():
            pull += w * self.pulls[k][:, joints]
            squares += w * self.squares[k][joints]
        if len(self.off_line):
            pull[self.knots.empty] += GAP_PULL * weight * self.off_line[:, joints]
            squares += GAP_PULL * weight * _squares(self.off_line[:, joints])
        for cell, rows in self.knots.priors(setting):
            sums = rows @ self.coefficients[cell : cell + WIDTH, joints]
            pull[cell : cell + WIDTH] -= rows.T @ sums
            squares += _squares(sums)
        return pull, squares


class Smoother:
    """Fits to one set of samples. Knots widen with the smoothing, to keep the system well posed."""

    def __init__(self, samples: Samples) -> None:
        self.samples = samples
        self._close_fits: dict[int, _CloseFit] = {}
        self.least_squares = _ROUNDING**2 * _squares(samples.values[0]) + np.finfo(float).tiny

    def fit(self, setting: Setting, joints: Joints = slice(None)) -> Fit:
        """The fit to some of the joints."""
        start = self._close_fit_for(setting.cutoff)
        pull, _ = start.cost(setting, joints)
        # The cost is quadratic, so one Newton step from the close fit ends at its minimum.
        change = solve(start.knots.factor(setting), pull)
        return Fit(setting, start.knots, start.coefficients[:, joints] + change)

    def likelihood(self, setting: Setting, joints: Joints = slice(None)) -> Likelihood:
        """That of the same fit, which takes half of the work to find."""
        start = self._close_fit_for(setting.cutoff)
        knots = start.knots
        factor = knots.factor(setting)
        pull, squares = start.cost(setting, joints)
        squares = np.abs(squares - _squares(solve_lower(factor, pull))) + self.least_squares[joints]
        penalised = len(pull) - setting.penalty
        volume = 2 * float(np.log(factor[0]).sum()) - penalised * log(knots.weight(setting))
        freedom = len(self.samples.t) * len(setting.weights) - _FREE
        return Likelihood(squares, freedom, volume + _free_volume(setting, knots))

    def _close_fit_for(self, cutoff: float) -> _CloseFit:
        steps = 2 ** max(0, int(log2(1 / (_KNOTS * cutoff * self.samples.step))))
        if steps not in self._close_fits:
            if len(self.samples.t) > _MANY * steps:
                small = self._close_fits.items()
                self._close_fits = {n: fit for n, fit in small if len(self.samples.t) <= _MANY * n}
            self._close_fits[steps] = _close_fit(self.samples, steps * self.samples.step)
        return self._close_fits[steps]


def _close_fit(samples: Samples, spacing: float) -> _CloseFit:
    t, duration, step, values = samples
    size = ceil(duration / spacing * (1 + 1e-12)) + DEGREE
    designs, grams = {}, {}
    for k in values:
        designs[k], grams[k] = basis.design_and_gram(t, spacing, size, k)
    transposed = {k: design.T for k, design in designs.items()}
    empty = (grams[0][0] == 0).nonzero()[0]
    knots = Knots(spacing, step, grams, empty)
    setting = Setting(cutoff=1 / (_KNOTS * spacing), penalty=6)

    right = transposed[0] @ values[0]
    across = np.empty((len(empty), right.shape[1]))
    if len(empty):
        centres = (empty - DEGREE // 2) * spacing
        across = np.column_stack([np.interp(centres, t, y) for y in values[0].T])
        right[empty] += GAP_PULL * knots.weight(setting) * across
    c = np.ascontiguousarray(solve(knots.factor(setting), right))
    pulls, squares = {}, {}
    for k, y in values.items():
        residuals = designs[k] @ c
        np.subtract(y, residuals, out=residuals)
        pulls[k] = transposed[k] @ residuals
        squares[k] = _squares(residuals)
    return _CloseFit(knots, c, pulls, squares, across - c[empty], {})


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
