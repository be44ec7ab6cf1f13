"""Reading a limits file of either kind."""

from ..chain.limits import Limits
from ..chain.serial import SerialChain, checked_arm
from ..errors import InputError, located
from ..files import PathLike, as_path
from .moveit import read_moveit_limits
from .toml import read_toml_limits

_READERS = {".toml": read_toml_limits, ".yaml": read_moveit_limits, ".yml": read_moveit_limits}


def read_limits(path: PathLike, arm: SerialChain) -> Limits:
    """The limits for this arm in our TOML, or in MoveIt's joint_limits.yaml.

    Args:
        path: The file.
        arm: The chain whose joints it speaks of.

    Returns:
        The limits in SI units, to lay over the arm's own in `check` or `arm.with_limits`.

    Raises:
        InputError: The file is faulty, or is for another robot.
    """
    path, arm = as_path(path), checked_arm(arm)
    with located(path):
        if path.suffix.lower() not in _READERS:
            raise InputError("a limits file must end in .toml, or in .yaml if it is MoveIt's.")
        limits = _READERS[path.suffix.lower()](path, arm)
        arm.with_limits(limits)  # Raises here, with the file's name, if they do not fit the arm.
        return limits
