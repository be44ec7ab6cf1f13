"""Checking what a Mechanism is given: its legs, names and guess, and its states and motions."""

from collections import Counter
from collections.abc import Iterable, Sequence
from math import prod
from typing import Any

import numpy as np

from ..arguments import Array, finite, state_parts
from ..dual.array import Dual, dual_or_plain, first_dual, is_traced, unwrap
from ..errors import InputError, listing, unknown
from ..inverse.closure import to_rates
from ..poses.motion import Motion, vectors_of
from .joints import Spherical
from .serial import SerialChain


def checked_legs(legs: object) -> tuple[SerialChain, ...]:
    """Two or more chains."""
    chains = tuple(legs) if isinstance(legs, Iterable) else (legs,)
    for i, leg in enumerate(chains):
        if not isinstance(leg, SerialChain):
            raise InputError(f"legs[{i}] must be a kd.SerialChain, not {leg!r}.")
    if len(chains) < 2:
        raise InputError(
            "a mechanism needs two legs or more. Cut a single loop at the link whose motion you "
            "want, and lead one chain to it from the ground on either side."
        )
    return chains


def joint_names_of(legs: Sequence[SerialChain]) -> tuple[str, ...]:
    """Each coordinate's name. One that several legs use has its leg in front."""
    uses = Counter(name for leg in legs for name in leg.joint_names)
    return tuple(
        name if uses[name] == 1 else f"leg_{number}.{name}"
        for number, leg in enumerate(legs, 1)
        for name in leg.joint_names
    )


def driven_indices(driven: object, names: Sequence[str]) -> dict[str, int]:
    """Where each driven name is among the coordinates."""
    is_list = isinstance(driven, Iterable) and not isinstance(driven, str)
    indices: dict[str, int] = {}
    for name in driven if is_list else [driven]:  # type: ignore[attr-defined]
        if name not in names:
            in_legs = [own for own in names if own.endswith(f".{name}")]
            if in_legs:
                raise InputError(f"several legs have {name!r}; choose from: {listing(in_legs)}.")
            raise unknown("driven joint", name, names)
        if name in indices:
            raise InputError(f"driven names {name!r} twice.")
        indices[name] = names.index(name)
    return indices


def joined_guess(q0: object, legs: Sequence[SerialChain]) -> Array:
    """The legs' guesses end to end."""
    guesses = list(q0) if isinstance(q0, Iterable) and np.iterable(q0) else []
    if len(guesses) != len(legs):
        counts = listing(leg.dof for leg in legs)
        raise InputError(f"q0 must list a guess for each of the legs, with {counts} values.")
    return np.concatenate(
        [finite(guesses[i], f"q0[{i}]", (leg.dof,)) for i, leg in enumerate(legs)]
    )


def passive_balls(legs: Sequence[SerialChain], driven: Iterable[int]) -> set[int]:
    """The last coordinate of each ball joint that has no driven one."""
    balls, first = set(), 0
    for leg in legs:
        count = 0
        for joint in leg._joints:
            count += len(joint._freedoms)
            end = first + count
            if isinstance(joint, Spherical) and set(range(end - 3, end)).isdisjoint(driven):
                balls.add(end - 1)
        first += leg.dof
    return balls


def checked_driven_rates(
    state: Sequence[Any], order: int | None, names: Sequence[str], dimensions: Dual | None
) -> tuple[Array, tuple[int, ...], Dual | None]:
    """x and its rates with the axes of closure.py, their batch's shape, and any Dual at work."""
    labels = ["x", *(f"rate {k} of x" for k in range(1, len(state)))]
    values = list(map(dual_or_plain, state, labels))
    like = _dual_among([*values, dimensions])
    for value, label in zip(values, labels, strict=True):
        if value.shape[-1:] != (len(names),):
            raise InputError(
                f"{label} has shape {value.shape}, but its last axis must have length "
                f"{len(names)}: one value for each of {listing(names)}."
            )
        _check_finite(value, label)
    # Plain zeros of the same shapes go through the checks, which take no Duals.
    x, *rates = (np.broadcast_to(0.0, value.shape) for value in values)
    zeros = state_parts(x, rates, order)
    batch = zeros[0].shape[:-1]
    full = [zero + values[k] if k < len(values) else zero for k, zero in enumerate(zeros)]
    rows = [to_rates(value.reshape(prod(batch), len(names)), like) for value in full]
    return np.array(rows), batch, like


def checked_target(
    m: object, dimensions: Dual | None
) -> tuple[Motion[Any], tuple[int, ...], Dual | None]:
    """A motion as a row of states, its batch's shape, and any Dual at work."""
    if not isinstance(m, Motion):
        raise InputError(
            f"m must be a kd.Motion, not {type(m).__name__}. The driven values for a pose T are "
            "mechanism.inverse(kd.Motion.from_pose(T))[0]."
        )
    like = _dual_among([m.rotation, dimensions])
    for values in (m.rotation, *vectors_of(m)):
        _check_finite(values, "m")
    batch = m.position.shape[:-1]
    return m[np.ones(batch, bool)], batch, like


def _dual_among(values: Sequence[Any]) -> Dual | None:
    if not any(isinstance(value, Dual) for value in values):
        return None
    like = first_dual(values)
    if is_traced(like):
        raise InputError("a Mechanism cannot be compiled. Call it outside the compiled function.")
    return like


def _check_finite(value: Any, name: str) -> None:
    finite(unwrap(value).sum(axis=(0, -1)) if isinstance(value, Dual) else value, name)
