"""Penalised splines, solved in banded, linear time, with their likelihood."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from math import log, log2, pi
from typing import NamedTuple

import numpy as np

from ..arguments import Array
from . import basis
from .close_fit import KNOTS, CloseFit, Joints, coarser_fit, fit_to_rows, sum_squares
from .equations import ORDERS, Equations, Knots, Samples, Setting

GAP_STEPS = 10  # A gap is a wait of this many usual steps.

_FREE = 4  # The terms of a cubic, which no penalty touches.
_ROUNDING = 1e-14  # No fit is closer to its samples than this share of their size.
_FEW = 400  # So many equations are solved whole as quickly as a part of them is set up.
_MANY = 2**16  # More rows than this are slow to pass over, and more knots large to keep.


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


class Smoother:
    """Fits to one set of samples. Knots widen with the smoothing, to keep the system well posed."""

    def __init__(self, samples: Samples) -> None:
        self.samples = samples
        self._close_fits: dict[int, CloseFit] = {}
        self.least_squares = _ROUNDING**2 * sum_squares(samples.values[0]) + np.finfo(float).tiny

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
        squares -= sum_squares(equations.solve_lower(pull))
        squares = np.abs(squares) + self.least_squares[joints]
        penalised = len(pull) - setting.penalty
        volume = 2 * float(np.log(equations.factor[0]).sum()) - penalised * log(equations.weight)
        freedom = len(self.samples.t) * len(setting.weights) - _FREE
        return Likelihood(squares, freedom, volume + _free_volume(setting, knots))

    def _close_fit_for(self, setting: Setting) -> CloseFit:
        steps = 2 ** max(0, int(log2(1 / (KNOTS * setting.cutoff * self.samples.step))))
        if steps not in self._close_fits:
            self._close_fits[steps] = self._new_close_fit(steps)
        start = self._close_fits[steps]
        for order in setting.weights:
            if order not in start.misfits:
                start.add_rate(self.samples, order)
        return start

    def _new_close_fit(self, steps: int) -> CloseFit:
        rows = len(self.samples.t)
        if rows > _MANY and steps // 2 in self._close_fits:
            fit = coarser_fit(self.samples, self._close_fits[steps // 2])
        else:
            fit = fit_to_rows(self.samples, steps * self.samples.step)
        if rows > _MANY * steps:  # Of such large ones, only one is kept at a time.
            kept = self._close_fits.items()
            self._close_fits = {n: each for n, each in kept if rows <= _MANY * n}
        return fit


def _free_volume(setting: Setting, knots: Knots) -> float:
    """What makes scores compare across knots and penalties.

    The polynomial that the penalty leaves free is measured in seconds, and each of its terms past
    the cubic gets a prior: the variance that noise has in that derivative at the cutoff.
    """
    omega, order = 2 * pi * setting.cutoff, setting.penalty
    terms = (log(omega * knots.step * omega ** (2 * k)) for k in range(_FREE, order))
    return order * (order - 1) * log(knots.spacing) + sum(terms)
