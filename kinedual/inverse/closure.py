"""The rates that keep loops closed, from joint values that close them.

The k-th rate of the gaps is linear in the k-th rate of q, by the same Jacobian at every order. So
q⁽ᵏ⁾ ← q⁽ᵏ⁾ − J⁻¹ gap⁽ᵏ⁾ closes one order after another. Where the state or the dimensions hold
Duals in another variable than time, each repetition of that makes one more of their parts exact.

An array of rates has the axes (order + 1, parts, states, lanes, width). Without Duals there is one
part and one lane.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from math import factorial
from typing import Any

import numpy as np

from ..arguments import Array
from ..calculus.continuation import largest_entries, times
from ..calculus.pace import sizes_at_pace
from ..dual.array import Dual, as_dual_like, unwrap, wrap_like
from ..errors import SolveError
from ..geometry.computations import JACOBIAN, POSE
from ..poses.motion import Motion
from ..rates import rate_name
from .loops import LOOP_GAPS, Loops, exact_inverse, pose_gap
from .tools import highest_twists, tool_motion, twist

_CONSISTENT = 1e-8  # The largest gap that redundant equations may leave, for the size of its terms.
_ROUNDING = 2e-16  # Of a gap, for the size of the angles and lengths that it is made of.
_RATE_TOLERANCE = 1e-6  # The most that rounding may change a rate, for its size.


def to_rates(value: Any, like: Dual | None) -> Array:
    """An array or a Dual, (states, ..., width), as (parts, states, lanes, ..., width)."""
    if like is None:
        return value[None, :, None]
    return np.moveaxis(unwrap(as_dual_like(value, like)), -1, 2)


def from_rates(rates: Array, like: Dual | None) -> Any:
    """The inverse of `to_rates`."""
    return rates[0, :, 0] if like is None else wrap_like(np.moveaxis(rates, 2, -1), like)


@dataclass(frozen=True)
class Closure:
    """What some states must satisfy: the tools agree with each other, or with a target."""

    loops: Loops
    like: Dual | None
    target: Motion[Any] | None = None  # With one, the driven coordinates are unknown too.

    @cached_property
    def unknown(self) -> Array:
        loops = self.loops
        return loops.passive if self.target is None else np.union1d(loops.passive, loops.driven)

    def jacobian(self, q: Array) -> Array:
        """The scaled derivative of the gaps by the unknowns, at plain values (..., dof)."""
        loops, rows = self.loops, q.reshape(-1, q.shape[-1])
        if self.target is None:
            J = loops.loop_jacobian(rows, self.unknown)
        else:
            J = JACOBIAN(loops.geometry, rows, in_advance="never")
            J = loops.scaled_jacobian(J, self.unknown)
        return J.reshape(*q.shape[:-1], *J.shape[1:])

    def solve(self, q: Array, inverse: Array, tool_only: bool) -> Array:
        """q with its unknown rates filled in, or a SolveError.

        Its values close the loops already, and `inverse` is J⁺ there, (states, lanes, …). With
        `tool_only`, the passive rates need be no more exact than the tool's motion needs.
        """
        closed = self.fill_rates(q, inverse)
        self._check_rounding(closed, inverse, tool_only)
        if inverse.shape[-1] > self.loops.rank + len(self.unknown) - len(self.loops.passive):
            self._check_consistent(closed)
        return closed

    def fill_rates(self, q: Array, inverse: Array) -> Array:
        """The same, unchecked."""
        q, unknown = q.copy(), self.unknown
        orders, parts = q.shape[:2]
        is_closed = self.like is None and self.target is None
        for k in range(1 if is_closed else 0, orders):
            for _ in range(parts):
                correction = times(inverse, self._gaps(q[: k + 1]))
                q[k][..., unknown] -= correction * self.loops.units[unknown]
        return q

    def _gaps(self, q: Array) -> Array:
        """The scaled gaps' highest rate, (parts, states, lanes, equations)."""
        state = [from_rates(rates, self.like) for rates in q]
        geometry, k = self.loops.given_geometry, len(q) - 1
        if k:
            twists = highest_twists(geometry, state)
            if self.target is None:
                gaps = twists[:, 1:] - twists[:, :1]
            else:
                gaps = twists - twist(self.target, k)[:, None]
        elif self.target is None:
            gaps = LOOP_GAPS(geometry, state[0], in_advance="never")
        else:
            poses = POSE(geometry, state[0], in_advance="never")
            gaps = pose_gap(poses, self.target.pose[:, None])
        return to_rates((gaps * self.loops.weights).reshape(len(gaps), -1), self.like)

    def _check_consistent(self, q: Array) -> None:
        """Refuse states at which the equations that J⁺ leaves out do not hold."""
        left = np.array([np.abs(self._gaps(q[: k + 1])).max(axis=-1) for k in range(len(q))])
        unmet = left > _CONSISTENT * self._rate_sizes(q / self.loops.units)
        if not unmet.any():
            return
        k, part, i, lane = np.argwhere(unmet)[0]
        where = self.loops.describe_driven(q[0, 0, i, lane, self.loops.driven])
        gap = self.loops.describe_gap(self._gaps(q[: k + 1])[part, i, lane])
        missed = f"{rate_name(k)} is off by {gap}" + (f" per s^{k}" if k else "")
        if part:
            raise SolveError(
                f"there is no derivative at {where}, because the loops do not stay closed as the "
                f"Dual's variable changes: the derivative of the tools' {missed}. Vary only what "
                "the mechanism can follow. An overconstrained one needs its special dimensions."
            )
        if self.target is not None:
            raise SolveError(
                f"the mechanism, of mobility {len(self.loops.driven)}, cannot make this motion at "
                f"{where}: the nearest {missed}."
            )
        raise SolveError(
            f"the loops do not stay closed at {where}: the tools' {missed}. The mechanism has "
            f"mobility {len(self.loops.driven)} at q0 only, or its dimensions are not exact."
        )

    def _check_rounding(self, q: Array, inverse: Array, tool_only: bool) -> None:
        """Refuse rates that are mostly rounding. Near a singularity, each order magnifies it."""
        total_order = len(q) + q.shape[1] - 2
        rounding = _ROUNDING * np.abs(q[0, 0] / self.loops.units).max(-1, initial=self.loops.extent)
        # It grows by about n! |J⁻¹|ⁿ⁺¹ at the most, so only few states need a second look.
        harmless_growth = _RATE_TOLERANCE / rounding / float(factorial(total_order))
        harmless_gain = harmless_growth ** (1 / (total_order + 1))
        near = largest_entries(inverse) > harmless_gain.min(axis=1)
        if not total_order or not near.any():
            return
        q, inverse = q[:, :, near], inverse[near]
        few = self if self.target is None else replace(self, target=self.target[near])

        # Where the joints would be if the weakest equation were off by one rounding error.
        weakest = np.linalg.norm(inverse, axis=-2, keepdims=True).argmax(axis=-1, keepdims=True)
        shift = rounding[near, :, None] * np.take_along_axis(inverse, weakest, axis=-1)[..., 0]
        shifted = q.copy()
        shifted[0, 0][..., self.unknown] += shift * self.loops.units[self.unknown]
        other_inverse = exact_inverse(inverse, self.jacobian(shifted[0, 0]))
        other = few.fill_rates(shifted, other_inverse)

        results, other_results = (self._results(rates, tool_only) for rates in (q, other))
        change = np.abs(other_results - results).max(axis=-1)
        sizes = self._rate_sizes(results)
        spoilt = change > _RATE_TOLERANCE * sizes
        if spoilt.any():
            k, part, i, lane = worst = tuple(np.argwhere(spoilt)[0])
            where = self.loops.describe_driven(q[0, 0, i, lane, self.loops.driven])
            what = ("a derivative of its " if part else "its ") + rate_name(k)
            raise SolveError(
                f"the mechanism is too near a singularity at {where}: rounding alone changes "
                f"{what} by {change[worst] / sizes[worst]:.1e} of its size."
            )

    def _results(self, q: Array, tool_only: bool) -> Array:
        """The scaled rates that the caller is after: all, or the driven ones and the tool's."""
        scaled = q / self.loops.units
        if not tool_only:
            return scaled
        m = tool_motion(self.loops.given_geometry, [from_rates(rates, self.like) for rates in q])
        tool = [np.concatenate([m.position, m.rotation[:, 0]], axis=-1)]
        tool += [twist(m, k) for k in range(1, len(q))]
        twists = np.array([to_rates(row * self.loops.weights, self.like) for row in tool])
        return np.concatenate([scaled[..., self.loops.driven], twists], axis=-1)

    def _rate_sizes(self, scaled: Array) -> Array:
        """The size of each rate and part, or what it would be at the pace of the lower ones."""
        largest = np.abs(scaled).max(axis=-1)
        # The dimensions may change while no joint moves, as when they all grow alike.
        part_sizes = np.maximum(largest[0], self._dimension_sizes)
        sizes = sizes_at_pace(largest[:, 0])[:, None] * sizes_at_pace(part_sizes)
        sizes[1:] = np.maximum(sizes[1:], largest[1:])
        return sizes

    @cached_property
    def _dimension_sizes(self) -> Array:
        """The largest of each part of the scaled dimensions that are Duals, (parts, 1, lanes)."""
        geometry = self.loops.given_geometry
        frames = [step.origin for step in geometry.steps]
        frames += [tool.offset for tool in geometry.frames]
        sizes = np.zeros((1, 1, 1))
        for frame in frames:
            if isinstance(frame, Dual):
                scaled = to_rates(frame[None], self.like) / [1, 1, 1, self.loops.size]
                sizes = np.maximum(sizes, np.abs(scaled[..., :3, :]).max(axis=(-2, -1)))
        return sizes
