"""Signals that are no derivatives of position: torque, approach speed, and a user's own."""

import warnings
from abc import abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..arguments import Array, state_names
from ..calculus.evaluate import evaluate
from ..errors import InputError, where
from ..geometry.geometry import Geometry
from ..geometry.torque import repeatable_torque
from .bound import Bound, label_of
from .signals import ROUNDING, Source
from .values import CREEP, ApproachSpeed


class Formula(Source):
    """Functions of q and `order` rates. Each one's value is its part of that order."""

    kinematic = False
    scales_with_pace = False
    order: int

    @abstractmethod
    def values(self, q: Array) -> Array:
        """The values and their time derivatives, (len(q) − order, signals, ..., width)."""

    def parts(self, q: Array) -> Array:
        values = self.values(self._with_enough_rates(q))
        parts = np.zeros((len(q), *values.shape[1:]))
        parts[self.order :] = values
        return parts

    def jumps(self, q: Array, change: Array) -> Array:
        steps = self.parts(q + change) - self.parts(q)
        # A lower rate's jump is an impulse in each rate above it. Does the function feel those?
        state = self._with_enough_rates(q)[: self.order + 1]
        for k in range(min(self.order, len(q))):
            if change[k].any():
                struck = state.copy()
                struck[k + 1 :] += change[k]
                steps[k] = self.values(struck)[0] - self.values(state)[0]
        sizes = np.linalg.norm(steps, axis=-1)
        return np.where(sizes > ROUNDING * sizes.max(axis=1, keepdims=True), sizes, 0)

    def _with_enough_rates(self, q: Array) -> Array:
        missing = self.order + 1 - len(q)
        return np.concatenate([q, np.zeros((missing, *q.shape[1:]))]) if missing > 0 else q


class Torques(Formula):
    """A signal for each coordinate. Its part 2 is the torque, and its part 3 the torque's rate."""

    order = 2

    def __init__(self, geometry: Geometry) -> None:
        self.geometry = geometry

    def values(self, q: Array) -> Array:
        return np.moveaxis(repeatable_torque(self.geometry, q), -1, 1)[..., None]


class ApproachSpeeds(Formula):
    """For some coordinates, the velocity as a share of what is allowed there, in its direction."""

    order = 1
    scales_with_pace = True
    smooth = False

    def __init__(self, coordinates: Sequence[int], limits: Sequence[ApproachSpeed]) -> None:
        self._coordinates = list(coordinates)
        self._deceleration, self._offset, self._lower, self._upper = np.array(limits).T

    def values(self, q: Array) -> Array:
        """Nothing asks for more than the shares and their slopes, so the rest are left zero."""
        x = q[..., self._coordinates]
        allowed = self._allowed(x)
        shares = np.zeros_like(x[1:])
        shares[0] = x[1] / allowed
        if len(x) > 2:
            falling = np.zeros_like(allowed)
            braking = self._deceleration * np.abs(x[1])
            np.divide(braking, allowed + self._offset, out=falling, where=allowed > CREEP)
            shares[1] = (x[2] + shares[0] * falling) / allowed
        return np.moveaxis(shares, -1, 1)[..., None]

    def units(self, q: Array) -> Array:
        return np.moveaxis(self._allowed(q[..., self._coordinates]), -1, 0)

    def _allowed(self, x: Array) -> Array:
        distance = np.where(x[1] > 0, self._upper - x[0], x[0] - self._lower).clip(CREEP**4)
        return np.maximum(np.sqrt(2 * self._deceleration * distance) - self._offset, CREEP)


class BoundFunction(Formula):
    """The one signal of a user's bound. A fault of its function is told under the bound's name."""

    linear_on_path = False
    smooth = False

    def __init__(self, bound: Bound, typical_q: Array) -> None:
        """The function is tried at rest at the typical joint values, for the size of its result."""
        self._function = bound.function
        self._label = label_of(bound)
        self.order = bound.order
        self.width = self._run(self._with_enough_rates(typical_q[None, None])).shape[-1]
        if not self.width:
            raise InputError(f"the function of {self._label} returns no number.")

    def values(self, q: Array) -> Array:
        values = self._run(q)
        if values.shape[-1] != self.width:
            raise InputError(f"the function of {self._label} must always return one shape.")
        if not np.isfinite(values[0]).all():
            first = tuple(np.argwhere(~np.isfinite(values[0]))[0, :-1])
            at_rest = "" if q[1 : self.order + 1, *first].any() else ", at rest"
            raise InputError(f"{self._label} is not finite at {where(q[0][first])}{at_rest}.")
        # At a kink, such as that of a norm at zero, there is no slope to go by.
        return np.where(np.isfinite(values), values, 0)[:, None]

    def _run(self, q: Array) -> Array:
        """(len(q) − order, ..., width)"""
        count = self.order + 1
        states = [np.moveaxis(q[k : k + count], 0, -2) for k in range(len(q) - self.order)]
        try:
            with np.errstate(all="ignore"), warnings.catch_warnings():
                warnings.simplefilter("ignore", RuntimeWarning)
                parts = evaluate(self._of_state, states, point_ndim=2)
        except Exception as error:
            arguments = ", ".join(state_names(count))
            raise InputError(
                f"the function of {self._label} failed on Duals, called as function({arguments}): "
                f"{type(error).__name__}: {error}"
            ) from error
        if parts.dtype.kind == "c":
            raise InputError(f"the function of {self._label} must return real numbers.")
        size = int(np.prod(parts.shape[q.ndim - 1 :]))
        return parts.reshape(len(states), *q.shape[1:-1], size)

    def _of_state(self, state: Any) -> Any:
        return self._function(*state)
