"""Reading a limits file of any kind."""

import warnings
from pathlib import Path

from ..errors import InputError, located
from ..files import PathLike, as_path, read_text
from ..limits.limits import Limits
from ..robot.serial import SerialChain, checked_arm
from . import kinova, moveit, pilz
from .bounds import Warn
from .entries import Entries, as_limits
from .nodes import Document
from .toml import MAX_MEGABYTES, read_toml_limits

_LAYOUTS = {
    moveit.LAYOUT: moveit.read_moveit,
    pilz.LAYOUT: pilz.read_pilz,
    kinova.LAYOUT: kinova.read_kinova,
}
_FORMATS = f"kinedual reads its own .toml, and .yaml with {'; or '.join(_LAYOUTS)}."


def read_limits(path: PathLike, arm: SerialChain) -> Limits:
    """The limits for this arm in our TOML, or in the YAML of MoveIt, Pilz or Kinova.

    Args:
        path: The file.
        arm: The chain whose joints it speaks of.

    Returns:
        The limits in SI units, to lay over the arm's own in `check` or `arm.with_limits`.

    Raises:
        InputError: The file is faulty, has another layout, or is for another robot.

    Warns:
        UserWarning: A mimic joint's range is ignored, since it leaves its driver none.
    """
    path, arm = as_path(path), checked_arm(arm)
    remarks: list[str] = []
    with located(path):
        if path.suffix.lower() == ".toml":
            limits = read_toml_limits(path, arm)
        elif path.suffix.lower() in (".yaml", ".yml"):
            limits = _read_yaml(path, arm, remarks.append)
        else:
            raise InputError(f"a limits file must end in .toml or .yaml. {_FORMATS}")
        arm.with_limits(limits)  # Raises here, with the file's name, if they do not fit the arm.
    for remark in remarks:
        warnings.warn(f"{path}: {remark}", UserWarning, stacklevel=2)
    return limits


def _read_yaml(path: Path, arm: SerialChain, warn: Warn) -> Limits:
    """The limits of every layout in the file: one may hold both the joints' and the tool's."""
    try:
        document = Document(read_text(path, MAX_MEGABYTES))
        found = [entries for read in _LAYOUTS.values() if (entries := read(document, arm))]
    except RecursionError:
        raise InputError("its lists or mappings are nested too deeply.") from None
    if not found:
        raise InputError(f"it has no `joint_limits:` section, nor another of limits. {_FORMATS}")
    joined: Entries = {}
    for entries in found:
        if twice := joined.keys() & entries.keys():
            raise InputError(f"it has limits for {min(twice)!r} in two layouts; keep one.")
        joined |= entries
    return as_limits(joined, arm, path.name, warn)
