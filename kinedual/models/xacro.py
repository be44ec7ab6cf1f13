"""Expanding a xacro file to a URDF, by ROS's own `xacro` but with no ROS."""

import io
import re
import sys
from collections.abc import Mapping, Sequence
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from ..errors import InputError, listing, missing_extra, unknown
from ..files import read_text
from .bounds import Warn
from .markup import MAX_MEGABYTES, parsed
from .packages import find_package
from .worker import run_apart

MAX_ELEMENTS = 100_000  # Some forty times those of a PR2.

_MAX_FRAMES = 5000  # Loops are written as recursion, at five of Python's frames a turn.
_ARGUMENT = re.compile(r"""(?:<xacro:arg\s[^>]*?name\s*=\s*["']|\$\(arg\s+)([\w.-]+)["'\s)]""")
_UNPREFIXED = re.compile(r"<(property|macro|include)\s+(?:name|filename)\s*=")  # Before ROS Noetic.
# Only an include needs its package to be there. A mesh does not, so it gets this path.
_ABSENT = "/kinedual-absent-package/"
# Remarks on a file's style, which makers' files are full of and their users cannot act on.
_HARMLESS = re.compile(r"is deprecated|redefining global symbol|namespace redefinitions")


def expanded(path: Path, args: Mapping[str, str], folders: Sequence[Path], warn: Warn) -> str:
    """The URDF that a xacro file stands for."""
    if find_spec("xacro") is None:
        raise missing_extra("reading a xacro file", "ros")
    file = str(path.parent.resolve() / path.name)
    text, remarks = run_apart(_expand, file, args, [str(f) for f in folders], MAX_ELEMENTS)
    for remark in remarks:
        warn(f"xacro says: {remark}")
    return text


class _Arguments(dict[str, str]):
    """The values of a file's arguments, which remember the names that the file mentions."""

    def __init__(self, given: Mapping[str, str]) -> None:
        super().__init__(given)
        self.known: dict[str, None] = {}
        self.missing: str | None = None

    def __getitem__(self, name: str) -> str:
        self.known[name] = None
        self.missing = None if name in self else name
        return super().__getitem__(name)


def _expand(
    file: str, args: dict[str, str], folders: list[str], most: int
) -> tuple[str, list[str]]:
    """The URDF, and xacro's warnings. This changes modules, so it needs a process of its own."""
    sys.stderr = said = io.StringIO()  # Before the import, which binds it.
    import xacro

    arguments = _Arguments(args)
    _stand_in_for_ros(Path(file), [Path(folder) for folder in folders])
    _guard(xacro, arguments, most)
    xacro.root_dir = str(Path(file).parent)
    try:
        text, failure = xacro.process_file(file, mappings=arguments).toxml(), None
    except Exception as error:  # A xacro file evaluates expressions, which may raise anything.
        text, failure = "", error
    remarks = re.findall(r"^(?:warning|error): (.*)", said.getvalue(), re.MULTILINE)
    remarks = [remark for remark in dict.fromkeys(remarks) if not _HARMLESS.search(remark)]

    if absent := re.search(f"{_ABSENT}([^/'\"\\s]+)", f"{failure} {remarks}"):
        raise InputError(
            f"it needs the package {absent[1]!r}, which is not beside its own or on ROS's paths. "
            "Give a folder that holds it with packages= (--packages)."
        )
    if failure:
        raise _explained(failure, xacro.filestack[-1:], file, arguments, remarks)
    if strangers := [name for name in args if name not in arguments.known]:
        if not arguments.known:
            raise InputError(f"it takes no arguments, but was given {listing(strangers)}.")
        raise unknown("argument", strangers[0], arguments.known)
    if len(text) > MAX_MEGABYTES * 10**6:
        raise InputError(f"it expands to over the size limit of {MAX_MEGABYTES} MB.")
    return text, remarks


def _stand_in_for_ros(file: Path, folders: list[Path]) -> None:
    """Answer `$(find …)`, for which xacro asks ROS's index of packages."""

    @cache
    def find(name: str) -> str:
        return str(find_package(name, file, folders) or _ABSENT + name)

    index: Any = SimpleNamespace(get_package_share_directory=find)
    sys.modules["ament_index_python"] = sys.modules["ament_index_python.packages"] = index


def _guard(xacro: Any, arguments: _Arguments, most: int) -> None:
    """Hold every included file to the rules of a URDF, and the expansion to its limit."""
    parse, evaluate, glob = xacro.parse, xacro.eval_all, xacro.glob.glob
    turns = iter(range(most))

    def checked_parse(_: None, file: str) -> Any:
        if file.startswith(_ABSENT):
            raise InputError(file)
        if not Path(file).exists():
            return parse(None, file)  # Its error is the one that an optional include allows.
        text = read_text(Path(file), MAX_MEGABYTES)
        parsed(text)
        uncommented = re.sub(r"<!--.*?-->", "", text, flags=re.DOTALL)
        if old := _UNPREFIXED.search(uncommented):
            print(
                f"warning: {Path(file).name} has <{old[1]}>, which xacro no longer acts on; "
                f"write <xacro:{old[1]}>",
                file=sys.stderr,
            )
        arguments.known |= dict.fromkeys(_ARGUMENT.findall(uncommented))
        return parse(text.lstrip())

    def counted_evaluate(node: Any, macros: Any, symbols: Any) -> None:
        if next(turns, None) is None:
            raise InputError(f"it expands to over the limit of {most} elements.")
        evaluate(node, macros, symbols)

    xacro.parse, xacro.eval_all = checked_parse, counted_evaluate
    # An include is no pattern just because its folder is called "robots [old]".
    xacro.glob = SimpleNamespace(glob=lambda name: [name] if Path(name).exists() else glob(name))
    sys.setrecursionlimit(_MAX_FRAMES)


def _explained(
    failure: Exception, reading: list[str], file: str, arguments: _Arguments, remarks: list[str]
) -> Exception:
    """An error of xacro's in words that say what to do."""
    cause = failure
    while inner := getattr(cause, "exc", None):
        cause = inner
    if isinstance(cause, MemoryError):
        return cause
    place = "".join(f"in {other}: " for other in reading if other != file)
    if isinstance(cause, InputError):
        return InputError(f"{place}{cause}")
    if isinstance(cause, RecursionError):
        return InputError("its macros or includes are nested too deeply. Does one call itself?")
    names = f"Its arguments are: {listing(arguments.known, 60)}."
    if name := arguments.missing:
        return InputError(
            f"it needs the argument {name!r}. Give it with args= (--arg {name}=VALUE). {names}"
        )
    reason = " ".join("; ".join([*remarks, str(failure)]).split())[:600].rstrip(".")
    hint = f" {names} Set them with args= (--arg NAME=VALUE)." if arguments.known else ""
    return InputError(f"xacro could not expand it: {place}{reason}.{hint}")
