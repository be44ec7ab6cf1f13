"""Where an arm's joints are among the names of a ROS JointState message."""

from collections.abc import Sequence

from ..chain.serial import SerialChain
from ..errors import InputError, listing


def joint_places(
    names: Sequence[str], arm: SerialChain, choice: str | Sequence[str] | None
) -> list[int] | None:
    """The place of each joint, or None if the message is about others.

    The choice is a prefix that the message's names have, or those names in the joints' order.
    """
    if isinstance(choice, str) and "," not in choice and choice not in names:
        wanted = [choice + name for name in arm.joint_names]
    elif choice is not None:
        wanted = [
            name.strip() for name in (choice.split(",") if isinstance(choice, str) else choice)
        ]
    else:
        wanted = list(arm.joint_names)
    if not len(set(wanted)) == len(wanted) == arm.dof:
        raise InputError(f"joints= (--joints) must name {arm.dof} joints, not {listing(wanted)}.")
    return [names.index(name) for name in wanted] if set(wanted) <= set(names) else None


def missing_joints(names: Sequence[str], arm: SerialChain) -> InputError:
    """The error for messages of which none has all the arm's joints."""
    missing = next((name for name in arm.joint_names if name not in names), arm.joint_names[0])
    return InputError(
        f"no message has all the joints; {missing!r} is missing, for one.\n"
        f"  The messages name: {listing(names, 20)}\n"
        "  Give their prefix, or name the arm's joints in order, with --joints."
    )
