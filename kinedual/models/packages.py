"""Finding a ROS package by its name, with no ROS."""

import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from xml.etree import ElementTree

from ..errors import InputError, listing
from ..files import read_text
from .markup import parsed

_MANIFESTS = ("package.xml", "manifest.xml")
_IGNORED = ("AMENT_IGNORE", "CATKIN_IGNORE", "COLCON_IGNORE")


def find_package(name: str, file: Path, folders: Sequence[Path]) -> Path | None:
    """The folder of the package that a file asks for, from the nearest place that has one."""
    around = list(dict.fromkeys([*file.parents, *file.resolve().parents]))
    own = [folder for folder in around if _is_package(folder)]
    beside = [_children(folder.parent) for folder in own]
    places: list[Iterable[Path]] = [
        *([folder] for folder in own),
        *map(_packages_under, folders),
        *beside,
        *([prefix / "share" / name] for prefix in _paths("AMENT_PREFIX_PATH")),
        *map(_packages_under, _paths("ROS_PACKAGE_PATH")),
    ]
    for place in places:
        found = {folder.resolve() for folder in place if _name(folder) == name}
        if len(found) > 1:
            raise InputError(
                f"the package {name!r} is in several folders: {listing(sorted(found))}. "
                "Give the right one with packages= (--packages)."
            )
        if found:
            return found.pop()
    # A description that was copied into another project has often lost its manifest.
    bare = [*around, *folders, *(child for folder in folders for child in _children(folder))]
    return next((folder for folder in bare if folder.name == name), None)


def _paths(variable: str) -> list[Path]:
    return [Path(item) for item in os.environ.get(variable, "").split(os.pathsep) if item]


def _packages_under(top: Path) -> Iterator[Path]:
    """The packages at any depth, as ROS's build tools find them."""
    pending, seen = [top], set()
    while pending:
        folder = pending.pop().resolve()
        if folder not in seen:
            seen.add(folder)
            if _is_package(folder):
                yield folder
            else:
                pending += _children(folder)


def _children(folder: Path) -> list[Path]:
    """The folders in a folder, but for hidden ones and those that are marked to be ignored."""
    with suppress(OSError):
        with os.scandir(folder) as entries:
            shown = [Path(e) for e in entries if e.is_dir() and not e.name.startswith(".")]
        return [child for child in shown if not _has(child, _IGNORED)]
    return []


def _has(folder: Path, files: Iterable[str]) -> bool:
    with suppress(OSError):
        return any((folder / file).exists() for file in files)
    return False


def _is_package(folder: Path) -> bool:
    return _has(folder, _MANIFESTS)


def _name(folder: Path) -> str | None:
    """What a package calls itself, which need not be the name of its folder."""
    with suppress(InputError, ElementTree.ParseError):
        text = read_text(folder / "package.xml", 1)
        parsed(text)  # Refuses entities.
        return ElementTree.fromstring(text.lstrip()).findtext("name", "").strip()
    return folder.name if _is_package(folder) else None
