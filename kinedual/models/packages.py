"""Finding a ROS package by its name, with no ROS."""

import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from xml.etree import ElementTree

from ..errors import InputError, listing
from ..files import read_text
from ..messages import Message, Option
from .markup import parse_xml

_MANIFESTS = ("package.xml", "manifest.xml")
_IGNORED = ("AMENT_IGNORE", "CATKIN_IGNORE", "COLCON_IGNORE")


def find_package(name: str, file: Path, folders: Sequence[Path]) -> Path | None:
    """The folder of the package that a file asks for, from the nearest place that has one."""
    ancestors = list(dict.fromkeys([*file.parents, *file.resolve().parents]))
    enclosing_packages = [folder for folder in ancestors if _is_package(folder)]
    # Each place is some folders. The nearest place comes first.
    places: list[Iterable[Path]] = [
        *([package] for package in enclosing_packages),
        *map(_packages_under, folders),
        *(_subfolders(package.parent) for package in enclosing_packages),
        *([prefix / "share" / name] for prefix in _folders_in_variable("AMENT_PREFIX_PATH")),
        *map(_packages_under, _folders_in_variable("ROS_PACKAGE_PATH")),
    ]
    for place in places:
        found = {folder.resolve() for folder in place if _package_name(folder) == name}
        if len(found) > 1:
            problem = f"the package {name!r} is in several folders: {listing(sorted(found))}. "
            raise InputError(Message(problem, "Give the right one with ", Option("packages"), "."))
        if found:
            return found.pop()
    # A description that was copied into another project has often lost its manifest.
    subfolders = [child for folder in folders for child in _subfolders(folder)]
    for folder in [*ancestors, *folders, *subfolders]:
        if folder.name == name:
            return folder
    return None


def _folders_in_variable(variable: str) -> list[Path]:
    return [Path(item) for item in os.environ.get(variable, "").split(os.pathsep) if item]


def _packages_under(top: Path) -> Iterator[Path]:
    """The packages at any depth, as ROS's build tools find them."""
    pending = [top]
    seen = set()
    while pending:
        folder = pending.pop().resolve()
        if folder not in seen:
            seen.add(folder)
            if _is_package(folder):
                yield folder
            else:
                pending += _subfolders(folder)


def _subfolders(folder: Path) -> list[Path]:
    """The folders in a folder, but for hidden ones and those that are marked to be ignored."""
    with suppress(OSError):
        with os.scandir(folder) as entries:
            children = [Path(entry) for entry in entries if entry.is_dir()]
        visible = [child for child in children if not child.name.startswith(".")]
        return [child for child in visible if not _has_any(child, _IGNORED)]
    return []


def _has_any(folder: Path, files: Iterable[str]) -> bool:
    with suppress(OSError):
        return any((folder / file).exists() for file in files)
    return False


def _is_package(folder: Path) -> bool:
    return _has_any(folder, _MANIFESTS)


def _package_name(folder: Path) -> str | None:
    """What a package calls itself, which need not be the name of its folder."""
    with suppress(InputError, ElementTree.ParseError):
        text = read_text(folder / "package.xml", 1)
        parse_xml(text)  # Refuses entities.
        return ElementTree.fromstring(text.lstrip()).findtext("name", "").strip()
    return folder.name if _is_package(folder) else None
