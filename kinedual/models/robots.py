"""Loading a robot by its built-in name, from a file, or from the Robotics Toolbox."""

import os
from collections.abc import Iterable, Mapping
from numbers import Real
from pathlib import Path
from typing import Any

from ..errors import InputError, located, unknown
from ..files import PathLike, as_path, read_text
from ..messages import Message, Option
from ..robot.manipulator import Manipulator, ends_of
from ..robot.serial import SerialChain, with_guessed_tip
from ..robot.tree import Tree, tree_of_chain
from .franka import with_franka_controller
from .linkage import chain_between, tree_between
from .markup import MAX_MEGABYTES, root_tag
from .model import Model
from .toml import read_toml_robot
from .toolbox import Toolbox, ToolboxRobot, is_toolbox_robot
from .warning import Warn, issue_warnings

_PACKAGE = Path(__file__).parents[1]
_FORMATS = "URDF (<robot>), xacro (.xacro), MuJoCo's MJCF (<mujoco>) and its own TOML (.toml)"


def built_in_robots() -> dict[str, Path]:
    """The file of each built-in robot: inside the package in a wheel, beside it in a checkout."""
    folder = _PACKAGE / "robots" if (_PACKAGE / "robots").is_dir() else _PACKAGE.parent / "robots"
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def load(
    robot: PathLike | ToolboxRobot,
    *,
    tip: str | None = None,
    base: str | None = None,
    args: Mapping[str, str | float | PathLike] | None = None,
    packages: PathLike | Iterable[PathLike] = (),
) -> SerialChain:
    """A built-in robot by name, the chain in a URDF, xacro, MJCF or TOML file, or a Toolbox robot.

    Args:
        robot: A built-in name, such as "panda"; the file; or a DHRobot or Robot of the Robotics
            Toolbox for Python, whose own tip, base and tool are then the defaults.
        tip: The link of the tool; in MJCF, a body or a site. None is `tool0`, or else the leaf
            behind the most moving joints, or the link from which a gripper's fingers branch.
        base: The link that stands still, which may be any link. None is the root.
        args: A xacro file's arguments, such as {"ur_type": "ur5e"}.
        packages: Folders in which to look for the ROS packages that a xacro file includes.

    Returns:
        The chain, with all of the file's links, and the masses and the limits that it gives.

    Raises:
        InputError: The name is unknown, the file is faulty or needs an extra, an argument or a
            package is missing, or several links could be the tip.

    Warns:
        UserWarning: A part of the file that may matter is ignored.
    """
    warnings: list[str] = []
    source = _read(robot, args, packages, [base, tip], warnings.append)
    with located(_label(robot)):
        if isinstance(source, SerialChain):
            arm = source
        elif isinstance(source, Toolbox):
            arm = source.chain(base, tip)
        else:
            arm = chain_between(source, base, tip, warnings.append)
            if tip is None and ends_of(arm)[1] != "tool0":
                arm = with_guessed_tip(arm)
        _check_encoding(arm)
    issue_warnings(_label(robot), warnings)
    return arm


def load_tree(
    file: PathLike | ToolboxRobot,
    *,
    tips: str | Iterable[str] | None = None,
    base: str | None = None,
    args: Mapping[str, str | float | PathLike] | None = None,
    packages: PathLike | Iterable[PathLike] = (),
) -> Tree:
    """A robot that branches, such as two arms, a hand or a humanoid, from a URDF, xacro or MJCF.

    Args:
        file: The robot's file, or anything else that `load` takes.
        tips: The links to which the coordinates lead, in order. Other joints are held at zero,
            unless they mimic a coordinate. With None, every joint is one, depth first.
        base: The link that stands still, which may be any link. None is the root, or the link
            after a free joint at the root.
        args: A xacro file's arguments, such as {"ur_type": "ur5e"}.
        packages: Folders in which to look for the ROS packages that a xacro file includes.

    Returns:
        The tree, with the masses and the limits that the file gives.

    Raises:
        InputError: The file is faulty or needs an extra, a link is unknown, a joint on the way to
            a tip has several degrees of freedom, or the file holds several robots.

    Warns:
        UserWarning: A part of the file that may matter is ignored.
    """
    names = _tip_names(tips)
    warnings: list[str] = []
    source = _read(file, args, packages, [base, *names], warnings.append)
    with located(_label(file)):
        if isinstance(source, SerialChain):
            tree = tree_of_chain(source)
        else:
            tree = tree_between(source, base, names, warnings.append)
        if isinstance(source, Toolbox):
            tree = source.in_the_world(tree, base)
        _check_encoding(tree)
    issue_warnings(_label(file), warnings)
    return tree


def _label(robot: Any) -> str:
    """What messages call a file or a robot. The Toolbox's own str is a whole table."""
    if not is_toolbox_robot(robot):
        return str(robot)
    return f"the Toolbox robot {robot.name!r}" if robot.name else "the Toolbox robot"


def _read(
    robot: Any,
    args: object,
    packages: PathLike | Iterable[PathLike],
    ends: list[str | None],
    warn: Warn,
) -> SerialChain | Model:
    """The one chain of a TOML file, or else a model. `ends` are the base and the tips."""
    if is_toolbox_robot(robot):
        with located(_label(robot)):
            if args:
                raise _not_xacro()
            return Toolbox(robot, warn)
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
    with located(robot):
        if xacro_arguments and path.suffix.lower() != ".xacro":
            raise _not_xacro()
        if path.suffix.lower() != ".toml":
            return _read_xml(path, xacro_arguments, folders, ends, warn)
        is_built_in = path in built_in.values()
        arm = read_toml_robot(path, is_makers=is_built_in)
        own_base, own_tip = ends_of(arm)
        if ends[0] not in (None, own_base) or any(tip not in (None, own_tip) for tip in ends[1:]):
            problem = "base and tip choose among a URDF's links, but this robot is one fixed chain."
            with_tool = Option("tool", python="with_tool")
            raise InputError(Message(problem, " To move its tool, use ", with_tool, "."))
    return with_franka_controller(path.stem, arm) if is_built_in else arm


def _read_xml(
    path: Path, args: dict[str, str], folders: list[Path], ends: list[str | None], warn: Warn
) -> Model:
    # A built-in robot should not wait for these.
    from .mjcf import read_mjcf
    from .urdf import Urdf
    from .xacro import expand_xacro

    text = read_text(path, MAX_MEGABYTES)
    if not text.lstrip().startswith("<"):
        raise InputError(f"this is not XML. kinedual reads robots from {_FORMATS}.")
    tag = root_tag(text)
    if path.suffix.lower() == ".xacro":
        text = expand_xacro(path, args, folders, warn)
        tag = root_tag(text)
    elif tag == "mujoco":
        return read_mjcf(path, ends, warn)
    if tag != "robot":
        raise InputError(f"it starts with <{tag}>, but kinedual reads robots from {_FORMATS}.")
    return Urdf(text, warn)


def _not_xacro() -> InputError:
    return InputError(Message("only a .xacro file takes ", Option("args"), "."))


def _check_encoding(arm: Manipulator) -> None:
    for name in (arm.name or "", *arm.joint_names):
        if "\N{REPLACEMENT CHARACTER}" in name:
            raise InputError(f"the name {name!r} is in an unknown code page; save it as UTF-8.")


def _tip_names(tips: Any) -> list[str]:
    if tips is None:
        return []
    names = list(tips) if isinstance(tips, Iterable) and not isinstance(tips, str) else [tips]
    if not names or not all(isinstance(name, str) for name in names):
        raise InputError(f"tips must be the names of one or more links, not {tips!r}.")
    return names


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
