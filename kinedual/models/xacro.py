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
from ..messages import Message, Option, message_of
from .markup import MAX_MEGABYTES, parse_xml
from .packages import find_package
from .warning import Warn
from .worker import run_in_subprocess

MAX_ELEMENTS = 100_000  # Some forty times those of a PR2.

_MAX_FRAMES = 5000  # Loops are written as recursion, at five of Python's frames a turn.
_ARGUMENT = re.compile(r"""(?:<xacro:arg\s[^>]*?name\s*=\s*["']|\$\(arg\s+)([\w.-]+)["'\s)]""")
_UNPREFIXED = re.compile(r"<(property|macro|include)\s+(?:name|filename)\s*=")  # Before ROS Noetic.
# Only an include needs its package to be there. A mesh does not, so it gets this path.
_ABSENT = "/kinedual-absent-package/"
# Warnings about a file's style, which makers' files are full of and their users cannot act on.
_HARMLESS = re.compile(r"is deprecated|redefining global symbol|namespace redefinitions")


def expand_xacro(path: Path, args: Mapping[str, str], folders: Sequence[Path], warn: Warn) -> str:
    """The URDF that a xacro file stands for."""
    if find_spec("xacro") is None:
        raise missing_extra("reading a xacro file", "ros")
    file = str(path.parent.resolve() / path.name)
    folder_names = [str(folder) for folder in folders]
    text, warnings = run_in_subprocess(_expand, file, args, folder_names, MAX_ELEMENTS)
    for warning in warnings:
        warn(f"xacro says: {warning}")
    return text


class _Arguments(dict[str, str]):
    """The values of a file's arguments, which remember the names that the file mentions."""

    def __init__(self, given: Mapping[str, str]) -> None:
        super().__init__(given)
        self.known: dict[str, None] = {}  # A set that keeps its order.
        self.missing: str | None = None  # The name last asked for, if it had no value.

    def __getitem__(self, name: str) -> str:
        self.known[name] = None
        self.missing = None if name in self else name
        return super().__getitem__(name)


def _expand(
    file: str, args: dict[str, str], folders: list[str], max_elements: int
) -> tuple[str, list[str]]:
    """The URDF, and xacro's warnings. This changes modules, so it needs a process of its own."""
    sys.stderr = stderr = io.StringIO()  # Before the import, which binds it.
    import xacro

    arguments = _Arguments(args)
    _stand_in_for_ros(Path(file), [Path(folder) for folder in folders])
    _guard_xacro(xacro, arguments, max_elements)
    xacro.root_dir = str(Path(file).parent)
    text = ""
    failure = None
    try:
        text = xacro.process_file(file, mappings=arguments).toxml()
    except Exception as error:  # A xacro file evaluates expressions, which may raise anything.
        failure = error
    printed = re.findall(r"^(?:warning|error): (.*)", stderr.getvalue(), re.MULTILINE)
    warnings = [line for line in dict.fromkeys(printed) if not _HARMLESS.search(line)]

    if absent := re.search(f"{_ABSENT}([^/'\"\\s]+)", f"{failure} {warnings}"):
        problem = (
            f"it needs the package {absent[1]!r}, which is not beside its own or on ROS's paths. "
        )
        advice = Message("Give a folder that holds it with ", Option("packages"), ".")
        raise InputError(Message(problem, advice))
    if failure:
        failed_file = xacro.filestack[-1] if xacro.filestack else file
        place = "" if failed_file == file else f"in {failed_file}: "
        raise _explain_failure(failure, place, arguments, warnings)
    if unused := [name for name in args if name not in arguments.known]:
        if not arguments.known:
            raise InputError(f"it takes no arguments, but was given {listing(unused)}.")
        raise unknown("argument", unused[0], arguments.known)
    if len(text) > MAX_MEGABYTES * 10**6:
        raise InputError(f"it expands to over the size limit of {MAX_MEGABYTES} MB.")
    return text, warnings


def _stand_in_for_ros(file: Path, folders: list[Path]) -> None:
    """Answer `$(find …)`, for which xacro asks ROS's index of packages."""

    @cache
    def find(name: str) -> str:
        return str(find_package(name, file, folders) or _ABSENT + name)

    index: Any = SimpleNamespace(get_package_share_directory=find)
    sys.modules["ament_index_python"] = sys.modules["ament_index_python.packages"] = index


def _guard_xacro(xacro: Any, arguments: _Arguments, max_elements: int) -> None:
    """Hold every included file to the rules of a URDF, and the expansion to its limit."""
    parse = xacro.parse
    evaluate = xacro.eval_all
    glob = xacro.glob.glob
    element_count = 0

    def checked_parse(_: None, file: str) -> Any:
        if file.startswith(_ABSENT):
            raise InputError(file)
        if not Path(file).exists():
            return parse(None, file)  # Its error is the one that an optional include allows.
        text = read_text(Path(file), MAX_MEGABYTES)
        parse_xml(text)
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
        nonlocal element_count
        element_count += 1
        if element_count > max_elements:
            raise InputError(f"it expands to over the limit of {max_elements} elements.")
        evaluate(node, macros, symbols)

    xacro.parse = checked_parse
    xacro.eval_all = counted_evaluate
    # An include is no pattern just because its folder is called "robots [old]".
    xacro.glob = SimpleNamespace(glob=lambda name: [name] if Path(name).exists() else glob(name))
    sys.setrecursionlimit(_MAX_FRAMES)


def _explain_failure(
    failure: Exception, place: str, arguments: _Arguments, warnings: list[str]
) -> Exception:
    """An error of xacro's in words that say what to do. The place names an included file."""
    cause = failure
    while inner := getattr(cause, "exc", None):  # xacro wraps each error that it passes on.
        cause = inner
    if isinstance(cause, MemoryError):
        return cause
    if isinstance(cause, InputError):
        return InputError(Message(place, message_of(cause)))
    if isinstance(cause, RecursionError):
        return InputError("its macros or includes are nested too deeply. Does one call itself?")

    names = f"Its arguments are: {listing(arguments.known, 60)}."
    if arguments.missing:
        problem = f"it needs the argument {arguments.missing!r}. "
        option = _argument_option(arguments.missing)
        return InputError(Message(problem, "Give it with ", option, ". ", names))
    reason = " ".join("; ".join([*warnings, str(failure)]).split())[:600].rstrip(".")
    problem = f"xacro could not expand it: {place}{reason}."
    if not arguments.known:
        return InputError(problem)
    return InputError(Message(f"{problem} {names} Set them with ", _argument_option("NAME"), "."))


def _argument_option(name: str) -> Option:
    return Option("args", f"{name}=VALUE", python=f"args={{{name!r}: VALUE}}")
