"""The time that a run of cells takes, and its use of each limit, as functions of its speed."""

from functools import cache
from math import comb

import numpy as np

from ..arguments import Array
from ..limits.quantities import TOOL_SPEED
from ..paths.track import Track, compose_parts
from .cells import Cells
from .constraints import Constraints
from .formulas import formula_slopes, formula_values, linear_terms, probe_values
from .speed import SpeedSpline, all_factors
from .steps import step_shares

_ENDS = [0, -1]  # Among a cell's samples.
_COMPLEX_STEP = 1e-30  # It gives a derivative with no rounding.
_HELD = 50  # How many times over a second counts, where the tool is to hold its speed.


class Problem:
    """The timing of some cells, for `interior.minimise_duration`.

    Each constraint is sampled across each cell, and it is the Bézier control points of the
    polynomial through those samples that are bounded. So it holds between the samples too.
    """

    def __init__(
        self,
        track: Track,
        constraints: Constraints,
        spline: SpeedSpline,
        end_rates: Array,
        aim: Array | None,
    ) -> None:
        """`end_rates` are those of a track, if they are this run's too, and else zero.

        With an `aim`, the best unknowns are not the fastest, but the nearest to those.
        """
        order, cells = spline.order, spline.cells
        u, self.weights, self.to_control_points = _lobatto_rule(order + 1)
        self.places, self.basis = spline.places, spline.basis(u)
        self.constraints = constraints
        self.time_weights = _time_weights(constraints, cells)[:, None, None]

        # The gradient of a cost in proportion to b. It cancels the duration's at the aim.
        self.drag = 0.0 if aim is None else -self.duration(self.b(aim))[1]

        # An end at speed pins two unknowns: ṡ², and its slope 2 s̈.
        self.moving = end_rates[0] > 0
        self.pinned = (self.places[[0, -1], [0, order - 1]][:, None] + [0, 1])[self.moving].ravel()
        self.pins = np.array([end_rates[0] ** 2, 2 * end_rates[1]]).T[self.moving].ravel()

        # The joints' parts by u at every sample of every cell.
        distances = spline.distances(u).reshape(order + 1, -1)
        offsets = cells.offset.repeat(len(u)) + distances[0]
        self.q = compose_parts(track.at(cells.piece.repeat(len(u)), offsets, order), distances)
        shares = constraints.by_component(constraints.row_shares(cells.limit_share.repeat(len(u))))
        self.nonlinear_share = shares[:, ~constraints.is_linear]
        self.limit_weights = cells.weights.repeat(len(u), axis=0)
        shape = len(self.places), len(u), -1

        # Each component is its value at rest, plus what the motion adds. A cell's share of a limit
        # applies to that. For most, it is some terms times the factors of `chain_rule`.
        rest = np.zeros((self.q.shape[1], len(constraints.owners)))
        if len(constraints.formulas):
            at_rest = constraints.formulas_at_rest(self.q[0], self.limit_weights)
            rest[:, ~constraints.is_kinematic] = at_rest
        lengths = cells.length.repeat(len(u))
        terms = _terms(constraints, self.q, rest, lengths, self.limit_weights)
        terms /= shares[:, constraints.is_linear]
        self.terms = np.moveaxis(terms, 0, 1).reshape(len(self.places), len(u) * len(terms), -1)
        self.rest = self.to_control_points @ rest.reshape(shape)
        self.nonlinear = constraints.table.only(~constraints.table.linear_on_path)
        self.nonlinear_rest = rest[:, ~constraints.is_linear]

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
        """The control points of the constraints' components, (cells, points, components)."""
        points = self._of_terms(all_factors(b[:, :, None]))[:, 0]
        if len(self.nonlinear):
            (values,) = self._weighed(
                formula_values(self.nonlinear, self.q, b.reshape(len(b), 1, -1))
            )
            added = ((values - self.nonlinear_rest) / self.nonlinear_share).reshape(
                *b.shape[1:], -1
            )
            points = np.concatenate([points, self.to_control_points @ added], axis=-1)
        points += self.rest
        self._leave_out_given(points)
        if self.steps is None:
            return points
        return _with_ends(points, self.steps * b[0][:, _ENDS, None] ** self.step_power)

    def jacobian(self, b: Array) -> Array:
        """Their derivatives by each cell's unknowns, (cells, unknowns, points, components)."""
        basis = self.basis.mT
        factors = all_factors(b[:, :, None] + 1j * _COMPLEX_STEP * basis).imag / _COMPLEX_STEP
        points = self._of_terms(factors)
        if len(self.nonlinear):
            slopes = self._weighed(formula_slopes(self.nonlinear, self.q, b.reshape(len(b), -1)))
            slopes = (slopes / self.nonlinear_share).reshape(*b.shape, -1)
            by_unknown = np.einsum("kcxs,kcsy->cxsy", basis, slopes)
            points = np.concatenate([points, self.to_control_points @ by_unknown], axis=-1)
        self._leave_out_given(points)
        if self.steps is None:
            return points
        by_b = self.steps * self.step_power * b[0][:, _ENDS, None] ** (self.step_power - 1)
        return _with_ends(points, basis[0][..., _ENDS, None] * by_b[:, None])

    def duration(self, b: Array) -> tuple[float, Array, Array]:
        """∫ du / √b, with the gradient and the Hessian of its cost by each cell's unknowns."""
        terms = self.weights / np.sqrt(b[0])
        relative = self.basis[0] / b[0, ..., None]
        weighted = self.time_weights * terms[..., None] * relative
        return float(terms.sum()), -0.5 * weighted.sum(axis=1), 0.75 * weighted.mT @ relative

    def _leave_out_given(self, points: Array) -> None:
        """Zero the control points that an end at speed settles, since those may be at a limit."""
        orders = self.constraints.component_orders
        for end, way in np.array([(0, 1), (-1, -1)])[self.moving]:
            points[end][..., end, orders <= 2] = 0
            points[end][..., end + way, orders == 1] = 0

    def _weighed(self, nonlinear: Array) -> Array:
        return self.constraints.weighed(nonlinear, self.limit_weights, ~self.constraints.is_linear)

    def _of_terms(self, factors: Array) -> Array:
        """From m sets of factors at each cell's samples, (cells, m, samples, factors), the control
        points of the linear components: (cells, m, points, components).
        """
        cells, m, samples, count = factors.shape
        weights = factors.reshape(cells * m, -1) @ _weights_of_terms(samples, count)
        points = weights.reshape(cells, m * samples, -1) @ self.terms
        return points.reshape(cells, m, samples, -1)


def _time_weights(constraints: Constraints, cells: Cells) -> Array:
    """How much a second counts on each cell.

    The quickest way into a slower zone is still braking at its edge, and so falls a tenth below the
    zone's speed; the quickest way out takes a run-up. Time counts more in the half of the zone that
    lies beside a faster one, which leaves next to nothing of that dip.
    """
    rows = constraints.table.indices.get(TOOL_SPEED)
    if not constraints.zoning or not rows:
        return np.ones(len(cells.length))
    slowness = cells.weights[:, rows[0]]
    at_stops = np.r_[True, cells.leaves_stop[1:], True]
    rises = np.where(at_stops, 0, np.diff(slowness, prepend=0, append=0))  # At each cell's edge.
    edges = np.flatnonzero(at_stops | (rises != 0))
    run = np.repeat(np.arange(len(edges) - 1), np.diff(edges))
    first, end = edges[run], edges[run + 1]
    s = np.r_[0, np.cumsum(cells.length)]
    in_first_half = s[:-1] + s[1:] < s[first] + s[end]
    return np.where(np.where(in_first_half, rises[first] > 0, rises[end] < 0), _HELD, 1)


def _terms(
    constraints: Constraints, q: Array, rest: Array, lengths: Array, weights: Array
) -> Array:
    """What multiplies each factor of `chain_rule`: (factors, n, linear components)."""
    derivatives = constraints.weighed(constraints.derivatives(q), weights, constraints.is_kinematic)
    orders = constraints.component_orders[constraints.is_kinematic]
    terms = np.array(
        [np.where(orders == k, derivatives[j], 0) for k in range(1, len(q)) for j in range(k)]
    )
    table = constraints.table
    formulas = table.only(table.linear_on_path & ~table.kinematic)
    if not len(formulas):
        return terms
    own = constraints.is_linear & ~constraints.is_kinematic
    typical_b = lengths**-2
    values = constraints.weighed(probe_values(formulas, q, typical_b), weights, own)
    more = linear_terms(values - rest[:, own], typical_b)
    more = np.pad(more, [(0, len(terms) - len(more)), (0, 0), (0, 0)])
    return np.concatenate([terms, more], axis=2)


def _steps_at_ends(track: Track, constraints: Constraints, cells: Cells) -> Array:
    """`step_shares` at the start and at the end of each cell, (cells, 2, components)."""
    begins_piece = cells.offset == 0
    ends_piece = np.isclose(cells.offset + cells.length, track.lengths[cells.piece], 1e-12, 0)
    at_start = step_shares(track, constraints, cells.piece) * begins_piece[:, None]
    at_end = step_shares(track, constraints, cells.piece + 1) * ends_piece[:, None]
    return np.stack([at_start, at_end], axis=1)


def _with_ends(points: Array, added: Array) -> Array:
    """Each cell's control points, and two more: its ends, with something added to them."""
    return np.concatenate([points, points[..., _ENDS, :] + added], axis=-2)


@cache
def _weights_of_terms(samples: int, count: int) -> Array:
    """The map from `count` factors at each sample to each one's weight in each control point."""
    to_control_points = _lobatto_rule(samples)[2].repeat(count, axis=1)
    return np.hstack([np.diag(row) for row in to_control_points])


@cache
def _lobatto_rule(count: int) -> tuple[Array, Array, Array]:
    """Lobatto's points and weights on [0, 1], and the map from values there to control points."""
    n = count - 1
    inner = np.polynomial.Legendre.basis(n).deriv().roots().real  # NumPy may give them as complex.
    u = np.r_[0, (1 + inner) / 2, 1]
    bernstein = [[comb(n, i) * x**i * (1 - x) ** (n - i) for i in range(count)] for x in u]
    to_control_points = np.linalg.inv(bernstein)
    return u, to_control_points.mean(axis=0), to_control_points
