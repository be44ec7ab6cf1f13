"""Loading a robot by its built-in name or from a file."""

import os
from collections.abc import Iterable, Mapping
from numbers import Real
from pathlib import Path

from ..errors import InputError, located, unknown
from ..files import PathLike, as_path, read_text
from ..messages import Message, Option
from ..robot.serial import SerialChain, ends_of, with_guessed_tip
from .franka import with_franka_controller
from .markup import MAX_MEGABYTES, root_tag
from .toml import read_toml_robot
from .warning import Warn, issue_warnings

_PACKAGE = Path(__file__).parents[1]
_FORMATS = "URDF (<robot>), xacro (.xacro), MuJoCo's MJCF (<mujoco>) and its own TOML (.toml)"


def built_in_robots() -> dict[str, Path]:
    """The file of each built-in robot: inside the package in a wheel, beside it in a checkout."""
    folder = _PACKAGE / "robots" if (_PACKAGE / "robots").is_dir() else _PACKAGE.parent / "robots"
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def load(
    robot: PathLike,
    *,
    tip: str | None = None,
    base: str | None = None,
    args: Mapping[str, str | float | PathLike] | None = None,
    packages: PathLike | Iterable[PathLike] = (),
) -> SerialChain:
    """A built-in robot by name, or the chain in a URDF, xacro, MJCF or TOML file.

    Args:
        robot: A built-in name, such as "panda", or the file.
        tip: The link of the tool; in MJCF, a body or a site. None is `tool0`, or else the leaf
            behind the most moving joints, or the link from which a gripper's fingers branch.
        base: The link that stands still, which may be any link. None is the root.
        args: A xacro file's arguments, such as {"ur_type": "ur5e"}.
        packages: Folders in which to look for the ROS packages that a xacro file includes.

    Returns:
        The chain, with the limits that the file gives, in rad or m and s.

    Raises:
        InputError: The name is unknown, the file is faulty or needs an extra, an argument or a
            package is missing, or several links could be the tip.

    Warns:
        UserWarning: A part of the file that may matter is ignored.
    """
    path = as_path(robot)
    built_in = built_in_robots()
    if isinstance(robot, str) and robot.lower() in built_in:
        path = built_in[robot.lower()]
    elif not path.suffix and not path.is_file():
        raise InputError(
            f"{unknown('robot', str(robot), built_in)} Or give a URDF, xacro, MJCF or TOML file."
        )

    xacro_arguments = _xacro_arguments(args)
    folders = _package_folders(packages)
    warnings: list[str] = []
    with located(robot):
        arm = _read_file(path, base, tip, xacro_arguments, folders, warnings.append)
        loaded_base, loaded_tip = ends_of(arm)
        if base not in (None, loaded_base) or tip not in (None, loaded_tip):
            problem = "base and tip choose among a URDF's links, but this robot is one fixed chain."
            with_tool = Option("tool", python="with_tool")
            raise InputError(Message(problem, " To move its tool, use ", with_tool, "."))
        for name in (arm.name or "", *arm.joint_names):
            if "\N{REPLACEMENT CHARACTER}" in name:
                raise InputError(f"the name {name!r} is in an unknown code page; save it as UTF-8.")
    if path in built_in.values():
        arm = with_franka_controller(path.stem, arm)
    if tip is None and path.suffix.lower() != ".toml" and loaded_tip != "tool0":
        arm = with_guessed_tip(arm)
    issue_warnings(robot, warnings)
    return arm


def _read_file(
    path: Path,
    base: str | None,
    tip: str | None,
    args: dict[str, str],
    folders: list[Path],
    warn: Warn,
) -> SerialChain:
    suffix = path.suffix.lower()
    if args and suffix != ".xacro":
        raise InputError(Message("only a .xacro file takes ", Option("args"), "."))
    if suffix == ".toml":
        return read_toml_robot(path)
    # A built-in robot should not wait for these.
    from .mjcf import read_mjcf
    from .urdf import read_urdf
    from .xacro import expand_xacro

    text = read_text(path, MAX_MEGABYTES)
    if not text.lstrip().startswith("<"):
        raise InputError(f"this is not XML. kinedual reads robots from {_FORMATS}.")
    tag = root_tag(text)
    if suffix == ".xacro":
        text = expand_xacro(path, args, folders, warn)
        tag = root_tag(text)
    elif tag == "mujoco":
        return read_mjcf(path, base, tip, warn)
    if tag != "robot":
        raise InputError(f"it starts with <{tag}>, but kinedual reads robots from {_FORMATS}.")
    return read_urdf(text, base, tip, warn)


def _xacro_arguments(args: object) -> dict[str, str]:
    """The arguments as xacro's command line has them."""
    if args is None:
        return {}
    if not isinstance(args, Mapping):
        raise InputError(f"args must map names to values, as in {{'speed': 2}}, not {args!r}.")
    texts = {}
    for name, value in args.items():
        if isinstance(value, os.PathLike):
            value = str(Path(value).absolute())
        if not isinstance(value, str | Real):
            raise InputError(f"args[{name!r}] must be a text, a number or a path, not {value!r}.")
        texts[str(name)] = str(value).lower() if isinstance(value, bool) else str(value)
    return texts


def _package_folders(packages: PathLike | Iterable[PathLike]) -> list[Path]:
    with located(Option("packages", python="packages")):
        if isinstance(packages, str) or not isinstance(packages, Iterable):
            packages = [packages]
        folders = [as_path(folder) for folder in packages]
        for folder in folders:
            if not folder.is_dir():
                raise InputError(f"{folder} is not a folder.")
    return [folder.resolve() for folder in folders]
