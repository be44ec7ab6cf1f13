"""The four joints."""

from typing import Any

import numpy as np

from ..arguments import Array, finite, frozen
from ..errors import InputError
from .transforms import rigid, unit_axis


class Joint:
    """A motion along one axis, which is given in the joint's own frame."""

    # For each coordinate: the ending of its name, and how far one unit of it turns and slides.
    _motions: tuple[tuple[str, float, float], ...]

    def __init__(self, axis: Any, *, origin: Any = None, name: str | None = None) -> None:
        if name is not None and not isinstance(name, str):
            raise InputError(f"a joint's name must be text, not {name!r}.")
        self._axis = finite(unit_axis(axis), "axis", (3,))
        self._origin = rigid(origin, "origin")
        self._name = name

    @property
    def axis(self) -> Array:
        """The unit vector of the axis."""
        return frozen(self._axis)

    @property
    def origin(self) -> Array:
        """The joint's frame in the one before, as a 4×4 array."""
        return frozen(self._origin)

    @property
    def name(self) -> str | None:
        return self._name

    def __repr__(self) -> str:
        shown = [str(self.axis.tolist())]
        if isinstance(self, Helical):
            shown.append(repr(self.pitch))
        if not np.array_equal(self.origin, np.eye(4)):
            shown.append(f"origin={self.origin.tolist()}")
        if self.name is not None:
            shown.append(f"name={self.name!r}")
        return f"{type(self).__name__}({', '.join(shown)})"


class Revolute(Joint):
    """A joint that turns about its axis."""

    _motions = (("", 1.0, 0.0),)


class Prismatic(Joint):
    """A joint that slides along its axis."""

    _motions = (("", 0.0, 1.0),)


class Cylindrical(Joint):
    """A joint with two coordinates: the angle about its axis, then the slide along it."""

    _motions = (("_angle", 1.0, 0.0), ("_slide", 0.0, 1.0))


class Helical(Joint):
    """A joint that turns about its axis and advances by `pitch` metres a radian."""

    def __init__(
        self, axis: Any, pitch: float, *, origin: Any = None, name: str | None = None
    ) -> None:
        super().__init__(axis, origin=origin, name=name)
        self._motions = (("", 1.0, float(finite(pitch, "pitch", ()))),)

    @property
    def pitch(self) -> float:
        return self._motions[0][2]
