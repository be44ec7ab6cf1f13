"""A second opinion by screw theory. It reads a robot's geometry and uses no dual number.

Six-vectors are linear first, then angular, and refer to the origin and axes of the base.
"""

from .algebra import lie_product
from .states import joint_screws, motion, reduced_states

__all__ = ["joint_screws", "lie_product", "motion", "reduced_states"]
