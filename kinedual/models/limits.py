"""Reading a limits file of any kind."""

from pathlib import Path

from ..errors import InputError, located
from ..files import PathLike, as_path, read_text
from ..limits.limits import Limits
from ..robot.manipulator import Manipulator, checked_arm
from . import kinova, moveit, pilz
from .entries import Entries, limits_of_entries
from .nodes import YamlFile
from .toml import MAX_MEGABYTES, read_toml_limits
from .warning import Warn, issue_warnings

_LAYOUTS = (moveit.LAYOUT, pilz.LAYOUT, kinova.LAYOUT)
_FORMATS = f"kinedual reads its own .toml, and .yaml with {'; or '.join(_LAYOUTS)}."


def read_limits(path: PathLike, arm: Manipulator) -> Limits:
    """The limits for this arm in our TOML, or in the YAML of MoveIt, Pilz or Kinova.

    Args:
        path: The file.
        arm: The chain or the tree whose joints it speaks of.

    Returns:
        The limits in SI units, to lay over the arm's own in `check` or `arm.with_limits`.

    Raises:
        InputError: The file is faulty, has another layout, or is for another robot.

    Warns:
        UserWarning: An effort cannot be read, or a mimic joint's range leaves its driver none.
    """
    path = as_path(path)
    arm = checked_arm(arm)
    warnings: list[str] = []
    with located(path):
        if path.suffix.lower() == ".toml":
            limits = read_toml_limits(path, arm)
        elif path.suffix.lower() in (".yaml", ".yml"):
            limits = _read_yaml(path, arm, warnings.append)
        else:
            raise InputError(f"a limits file must end in .toml or .yaml. {_FORMATS}")
        arm.with_limits(limits)  # Raises here, with the file's name, if they do not fit the arm.
    issue_warnings(path, warnings)
    return limits


def _read_yaml(path: Path, arm: Manipulator, warn: Warn) -> Limits:
    """The limits of every layout in the file: one may hold both the joints' and the tool's."""
    try:
        file = YamlFile(read_text(path, MAX_MEGABYTES))
        by_layout = [
            moveit.read_moveit(file, arm, warn),
            pilz.read_pilz(file, arm),
            kinova.read_kinova(file, arm),
        ]
    except RecursionError:
        raise InputError("its lists or mappings are nested too deeply.") from None
    if not any(by_layout):
        raise InputError(f"it has no `joint_limits:` section, nor another of limits. {_FORMATS}")
    joined: Entries = {}
    for entries in filter(None, by_layout):
        if twice := joined.keys() & entries.keys():
            raise InputError(f"it has limits for {min(twice)!r} in two layouts; keep one.")
        joined |= entries
    return limits_of_entries(joined, arm, path.name, warn)
