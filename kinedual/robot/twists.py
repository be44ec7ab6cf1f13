"""Reading the twists of `from_screws`, and noticing those in another convention than ours.

Ours is spatialmath's: a row (v, ω) for each joint. Modern Robotics has a column (ω, v) for each.
"""

from __future__ import annotations

import warnings
from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ..arguments import Array, finite
from ..errors import InputError

if TYPE_CHECKING:
    from spatialmath import Twist3

_UNIT = 1e-3  # A unit vector that is written to three decimals has a length within this of 1.


def twist_rows(twists: Twist3 | Iterable[Twist3 | ArrayLike]) -> Array:
    """The twists as an array, (n, 6), with a warning if they seem to be laid out otherwise."""
    if not isinstance(twists, Iterable):
        raise InputError(f"twists must be a list with a twist for each joint, not {twists!r}.")
    vectors = [finite(getattr(twist, "S", twist), f"twists[{i}]") for i, twist in enumerate(twists)]
    shapes = {vector.shape for vector in vectors}
    if len(vectors) == 6 and len(shapes) == 1 and vectors[0].ndim == 1 and shapes != {(6,)}:
        raise InputError(
            f"twists has shape {np.shape(vectors)}, but needs a row (v, ω) for each joint. If its "
            "columns are (ω, v), as in Modern Robotics, pass np.roll(np.transpose(twists), 3, 1)."
        )
    rows = np.reshape([finite(x, f"twists[{i}]", (6,)) for i, x in enumerate(vectors)], (-1, 6))
    _warn_of_another_layout(rows)
    return rows


def _warn_of_another_layout(rows: Array) -> None:
    """Joints are nearly always given by unit screws, so the layout with most of them is meant."""
    # Each layout: its name, the code that turns it into ours, and the result of that.
    layouts = [("rows (ω, v)", "np.roll(twists, 3, 1)", np.roll(rows, 3, 1))]
    if len(rows) == 6:
        layouts += [
            ("columns (ω, v)", "np.roll(np.transpose(twists), 3, 1)", np.roll(rows.T, 3, 1)),
            ("columns (v, ω)", "np.transpose(twists)", rows.T),
        ]
    layout, conversion, converted = max(layouts, key=lambda item: _count_unit_screws(item[2]))
    as_given = _count_unit_screws(rows)
    as_converted = _count_unit_screws(converted)
    if as_converted > as_given:
        warnings.warn(
            f"the twists are read as rows (v, ω), but seem to be {layout}: that makes "
            f"{as_converted} of the {len(rows)} unit screws, and not {as_given}. Modern Robotics "
            f"has ω first. If so, this is the wrong arm; pass {conversion}.",
            UserWarning,
            stacklevel=5,
        )


def _count_unit_screws(rows: Array) -> int:
    """How many rows (v, ω) turn by 1 rad, or do not turn and slide by 1 m."""
    speed = np.linalg.norm(rows[:, :3], axis=1)
    turn = np.linalg.norm(rows[:, 3:], axis=1)
    size = np.where(turn > _UNIT, turn, speed)
    return int(np.count_nonzero(abs(size - 1) <= _UNIT))
