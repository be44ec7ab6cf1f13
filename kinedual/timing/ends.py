"""A timing whose ends are at a given speed, and what can be had if that speed cannot."""

import numpy as np

from ..arguments import Array
from ..errors import InputError
from ..limits.table import SLACK
from ..messages import Message, Option
from ..paths.kept import KEEP_ENDS
from ..paths.route import Route
from ..text import figure
from .cells import cells_of
from .checked import Timing, solved_to_pass
from .constraints import Constraints
from .interior import UnreachableError

_ALONG = 1e-7  # Rates run along a track if they miss it by this share, which is rounding.
_SURE = 0.985  # The first pace that is tried for an offer is this share of what was reached.
_VERBS = "starts", "ends"


class EndError(InputError):
    """The rates that are to be kept at an end cannot be."""

    def __init__(self, message: Message, pace: float | None = None) -> None:
        super().__init__(message)
        self.pace = pace  # One of the original at which they likely can, if a lower one helps.


def timing_between_ends(constraints: Constraints, route: Route, rates: Array, stage: str) -> Timing:
    """The fastest with this velocity and acceleration at the start and at the end, (2, 2, dof)."""
    track = route.track
    q = track.at(np.array([0, -1]), np.array([0, track.lengths[-1]]), 2)
    sets = constraints.sets_on(track)
    _refuse_broken_limits(constraints, np.array([q[0], *rates]), sets[[0, -1]])
    track = track._replace(end_rates=_along_track(q, rates))
    try:
        cells = cells_of(track, constraints, sets)
        return solved_to_pass(constraints, route._replace(track=track), cells, stage)
    except UnreachableError as error:
        raise _too_fast(rates, _SURE * error.share**0.5) from None


def _along_track(q: Array, rates: Array) -> Array:
    """ṡ and s̈ at both ends, from q̇ = q′ ṡ and q̈ = q′ s̈ + q″ ṡ²."""
    _, tangent, curvature = q
    squared = np.vecdot(tangent, tangent) + np.finfo(float).tiny
    speed = np.vecdot(rates[0], tangent) / squared
    across = np.array([0 * curvature, curvature * speed[:, None] ** 2])
    along = np.array([speed, np.vecdot(rates[1] - across[1], tangent) / squared])
    miss = np.abs(along[..., None] * tangent + across - rates).max()
    if miss > _ALONG * np.abs(rates).max() or (speed < 0).any():
        raise EndError(
            Message(
                "the original's rates at an end do not run along its path, so ",
                KEEP_ENDS,
                " needs room to turn them. Give a ",
                Option("tolerance"),
                ".",
            )
        )
    return along


def _refuse_broken_limits(constraints: Constraints, q: Array, sets: Array) -> None:
    """An end's own velocity and acceleration may be too much already."""
    state = np.pad(q, [(0, constraints.top - 2), (0, 0), (0, 0)])
    weights = constraints.weights_of(sets)
    shares = constraints.shares(state, weights) * (constraints.table.orders <= 2)
    if shares.max() > 1 + SLACK:
        end, i = np.unravel_index(shares.argmax(), shares.shape)
        row = constraints.table[i]
        limit = row.limit / (weights[end, i] if constraints.zoning else 1)
        raise EndError(
            Message(
                f"the original {_VERBS[end]} with {row.label} at {figure(shares.max() * limit)} "
                f"{row.series_unit}, so ",
                KEEP_ENDS,
                f" would break its limit of {figure(limit)}.",
            ),
            float(shares.max() ** (-1 / row.order)) if row.order else None,
        )


def _too_fast(rates: Array, pace: float) -> EndError:
    speeds = np.abs(rates[0]).max(axis=1)
    moving = np.flatnonzero(speeds)
    given = " and ".join(f"{_VERBS[i]} at a speed of {speeds[i]:.4g}" for i in moving)
    cannot = " or ".join(("brake from", "reach")[i] for i in moving)
    text = f"the original {given}, which the arm cannot {cannot} on this path within its limits."
    return EndError(Message(text), pace)
