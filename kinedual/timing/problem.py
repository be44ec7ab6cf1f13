"""The time that a run of cells takes, and its use of each limit, as functions of its speed."""

from functools import cache
from math import comb

import numpy as np

from ..arguments import Array
from ..paths.track import Track, compose_parts
from .cells import Cells
from .constraints import Constraints
from .speed import SpeedSpline, chain_rule, in_time
from .steps import step_shares

_ENDS = [0, -1]  # Among a cell's samples.
_COMPLEX_STEP = 1e-30  # It gives a derivative with no rounding.
_PLAIN_STEP = 1e-7  # Of b, for the formulas, which may not take complex numbers.


class Problem:
    """The timing of some cells, for `interior.minimise_duration`.

    Each constraint is sampled across each cell, and it is the Bézier control points of the
    polynomial through those samples that are bounded. So it holds between the samples too.
    """

    def __init__(self, track: Track, constraints: Constraints, spline: SpeedSpline) -> None:
        order, cells = spline.order, spline.cells
        u, self.weights, self.to_control_points = _lobatto_rule(order + 1)
        self.places, self.basis = spline.places, spline.basis(u)
        self.constraints, self.members = constraints, constraints.members

        # The joints' parts by u at every sample of every cell.
        distances = spline.distances(u).reshape(order + 1, -1)
        offsets = cells.offset.repeat(len(u)) + distances[0]
        self.q = compose_parts(track.at(cells.piece.repeat(len(u)), offsets, order), distances)
        self.limit_share = cells.limit_share.repeat(len(u))[:, None]
        if len(constraints.formulas):
            self.rest = constraints.formulas_at_rest(self.q[0])

        # What multiplies each factor of `chain_rule`, with zeros for the other orders' components.
        derivatives = constraints.derivatives(self.q) / self.limit_share
        orders = constraints.component_orders[constraints.is_kinematic]
        terms = [
            np.where(orders == k, derivatives[j], 0) for k in range(1, order + 1) for j in range(k)
        ]
        self.terms = np.stack(terms, axis=1).reshape(
            len(self.places), len(u), len(terms), len(orders)
        )

        # What a step adds at each cell's two ends, for each unit of b to the power below.
        self.steps = None
        self.step_power = (constraints.top - 1) / 2
        if track.has_steps:
            ds_du = distances[1].reshape(len(self.places), -1)[:, _ENDS, None]
            steps = _steps_at_ends(track, constraints, cells) / cells.limit_share[:, None, None]
            self.steps = steps * ds_du ** (2 * self.step_power)

    def b(self, x: Array) -> Array:
        """b and its derivatives at the samples, (order, cells, samples)."""
        return (self.basis @ x[self.places, None])[..., 0]

    def vectors(self, b: Array) -> Array:
        """The control points of the constraints' components, (cells, samples, components)."""
        samples = _factors(b[..., None]) @ self.terms
        if len(self.constraints.formulas):
            samples = np.concatenate([samples, self._formulas(b)[:, :, None]], axis=-1)
        points = self._control_points(samples)[:, :, 0]
        if self.steps is None:
            return points
        return _with_ends(points, self.steps * b[0][:, _ENDS, None] ** self.step_power)

    def jacobian(self, b: Array) -> Array:
        """Their derivatives by each cell's unknowns, (cells, samples, unknowns, components)."""
        factors = _factors(b[..., None] + 1j * _COMPLEX_STEP * self.basis).imag / _COMPLEX_STEP
        samples = factors @ self.terms
        if len(self.constraints.formulas):
            by_unknown = np.einsum("kcsx,kcsy->csxy", self.basis, self._formula_slopes(b))
            samples = np.concatenate([samples, by_unknown], axis=-1)
        points = self._control_points(samples)
        if self.steps is None:
            return points
        by_b = self.steps * self.step_power * b[0][:, _ENDS, None] ** (self.step_power - 1)
        return _with_ends(points, self.basis[0][:, _ENDS, :, None] * by_b[:, :, None])

    def duration(self, b: Array) -> tuple[float, Array, Array]:
        """∫ du / √b, with its gradient and its Hessian by each cell's unknowns."""
        terms = self.weights / np.sqrt(b[0])
        relative = self.basis[0] / b[0, ..., None]
        weighted = terms[..., None] * relative
        return float(terms.sum()), -0.5 * weighted.sum(axis=1), 0.75 * weighted.mT @ relative

    def _formulas(self, b: Array) -> Array:
        """Their components at the samples. A cell's share of a limit is of the room at rest."""
        values = self.constraints.formula_values(in_time(self.q, b.reshape(len(b), -1, 1)))
        return (self.rest + (values - self.rest) / self.limit_share).reshape(*b.shape[1:], -1)

    def _formula_slopes(self, b: Array) -> Array:
        """By b and by each of its derivatives, (order, cells, samples, components)."""
        values, step = self._formulas(b), _PLAIN_STEP * b[0]
        moved = [self._formulas(b + unit[:, None, None] * step) for unit in np.eye(len(b))]
        return (moved - values) / step[..., None]

    def _control_points(self, samples: Array) -> Array:
        flat = samples.reshape(*samples.shape[:2], -1)
        return (self.to_control_points @ flat).reshape(samples.shape)


def _steps_at_ends(track: Track, constraints: Constraints, cells: Cells) -> Array:
    """`step_shares` at the start and at the end of each cell, (cells, 2, components)."""
    begins_piece = cells.offset == 0
    ends_piece = np.isclose(cells.offset + cells.length, track.lengths[cells.piece], 1e-12, 0)
    at_start = step_shares(track, constraints, cells.piece) * begins_piece[:, None]
    at_end = step_shares(track, constraints, cells.piece + 1) * ends_piece[:, None]
    return np.stack([at_start, at_end], axis=1)


def _with_ends(points: Array, added: Array) -> Array:
    """Each cell's control points, and two more: its ends, with something added to them."""
    return np.concatenate([points, points[:, _ENDS] + added], axis=1)


def _factors(b: Array) -> Array:
    return np.stack([factor for of_order in chain_rule(b) for factor in of_order], axis=-1)


@cache
def _lobatto_rule(count: int) -> tuple[Array, Array, Array]:
    """Lobatto's points and weights on [0, 1], and the map from values there to control points."""
    n = count - 1
    inner = np.polynomial.Legendre.basis(n).deriv().roots().real  # NumPy may give them as complex.
    u = np.r_[0, (1 + inner) / 2, 1]
    bernstein = [[comb(n, i) * x**i * (1 - x) ** (n - i) for i in range(count)] for x in u]
    to_control_points = np.linalg.inv(bernstein)
    return u, to_control_points.mean(axis=0), to_control_points
