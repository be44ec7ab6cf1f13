"""What the rows of a recording prove about its peaks, whatever a fit makes of them.

A mean of divided differences is a mean of the true derivative, so the true peak is at least that
mean, less its noise. Such a bound can pass the curve's own peak only where the same difference of
the residuals stands out from the noise. So the residuals say where to look and how large the noise
is at each stride, be it white or not, and the bound itself comes from the rows alone.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..arguments import Array
from .differences import difference_weights, differences_by_order, mean_difference_weights
from .equations import ORDERS, Setting
from .evidence import Evidence, joined, no_evidence
from .levels import FEW, NoiseLevels, shares_left
from .rows import LONGEST_CYCLE, encoder_count
from .stamps import excess_waits, stamp_errors

_CHANCE = 0.01  # That noise alone stands out somewhere in a recording.
_BEYOND_DOUBT = 1.5  # A proof allows for so many standard deviations more than that takes.
# A difference is a mean over its rows. The sharpest event that it shows has a peak about this many
# times as high, for each order past velocity.
_BLUR = 1.6
_PLENTY = 4096  # More differences than this tell no more of their noise.
_RECURRING = 8  # What a curve misses in so many places is no single event.
_PLACES = 256  # Each stride keeps its highest difference in at most so many parts of the span.


class Residuals(NamedTuple):
    """Rows beside their curves. Each table is (n, joints)."""

    t: Array
    q: Array
    values: Array  # The rows, less the curves.
    noise: Array  # The same, without any vibration that is surely motion.
    velocities: Array  # The curves'.
    settings: Sequence[Setting]


class _Blocks(NamedTuple):
    """Means of `stride` rows in a row. Past single rows, each block overlaps half of the next."""

    stride: int
    t: Array
    q: Array
    residuals: Array
    noise: Array
    speeds: Array
    lateness: Array  # The noise in a row's stamp.

    @property
    def lag(self) -> int:
        """How many blocks on the next one is that shares no row."""
        return min(self.stride, 2)

    def doubled(self) -> "_Blocks":
        lag = self.lag

        def means(column: Array) -> Array:
            sums = column[:-lag:lag] + column[lag::lag]
            sums /= 2
            return sums

        residuals = means(self.residuals)
        noise = residuals if self.noise is self.residuals else means(self.noise)
        t, q, speeds, lateness = map(means, (self.t, self.q, self.speeds, self.lateness))
        return _Blocks(2 * self.stride, t, q, residuals, noise, speeds, lateness)


class _Misses(NamedTuple):
    """The differences of the residuals at one stride and order. Each table is (n, joints)."""

    order: int
    values: Array
    gains: Array  # (n, 1): what white noise of size 1 on each row does to them.
    speeds: Array
    levels: NoiseLevels


def evidence_against(rows: Residuals, ages: Array) -> Evidence:
    """The differences that the curves miss, at every stride up to that of the lowest cutoff.

    The margins allow for each row to be older than its time by its age.
    """
    search = _Search(rows, ages)
    found = [no_evidence(rows.q.shape[1])]
    for blocks in search.scales():
        for misses in search.misses(blocks):
            found += search.standing_out(blocks, misses)
    return joined(found)


def evidence_across(t: Array, q: Array, unchecked: Array, noise: Array) -> Evidence:
    """The differences of neighbouring rows over the waits in which no curve is checked.

    The noise is that of each joint's rows elsewhere. A stamp may be off by a whole step.
    """
    found = [no_evidence(q.shape[1])]
    step = np.median(np.diff(t))
    speeds = np.abs(np.diff(q, axis=0)) / np.maximum(np.diff(t), step)[:, None]
    counts = encoder_count(q)
    for order in range(ORDERS):
        # The differences that take in such a wait; or, for position, the rows at its two ends.
        offsets = np.arange(1 - order, 1) if order else np.array([0, 1])
        firsts = np.unique(unchecked[:, None] + offsets)
        firsts = firsts[(firsts >= 0) & (firsts + order < len(t))]
        rows, weights = mean_difference_weights(t, firsts, order, 1)
        means = np.einsum("mr,mrj->mj", weights, q[rows])
        late = step * speeds[rows[:, :-1]].max(axis=1, initial=0)
        errors = (_reach_of_noise(q.size) + _BEYOND_DOUBT) * noise + counts / 2 + late
        margins = np.abs(weights).sum(axis=1)[:, None] * errors
        joints = (np.abs(means) - margins).argmax(axis=1)
        nothing = np.zeros(len(firsts))
        spans = t[rows[:, [0, -1]]]
        orders = np.full(len(firsts), order)
        found.append(Evidence(spans, orders, joints, means, margins, 0 * means, nothing, nothing))
    return joined(found)


class _Search:
    """What all the strides of one search share."""

    def __init__(self, rows: Residuals, ages: Array) -> None:
        self.rows = rows
        self.lateness, possible_lateness = _lateness(rows)
        self.ages = np.maximum(ages, possible_lateness)
        self.step = float(np.median(np.diff(rows.t)))
        self.likely = _reach_of_noise(rows.q.size)
        self.counts = encoder_count(rows.q)
        self.recurs = np.zeros(len(self.counts), bool)  # Whether a joint's curve misses it often.

    def scales(self) -> Iterator[_Blocks]:
        rows = self.rows
        speeds = np.abs(rows.velocities)
        blocks = _Blocks(1, rows.t, rows.q, rows.values, rows.noise, speeds, self.lateness)
        yield blocks
        lowest = min(setting.cutoff for setting in rows.settings)
        while len(blocks.t) >= FEW * blocks.lag and 4 * blocks.stride * self.step * lowest <= 1:
            blocks = blocks.doubled()
            yield blocks

    def misses(self, blocks: _Blocks) -> Iterator[_Misses]:
        """Those of each order."""
        lag = blocks.lag
        shares = shares_left(self.rows.settings, blocks.stride, self.step)
        of_residuals = differences_by_order(blocks.t, blocks.residuals, lag)
        of_noise = differences_by_order(blocks.t, blocks.noise, lag)
        for order in range(ORDERS):
            values, gains = next(of_residuals)
            gains = gains[:, None] / blocks.stride**0.5
            speeds = blocks.speeds[order * lag // 2 :][: len(values)]
            some = slice(0, len(values), len(values) // _PLENTY + 1)
            noise = values if blocks.noise is blocks.residuals else next(of_noise)[0]
            noises = np.abs(noise[some]) / gains[some]
            levels = NoiseLevels(noises, speeds[some], blocks.stride, shares[order])
            yield _Misses(order, values, gains, speeds, levels)

    def standing_out(self, blocks: _Blocks, differences: _Misses) -> list[Evidence]:
        """Those that noise does not explain, if there are any."""
        order, misses, gains, speeds, levels = differences
        lag = blocks.lag
        rounding = self.counts / 2 * ((order + 1) * blocks.stride) ** 0.5
        least_bars = self.likely * levels.least + rounding
        # From here on, each size is that of white noise on a row which would do as much.
        if (np.maximum(misses.max(axis=0), -misses.min(axis=0)) <= least_bars * gains.min()).all():
            return []
        sizes = np.abs(misses)
        sizes /= gains
        firsts = np.flatnonzero((sizes > least_bars).any(axis=1))
        if not len(firsts):
            return []
        sizes = sizes[firsts] - rounding
        members = firsts + lag * np.arange(order + 1)[:, None]
        timing = (blocks.lateness[members, None] * blocks.speeds[members]).max(axis=0)
        apparent = levels.apparent(speeds[firsts])
        credible = np.minimum(apparent, levels.credible(speeds[firsts]))
        bars = self.likely * np.maximum(credible, timing)
        stands_out = sizes > bars
        if not stands_out.any():
            return []

        misses = np.where(stands_out, misses[firsts], 0)
        rates = np.einsum("rm,rmj->mj", difference_weights(blocks.t[members]), blocks.q[members])
        heights = np.where(stands_out, np.sign(misses) * rates - bars * gains[firsts], -np.inf)
        width = max(len(gains) // _PLACES, lag * (order + 1))
        items, joints = _highest(heights, firsts // width)
        for joint in np.unique(joints):
            found = sizes[items[joints == joint], joint]
            self.recurs[joint] |= np.count_nonzero(found > found.max() / 4) >= _RECURRING

        first_rows = firsts[items] * (blocks.stride // lag)
        noise = np.maximum(apparent, timing)[items]
        spans, means, margins, distances = self._exact(first_rows, order, blocks.stride, noise)
        evidence = Evidence(
            spans=spans,
            orders=np.full(len(items), order),
            joints=joints,
            means=means,
            margins=margins,
            missed=misses[items] * _BLUR ** max(order - 1, 0),
            distances=distances[np.arange(len(items)), joints],
            frequencies=np.full(len(items), 1 / (4 * blocks.stride * self.step)),
        )
        return [evidence]

    def _exact(
        self, firsts: Array, order: int, stride: int, noise: Array
    ) -> tuple[Array, Array, Array, Array]:
        """The spans, means, margins and largest residuals of differences from these rows on."""
        t, q, residuals = self.rows[:3]
        rows, weights = mean_difference_weights(t, firsts, order, stride)
        means = np.einsum("mr,mrj->mj", weights, q[rows])
        # One row that is off by itself proves nothing, since it may be a fault of the sensor.
        distances = np.abs(residuals[rows])
        before = np.abs(residuals[np.where(rows > 0, rows - 1, 1)])
        after = np.abs(residuals[np.where(rows < len(t) - 1, rows + 1, -2)])
        alone = np.maximum(distances - 2 * np.maximum(before, after), 0)
        # Nor does what recurs, as far as a logger that skips a cycle now and then could cause it.
        ages = np.maximum(self.recurs * (LONGEST_CYCLE / 2), self.ages[rows, None])
        late = ages * np.abs(self.rows.velocities[rows])
        margins = np.einsum("mr,mrj->mj", np.abs(weights), alone + late + self.counts / 2)
        margins += (self.likely + _BEYOND_DOUBT) * noise * np.linalg.norm(weights, axis=1)[:, None]
        return t[rows[:, [0, -1]]], means, margins, distances.max(axis=1, initial=0)


def _reach_of_noise(values: int) -> float:
    """The standard deviations that noise is unlikely to reach in any difference of these values."""
    from scipy.special import ndtri

    return float(-ndtri(_CHANCE / (4 * ORDERS * values)))


def _lateness(rows: Residuals) -> tuple[Array, Array]:
    """The noise in each stamp that the residuals bear out, and the error that they only hint at.

    Stamps may be uneven and yet true, as when the arm itself measures at uneven times. If they are
    not, a wait that is too long leaves each joint behind its curve, by its speed times the excess.
    """
    velocities = rows.velocities[1:]
    advances = np.einsum("nj,nj->n", velocities, np.diff(rows.values, axis=0))
    squares = np.einsum("nj,nj->n", velocities, velocities)
    shown = np.zeros(len(rows.t))
    hinted = np.zeros(len(rows.t))
    for excess in excess_waits(rows.t):
        # By least squares, the share of the stamps' variance that is error.
        products = -excess * advances
        share = products.sum() / (excess**2 @ squares + np.finfo(float).tiny)
        # A few waits could do that by chance, unless the stamps are known to be wrong anyway.
        if products.sum() > 2 * np.linalg.norm(products) or (share > 0.1 and shown.any()):
            # The worst wait around a row is usually off by three standard deviations of a stamp.
            # One that is far worse than usual may be wrong by all of that.
            unusual = np.maximum(np.abs(excess) - 3 * np.median(np.abs(excess)), 0)
            errors = stamp_errors(np.abs(excess) / 3 + unusual) * min(share, 1) ** 0.5
            shown = np.maximum(shown, errors)
        elif share > 0.1:
            hinted = np.maximum(hinted, stamp_errors(excess))
    return shown, hinted


def _highest(heights: Array, places: Array) -> tuple[Array, Array]:
    """The row and the column of each column's highest finite value in each place."""
    rows, columns = np.nonzero(np.isfinite(heights))
    groups = places[rows] * heights.shape[1] + columns
    ranks = np.lexsort((-heights[rows, columns], groups))
    best = ranks[np.diff(groups[ranks], prepend=-1) > 0]
    return rows[best], columns[best]
