"""The names and units of the quantities of motion."""

RATES = ("velocity", "acceleration", "jerk", "snap")
DERIVATIVES = ("position", *RATES)
EFFORTS = ("torque", "torque_rate")
JOINT_QUANTITIES = (*DERIVATIVES, *EFFORTS, "approach_speed")
TOOL_QUANTITIES = (*RATES, *(f"angular_{rate}" for rate in RATES))

_SUPERSCRIPTS = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")


def rate_name(order: int) -> str:
    """What the derivative of this order is called."""
    return DERIVATIVES[order] if order < len(DERIVATIVES) else f"derivative {order}"


def unit(order: int, angular: bool) -> str:
    """The SI unit of a derivative of an angle or a length."""
    per_time = ("", "/s")[order] if order < 2 else f"/s{order}".translate(_SUPERSCRIPTS)
    return ("rad" if angular else "m") + per_time


def torque_unit(angular: bool) -> str:
    """That of what drives an angle or a length."""
    return "N·m" if angular else "N"
