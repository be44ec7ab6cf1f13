"""The dynamics of a robot: its torque, and the masses and the gravity that this depends on."""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import Any, NamedTuple, TypedDict, Unpack, overload
from weakref import WeakKeyDictionary

from numpy.typing import ArrayLike

from ..arguments import MAX_ORDER, Array, read_only_copy, whole
from ..dual import Dual
from ..errors import InputError
from ..geometry.entries import GeometryEntries
from ..geometry.geometry import Geometry
from ..geometry.inertia import Inertia
from ..geometry.masses import missing_mass, suspect_masses
from ..geometry.torque import open_torque_entry, torque_of
from ..geometry.tree import RigidBodyTree
from ..jit import native
from ..jit.cache import Backend
from .kinematics import check_backend


class MassModel(NamedTuple):
    """What torque is computed from, and what is amiss with that."""

    geometry: Geometry
    obstacle: str  # Why there can be no torque.
    suspicions: list[str]


_mass_models: WeakKeyDictionary[RigidBodyTree, MassModel] = WeakKeyDictionary()


class _TorqueOptions(TypedDict, total=False):
    derivative: int
    backend: Backend
    threads: int | None


class Dynamics:
    """The part of a robot that computes torque."""

    _tree: RigidBodyTree
    _mass_entries: GeometryEntries  # Its masses', once these are known to need no warning.

    @property
    def gravity(self) -> Array:
        """The acceleration of a free fall, (3,), in m/s² and in the axes of the results."""
        return read_only_copy(self._tree.gravity)

    @property
    def inertias(self) -> Mapping[str, Inertia]:
        """By name, that of each link which has one, in the link's frame and without payloads."""
        links = self._tree.links.items()
        return MappingProxyType({name: link.inertia for name, link in links if link.inertia})

    @overload
    def torque(self, q: Array, *rates: Array, **options: Unpack[_TorqueOptions]) -> Array: ...
    @overload
    def torque(
        self, q: Dual | Sequence[Dual], *rates: Any, **options: Unpack[_TorqueOptions]
    ) -> Dual: ...
    @overload
    def torque(
        self, q: ArrayLike, qd: Dual, /, *rates: Any, **options: Unpack[_TorqueOptions]
    ) -> Dual: ...
    @overload
    def torque(
        self, q: ArrayLike, *rates: ArrayLike, **options: Unpack[_TorqueOptions]
    ) -> Array: ...
    @overload
    def torque(self, q: ArrayLike, *rates: Any, **options: Unpack[_TorqueOptions]) -> Dual: ...
    def torque(
        self,
        q: Any,
        *rates: Any,
        derivative: int = 0,
        backend: Backend = "auto",
        threads: int | None = None,
    ) -> Array | Dual:
        """What each joint must exert for a motion: rigid bodies and rotors, with no friction.

        Args:
            q: Joint values in rad or m, (..., dof), plain or a Dual.
            *rates: q̇, q̈, …, each (..., dof), per s, s², …, plain or Duals. Batch axes broadcast.
                Those that are not given are zero, so q alone gives the torque that holds still.
            derivative: 0 for τ, 1 for τ̇, which depends on jerk, and so on to 62.
            backend: "compiled", "numpy", or "auto" for a kernel wherever compiling pays.
            threads: The most threads for a large batch. None uses every core.

        Returns:
            (..., dof), in N·m, or N for a slide; and per s, s², … for a derivative. A mimic
            joint's share counts for its driver. It is a Dual if any argument or dimension is.

        Raises:
            InputError: A mass is not known, the shapes do not fit, an option is out of range, or a
                dimension is a Dual in time.

        Warns:
            UserWarning: A link that moves has no mass, or its file gives it an impossible one.
        """
        if type(derivative) is int and backend == "auto" and threads is None:
            torque = native.call(self._mass_entries.torque, derivative + 2, q, rates)
            if torque is not None:
                return torque
        return self._torque((q, *rates), derivative, backend, threads)

    def _torque(
        self, state: Sequence[Any], derivative: int, backend: Backend, threads: int | None
    ) -> Any:
        derivative = whole(derivative, "derivative", 0, MAX_ORDER - 2)
        threads = check_backend(backend, threads)
        geometry, obstacle, suspicions = mass_model_of(self)
        if obstacle:
            raise InputError(f"torque needs masses, but {obstacle}")
        for suspicion in suspicions:
            warnings.warn(suspicion, UserWarning, stacklevel=3)
        torque = torque_of(geometry, state, derivative, backend, threads)
        if torque.ndim == 1 and not suspicions:
            open_torque_entry(geometry, derivative)
            self._mass_entries = geometry.entries
        return torque


def mass_model_of(arm: Dynamics) -> MassModel:
    """The robot's masses with its payloads."""
    tree = arm._tree
    model = _mass_models.get(tree)
    if model is None:
        model = MassModel(tree.with_masses(), missing_mass(tree), suspect_masses(tree))
        _mass_models[tree] = model
    return model
