"""Loading a robot by its built-in name or from a file."""

from pathlib import Path

from ..chain.serial import SerialChain, ends_of
from ..errors import InputError, located, unknown
from ..files import PathLike, as_path
from .toml import read_robot
from .urdf import read_urdf

_PACKAGE = Path(__file__).parents[1]


def built_in_robots() -> dict[str, Path]:
    """The file of each built-in robot: inside the package in a wheel, beside it in a checkout."""
    folder = _PACKAGE / "robots" if (_PACKAGE / "robots").is_dir() else _PACKAGE.parent / "robots"
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def load(robot: PathLike, *, tip: str | None = None, base: str | None = None) -> SerialChain:
    """A built-in robot by name, or the chain in a TOML, URDF or xacro file.

    Args:
        robot: A built-in name, such as "panda", or the file.
        tip: The URDF link of the tool. None is `tool0`, or else the one leaf behind the most
            moving joints.
        base: The URDF link that stands still, which may be any link. None is the root.

    Returns:
        The chain, with the limits that the file gives.

    Raises:
        InputError: The name is unknown, the file is faulty, or several links could be the tip.
    """
    path, built_in = as_path(robot), built_in_robots()
    if isinstance(robot, str) and robot.lower() in built_in:
        path = built_in[robot.lower()]
    elif not path.suffix and not path.is_file():
        raise InputError(f"{unknown('robot', str(robot), built_in)} Or give a URDF or TOML file.")

    with located(robot):
        arm = read_robot(path) if path.suffix.lower() == ".toml" else read_urdf(path, base, tip)
        own_base, own_tip = ends_of(arm)
        if base not in (None, own_base) or tip not in (None, own_tip):
            raise InputError(
                "base and tip choose among a URDF's links, but this robot is one fixed chain. "
                "To move its tool, use with_tool (--tool)."
            )
        for name in (arm.name or "", *arm.joint_names):
            if "\ufffd" in name:
                raise InputError(f"the name {name!r} is in an unknown code page; save it as UTF-8.")
    return arm
