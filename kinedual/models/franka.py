"""What Franka's controllers do beside enforcing the published limits. It is from libfranka 0.9.2.

The Panda's library passes every command through a rate limiter, unless it is told not to. That
clips jerk, acceleration and speed a little under the published limits. It never gives back the
distance that it took, so a clipped stream of positions overshoots, and then swings.
"""

from ..limits.limits import Controller, Limits, with_controller
from ..robot.serial import SerialChain

MARGIN = 1e-3  # The limiter keeps this far under each limit, in SI units.
_LOST_CYCLES = 3  # It leaves room for the speed that a joint could gain in so many cycles.


def with_franka_controller(name: str, arm: SerialChain) -> SerialChain:
    """A built-in robot, with its controller's own rules if it is a Franka."""
    if name not in ("panda", "fr3"):
        return arm
    # Later versions of the library, which the FR3 needs, leave the limiter off by default.
    unaltered = _passed_by_the_limiter(arm) if name == "panda" else under_top_speeds(arm.limits)
    controller = Controller(unaltered, cartesian_only=frozenset(arm.limits.tool))
    return arm.with_limits(with_controller(arm.limits, controller))


def under_top_speeds(limits: Limits) -> dict[tuple[str, str], float]:
    """A controller that has approach speeds keeps its margin under the top speeds too."""
    speeds = limits.joint.get("velocity", {})
    joints = [name for name in limits.joint.get("approach_speed", {}) if name in speeds]
    return {(name, "velocity"): speeds[name] - MARGIN for name in joints if speeds[name] > MARGIN}


def _passed_by_the_limiter(arm: SerialChain) -> dict[tuple[str, str], float]:
    limits, period = arm.limits.joint, arm.limits.period
    assert period is not None
    passed = {}
    for joint in arm.joint_names:
        jerk = limits["jerk"][joint] - MARGIN
        acceleration = limits["acceleration"][joint] - MARGIN
        speed = limits["velocity"][joint] - MARGIN - _LOST_CYCLES * period * acceleration
        # Near that speed it lets a cycle close at most half of what is left, as jerk / acceleration
        # is 1 / 2T. No stream with this jerk does more, if it stays jerk · T² lower.
        passed[joint, "velocity"] = speed - jerk * period**2
        passed[joint, "acceleration"] = acceleration
        passed[joint, "jerk"] = jerk
    return passed
