"""A chain's table of quantities."""

from functools import lru_cache

from ..limits.quantities import Arm, quantities_of
from ..limits.table import Table
from .manipulator import Manipulator, tree_of


@lru_cache(maxsize=8)  # A chain never changes, and its report asks for the table many times.
def table_of(arm: Manipulator) -> Table:
    """Every quantity of the chain, with its limit."""
    return Table(quantities_of(Arm(arm.joint_names, tree_of(arm), arm.limits)))
