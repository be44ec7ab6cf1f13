"""Where an arm's joints are in ROS JointState messages, from a bag or as text."""

from collections.abc import Sequence
from itertools import count, takewhile

from ..chain.serial import SerialChain
from ..errors import InputError, listing
from ..text import words
from .columns import is_prefix, listed_names


def message_fields(header: Sequence[str]) -> dict[str, list[int]]:
    """The columns of each list in a message, such as field.name0…; nothing if it has no names."""
    names = [words(name) for name in header]
    first = next((name for name in names if name[-2:] == ["name", "0"]), None)
    if first is None:
        return {}
    fields = {}
    for field in ("name", "position", "velocity"):
        wanted = ([*first[:-2], field, str(i)] for i in count())
        fields[field] = [names.index(name) for name in takewhile(names.__contains__, wanted)]
    return fields


def joint_places(
    names: Sequence[str], arm: SerialChain, choice: str | Sequence[str] | None
) -> list[int] | None:
    """The place of each joint, or None if the message is about others.

    The choice is a prefix that the message's names have, or those names in the joints' order.
    """
    if is_prefix(choice, names):
        wanted = [f"{choice}{name}" for name in arm.joint_names]
    elif choice is not None:
        wanted = [name.strip() for name in listed_names(choice)]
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
