"""Plans and joint states in YAML or JSON, and as the echo commands of ROS print them."""

import re
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from ...errors import InputError, located
from ...files import opened
from .columns import BLOCK, Columns, LimitError, Part, numbered, require_depth
from .messages import Recording, is_state
from .points import failing, plans_in
from .trees import from_json, from_yaml

SUFFIXES = (".yaml", ".yml", ".json")
MAX_MEGABYTES = 1000

_NAMES = re.compile(r"^[ -]*(name|joint_names): *(\[|\n *- )", re.MULTILINE)
_POSITIONS = re.compile(r'(^[ -]*|[{,]\s*)"?_?positions?"? *: *(\[|&|\n *- )', re.MULTILINE)
# Three dashes that start a line. A pattern that leads with them is found quickly.
_BREAK = re.compile(r"---(?<![^\n]---)(?= |$)", re.MULTILINE)
# What the echo commands print among the messages.
_CHATTER = re.compile(
    r"^(WARNING: |Is /clock |A message was lost|\ttotal count|\^C).*", re.MULTILINE
)
_PLAN = re.compile(r"points\b", re.IGNORECASE)


def has_positions(top: str) -> bool:
    """Whether the top of a file has a list of positions, as a plan or a message has."""
    return bool(_POSITIONS.search(top))


def is_document(top: str) -> bool:
    """Whether the top of a file is that of a plan or of messages, whatever its suffix."""
    return has_positions(top) and (bool(_NAMES.search(top)) or top.lstrip().startswith(("{", "[")))


def parts(path: Path) -> Iterator[Part]:
    """Each plan, or else all the joint states as one."""
    with opened(path, MAX_MEGABYTES) as file:
        blocks = iter(lambda: file.read(BLOCK) + file.readline(BLOCK), "")
        keys = sum(len(_PLAN.findall(block)) for block in blocks)
    if keys > 1:  # Only then need it be parsed to tell how many plans it has.
        yield from numbered(tables := _tables(path), len(tables))
    else:
        yield Part(partial(_only, path))


def _only(path: Path) -> Columns:
    first, *others = _tables(path)
    if others:
        raise InputError(f"it has {1 + len(others)} plans. Put each under a key 'points'.")
    return first()


def _tables(path: Path) -> list[Callable[[], Columns]]:
    with opened(path, MAX_MEGABYTES) as file:
        text = file.read().rstrip("\0\x1a")
    plans, faults, recording = list[Callable[[], Columns]](), list[str](), Recording("line")
    for line, parse, unfinished in _documents(text):
        try:
            tree = parse()
            if is_state(tree if isinstance(tree, dict) else {}):
                if unfinished and len(recording):
                    raise InputError(f"line {line}: the message is cut off.")
                with located(f"line {line}"):
                    recording.add(tree, line)
                continue
            notes = ["The file ends in the middle of a line, so it may be cut off."] * unfinished
            plans += (own := list(plans_in(tree, notes, si=False)))
            for number, state in enumerate(() if own else _states(tree, 1)):
                recording.add(state, line + number)
        except LimitError:
            raise
        except InputError as error:
            faults.append(str(error))
            recording.dropped.setdefault("as cut off or damaged", []).append(line)
            plans += [partial(failing, str(error))] * bool(_PLAN.search(parse.args[0]))
    if plans:
        return plans
    if len(recording) > len(faults):
        return [recording.columns]
    raise InputError(
        faults[0]
        if faults
        else "it has neither a JointTrajectory's points, each with its positions, nor joint "
        "states.\n  A plan looks like: {joint_names: [a, b], points: [{positions: [0, 0], "
        "time_from_start: 0}, …]}"
    )


def _documents(text: str) -> Iterator[tuple[int, partial[Any], bool]]:
    """Each document's first line, the means to parse it, and whether it may be cut off."""
    if re.match(r'\s*(\[\s*)*\{\s*"', text):
        yield 1, partial(from_json, text), False
        return
    text, start, line = _CHATTER.sub(lambda m: "---" * m[0].endswith("---"), text), 0, 1
    for match in _BREAK.finditer(text):
        if (own := text[start : match.start()]).strip() and not own.startswith("%"):
            yield line + own.startswith("\n"), partial(from_yaml, own, line), False
        start, line = match.end(), line + own.count("\n")
    if (own := text[start:]).strip():
        unfinished = not own.rstrip(" ").endswith(("\n", "]", "}"))
        yield line + own.startswith("\n"), partial(from_yaml, own, line), unfinished


def _states(node: Any, depth: int) -> Iterator[Mapping[str, Any]]:
    """The joint states that lie deeper in a document."""
    require_depth(depth)
    if isinstance(node, dict) and is_state(node):
        yield node
    elif isinstance(node, dict | list):
        for child in node.values() if isinstance(node, dict) else node:
            yield from _states(child, depth + 1)
