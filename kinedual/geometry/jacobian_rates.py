"""J̇, J̈, … where the state or the robot holds Duals in another variable than time.

`frames.py` finds these rates by running on a Dual in time, and Duals do not nest. A sweep keeps
time in lists of its own, so its parts may be Duals.
"""

from collections.abc import Sequence
from typing import Any

from ..dual.array import Dual, belongs_to_a_call
from ..dual.series import Parts, constant, minus, plus
from ..errors import InputError
from .dual_vectors import add, cross, times
from .geometry import Geometry, steps_to
from .sweep import moving_bodies
from .sweeping import Sweep


class _JacobianSweep(Sweep):
    operations_per_term = 40

    def rows(self, geometry: Geometry, q: Sequence[Parts]) -> list[Parts]:
        """The highest derivative of each frame's Jacobian, as six rows."""
        tree = geometry.along_z
        bodies = moving_bodies(tree, q)
        rows: list[Parts] = []
        for last, offset in tree.frames:
            point = bodies[last].offset_by(offset).point
            J = [[constant(0.0, len(q) - 1)] * tree.dof for _ in range(6)]
            for i in steps_to(tree.steps, last):
                step, axis = tree.steps[i], bodies[i].z_axis
                lever = list(map(minus, point, bodies[i].point))
                omega = [times(step.turn, u) for u in axis]
                velocity = add(cross(omega, lever), [times(step.slide, u) for u in axis])
                for row, entry in zip(J, [*velocity, *omega], strict=True):
                    row[step.coordinate] = plus(row[step.coordinate], entry)
            rows += [[entry[-1] for entry in row] for row in J]
        return rows

    def row_lengths(self, geometry: Geometry, parts: int) -> list[int]:
        return [geometry.dof] * 6 * len(geometry.frames)


_JACOBIAN_RATE = _JacobianSweep()


def dual_jacobian_rate(geometry: Geometry, state: Sequence[Any], derivative: int) -> Dual:
    """One time derivative of the Jacobian, (..., 6, dof), for q and its rates."""
    rows, _ = _JACOBIAN_RATE.of_duals(geometry, state, derivative)
    if not belongs_to_a_call(rows):
        raise InputError(
            "a Dual that you built stands for time, and so takes no rates and no derivative= here. "
            "arm.jacobian(q).parts has every derivative."
        )
    return rows.reshape(*rows.shape[:-1], *geometry.frame_shape, 6, geometry.dof)
