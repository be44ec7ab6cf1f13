"""A robot's table of quantities."""

from functools import lru_cache

from ..errors import InputError
from ..limits.limits import limits_torque
from ..limits.quantities import Arm, quantities_of
from ..limits.table import Table
from ..messages import Message, Option
from .dynamics import mass_model_of
from .manipulator import Manipulator, tree_of


@lru_cache(maxsize=8)  # A robot never changes, and its report asks for the table many times.
def table_of(arm: Manipulator) -> Table:
    """Every quantity of the robot, with its limit. It has torque if there is a load or a limit."""
    tree, masses = tree_of(arm), None
    is_limited = limits_torque(arm.limits)
    if is_limited or tree.payloads:
        geometry, obstacle, _ = mass_model_of(arm)
        if not obstacle:
            masses = geometry
        elif is_limited:
            removal = Option("max", "torque=inf", "kd.Limits(joint={'torque': np.inf})")
            problem = f"the limits on torque need masses, but {obstacle} Or remove them with "
            raise InputError(Message(problem, removal, "."))
    return Table(quantities_of(Arm(arm.joint_names, tree, arm.limits, masses)))
