"""Penalised splines, solved in banded, linear time, with their likelihood."""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from math import ceil, log, log2, pi
from typing import NamedTuple

import numpy as np

from ..arguments import Array
from . import basis
from .basis import DEGREE, WIDTH
from .equations import GAP_PULL, ORDERS, Equations, Knots, Setting

GAP_STEPS = 10  # A gap is a wait of this many usual steps.

_KNOTS = 5  # To a period of the cutoff, and up to twice that. More would spoil the conditioning.
_FREE = 4  # The terms of a cubic, which no penalty touches.
_ROUNDING = 1e-14  # No fit is closer to its samples than this share of their size.
_FEW = 400  # So many equations are solved whole as quickly as a part of them is set up.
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
    equations: Equations | None  # They are kept if they are few.

    def at(self, t: Array, order: int = 0) -> Array:
        """A derivative at the times of all the samples, (n, joints)."""
        return basis.values_at(self.coefficients, self.knots.spacing, t, order)

    def derivatives(self, t: Array, top: int) -> Array:
        """All derivatives up to an order at any times, (top + 1, n, joints)."""
        return basis.derivatives_at(self.coefficients, self.knots.spacing, t, top)

    def gains(self, times: Array) -> Array:
        """The standard deviation of position to snap at each time, for white noise of size 1."""
        if self.equations is None:
            return self.knots.gains(self.setting, times)
        places = basis.basis_rates(times, self.knots.spacing, len(self.coefficients), ORDERS - 1)
        return self.equations.gains(*places)

    def by_joint(self) -> list["Fit"]:
        """That of each of its joints."""
        return [
            Fit(self.setting, self.knots, c[:, None], self.equations) for c in self.coefficients.T
        ]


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
    """A close fit to the positions. Any other is a change to it, with no pass over the rows."""

    knots: Knots
    coefficients: Array
    misfits: dict[int, tuple[Array, Array]]  # By order, once known: Bᵀ r and ‖r‖².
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

    def cost(self, setting: Setting, equations: Equations, joints: Joints) -> tuple[Array, Array]:
        """Half the downhill gradient of a setting's cost at this fit, and the cost itself."""
        weight = equations.weight
        pull, squares = self.rough(setting.penalty)
        pull, squares = weight * pull[:, joints], weight * squares[joints]
        for order, share in setting.weights.items():
            pull_of_rows, squares_of_rows = self.misfits[order]
            pull += share * pull_of_rows[:, joints]
            squares += share * squares_of_rows[joints]
        if len(self.off_line):
            pull[self.knots.empty] += GAP_PULL * weight * self.off_line[:, joints]
            squares += GAP_PULL * weight * _squares(self.off_line[:, joints])
        for cell, rows in equations.priors:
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
        start = self._close_fit_for(setting)
        equations = start.knots.equations(setting)
        pull, _ = start.cost(setting, equations, joints)
        # The cost is quadratic, so one Newton step from the close fit ends at its minimum.
        c = start.coefficients[:, joints] + equations.solve(pull)
        return Fit(setting, start.knots, c, equations if len(c) <= _FEW else None)

    def likelihood(self, setting: Setting, joints: Joints = slice(None)) -> Likelihood:
        """That of the same fit, which takes half of the work to find."""
        start = self._close_fit_for(setting)
        knots = start.knots
        equations = knots.equations(setting)
        pull, squares = start.cost(setting, equations, joints)
        squares -= _squares(equations.solve_lower(pull))
        squares = np.abs(squares) + self.least_squares[joints]
        penalised = len(pull) - setting.penalty
        volume = 2 * float(np.log(equations.factor[0]).sum()) - penalised * log(equations.weight)
        freedom = len(self.samples.t) * len(setting.weights) - _FREE
        return Likelihood(squares, freedom, volume + _free_volume(setting, knots))

    def _close_fit_for(self, setting: Setting) -> _CloseFit:
        steps = 2 ** max(0, int(log2(1 / (_KNOTS * setting.cutoff * self.samples.step))))
        if steps not in self._close_fits:
            if len(self.samples.t) > _MANY * steps:
                small = self._close_fits.items()
                self._close_fits = {n: fit for n, fit in small if len(self.samples.t) <= _MANY * n}
            self._close_fits[steps] = _close_fit(self.samples, steps * self.samples.step)
        start = self._close_fits[steps]
        for order in setting.weights:
            if order not in start.misfits:
                _add_rate(start, self.samples, order)
        return start


def _close_fit(samples: Samples, spacing: float) -> _CloseFit:
    t, duration, step, values = samples
    size = ceil(duration / spacing * (1 + 1e-12)) + DEGREE
    design, gram = basis.design_and_gram(t, spacing, size, 0)
    transposed = design.T
    empty = (gram[0] == 0).nonzero()[0]
    knots = Knots(spacing, step, {0: gram}, empty)
    setting = Setting(cutoff=1 / (_KNOTS * spacing), penalty=6)

    right = transposed @ values[0]
    across = np.empty((len(empty), right.shape[1]))
    if len(empty):
        centres = (empty - DEGREE // 2) * spacing
        across = np.column_stack([np.interp(centres, t, y) for y in values[0].T])
        right[empty] += GAP_PULL * knots.weight(setting) * across
    c = np.ascontiguousarray(knots.equations(setting).solve(right))
    residuals = design @ c
    np.subtract(values[0], residuals, out=residuals)
    misfit = transposed @ residuals, _squares(residuals)
    return _CloseFit(knots, c, {0: misfit}, across - c[empty], {})


def _add_rate(close_fit: _CloseFit, samples: Samples, order: int) -> None:
    """Hold a close fit against a logged rate too."""
    knots, c = close_fit.knots, close_fit.coefficients
    design, knots.grams[order] = basis.design_and_gram(samples.t, knots.spacing, len(c), order)
    residuals = design @ c
    np.subtract(samples.values[order], residuals, out=residuals)
    close_fit.misfits[order] = design.T @ residuals, _squares(residuals)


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
