"""The time that a run of cells takes, and its use of each limit, as functions of its speed."""

from functools import cache
from math import comb

import numpy as np

from ..arguments import Array
from ..paths.track import Track, compose_parts
from .cells import Cells
from .constraints import Constraints
from .formulas import formula_slopes, formula_values, linear_terms
from .speed import SpeedSpline, chain_rule
from .steps import step_shares

_ENDS = [0, -1]  # Among a cell's samples.
_COMPLEX_STEP = 1e-30  # It gives a derivative with no rounding.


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
        shape = len(self.places), len(u)

        # What multiplies each factor of `chain_rule`, with zeros for the other orders' components.
        derivatives = constraints.derivatives(self.q)
        orders = constraints.component_orders[constraints.is_kinematic]
        terms = np.array(
            [
                np.where(orders == k, derivatives[j], 0)
                for k in range(1, order + 1)
                for j in range(k)
            ]
        )

        # Most formulas have such terms too, beside a value at rest. The others are evaluated.
        table, is_linear = constraints.table, constraints.is_linear
        self.nonlinear = table.only(~table.linear_on_path)
        rest = np.zeros((self.q.shape[1], len(is_linear)))
        if len(constraints.formulas):
            rest[:, ~constraints.is_kinematic] = constraints.formulas_at_rest(self.q[0])
        if len(linear := table.only(table.linear_on_path & ~table.kinematic)):
            own_rest = rest[:, is_linear & ~constraints.is_kinematic]
            at_unit_speed = cells.length.repeat(len(u)) ** -2
            more = linear_terms(linear, self.q, own_rest, at_unit_speed)
            more = np.pad(more, [(0, len(terms) - len(more)), (0, 0), (0, 0)])
            terms = np.concatenate([terms, more], axis=2)
        self.terms = np.moveaxis(terms / self.limit_share, 0, 1).reshape(*shape, len(terms), -1)
        self.rest = rest.reshape(*shape, 1, -1)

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
        if len(self.nonlinear):
            samples = np.concatenate([samples, self._added_to_nonlinear(b)], axis=-1)
        points = self._control_points(samples + self.rest)[:, :, 0]
        if self.steps is None:
            return points
        return _with_ends(points, self.steps * b[0][:, _ENDS, None] ** self.step_power)

    def jacobian(self, b: Array) -> Array:
        """Their derivatives by each cell's unknowns, (cells, samples, unknowns, components)."""
        factors = _factors(b[..., None] + 1j * _COMPLEX_STEP * self.basis).imag / _COMPLEX_STEP
        samples = factors @ self.terms
        if len(self.nonlinear):
            slopes = formula_slopes(self.nonlinear, self.q, b.reshape(len(b), -1))
            slopes = (slopes / self.limit_share).reshape(*b.shape, -1)
            by_unknown = np.einsum("kcsx,kcsy->csxy", self.basis, slopes)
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

    def _added_to_nonlinear(self, b: Array) -> Array:
        """What the motion adds to their values at rest. A cell's share of a limit is of that."""
        values = formula_values(self.nonlinear, self.q, b.reshape(len(b), 1, -1))
        shape = (*self.rest.shape[:-1], -1)
        added = values.reshape(shape) - self.rest[..., ~self.constraints.is_linear]
        return added / self.limit_share.reshape(shape)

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
