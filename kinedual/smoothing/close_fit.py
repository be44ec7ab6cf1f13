"""One close fit on each set of knots. Any other is a change to it, with no pass over the rows."""

from math import ceil
from typing import NamedTuple

import numpy as np

from ..arguments import Array
from . import basis
from .basis import DEGREE, WIDTH
from .equations import GAP_PULL, Equations, Knots, Samples, Setting

KNOTS = 5  # To a period of the cutoff, and up to twice that. More would spoil the conditioning.

Joints = list[int] | slice


class CloseFit(NamedTuple):
    """A fit to the positions, with what each part of a cost is there."""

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
            self.roughness[penalty] = pull, sum_squares(differences)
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
            squares += GAP_PULL * weight * sum_squares(self.off_line[:, joints])
        for cell, rows in equations.priors:
            sums = rows @ self.coefficients[cell : cell + WIDTH, joints]
            pull[cell : cell + WIDTH] -= rows.T @ sums
            squares += sum_squares(sums)
        return pull, squares

    def add_rate(self, samples: Samples, order: int) -> None:
        """Hold it against a logged rate too."""
        knots, c = self.knots, self.coefficients
        design, knots.grams[order] = basis.design_and_gram(samples.t, knots.spacing, len(c), order)
        self.misfits[order] = _misfit(design, c, samples.values[order])


def fit_to_rows(samples: Samples, spacing: float) -> CloseFit:
    """The close fit on knots so far apart."""
    design, gram = basis.design_and_gram(samples.t, spacing, _size(samples, spacing), 0)
    fit = _solved(samples, spacing, gram, design.T @ samples.values[0])
    fit.misfits[0] = _misfit(design, fit.coefficients, samples.values[0])
    return fit


def coarser_fit(samples: Samples, fine: CloseFit) -> CloseFit:
    """The same on every second knot of another, whose sums over the rows serve for it too."""
    spacing = 2 * fine.knots.spacing
    size = _size(samples, spacing)
    refine = basis.refinement(len(fine.coefficients), size)
    fine_gram = basis.from_bands(fine.knots.grams[0])
    pull, squares = fine.misfits[0]
    gram = basis.to_bands(refine.T @ fine_gram @ refine)
    fit = _solved(samples, spacing, gram, refine.T @ (fine_gram @ fine.coefficients + pull))

    # The residuals are the fine fit's, plus the difference of the two curves.
    difference = fine.coefficients - refine @ fit.coefficients
    new_pull = pull + fine_gram @ difference
    added = np.einsum("ij,ij->j", difference, pull + new_pull)
    fit.misfits[0] = refine.T @ new_pull, squares + added
    return fit


def sum_squares(x: Array) -> Array:
    """Of each column."""
    return np.einsum("ij,ij->j", x, x)


def _size(samples: Samples, spacing: float) -> int:
    return ceil(samples.duration / spacing * (1 + 1e-12)) + DEGREE


def _solved(samples: Samples, spacing: float, gram: Array, right: Array) -> CloseFit:
    """From Bᵀ B and Bᵀ q. Its misfit is still to be filled in."""
    empty = (gram[0] == 0).nonzero()[0]
    knots = Knots(spacing, samples.step, {0: gram}, empty)
    equations = knots.equations(Setting(cutoff=1 / (KNOTS * spacing), penalty=6))
    across = np.empty((len(empty), right.shape[1]))
    if len(empty):
        centres = (empty - DEGREE // 2) * spacing
        across = np.column_stack([np.interp(centres, samples.t, q) for q in samples.values[0].T])
        right[empty] += GAP_PULL * equations.weight * across
    c = np.ascontiguousarray(equations.solve(right))
    return CloseFit(knots, c, {}, across - c[empty], {})


def _misfit(design: basis.Design, coefficients: Array, values: Array) -> tuple[Array, Array]:
    residuals = design @ coefficients
    np.subtract(values, residuals, out=residuals)
    return design.T @ residuals, sum_squares(residuals)
