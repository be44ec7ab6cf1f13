"""Plans and joint states in YAML or JSON, and as the echo commands of ROS print them."""

import re
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from ...errors import InputError, located
from ...files import open_text
from ...findings import finding
from .columns import Columns, LazyTable, number_tables
from .guards import BLOCK, LimitError, require_depth
from .messages import StateMessages, is_state
from .points import plans_in, refuse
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


class _DocumentText(NamedTuple):
    """One document of a file. The echo commands print one for each message."""

    text: str
    text_line: int  # The line at which the text starts, which may be that of the dashes.
    is_json: bool = False
    unfinished: bool = False  # Whether it ends in the middle of a line.

    @property
    def line(self) -> int:
        """Its first line that is not the rest of the dashes' line."""
        return self.text_line + 1 if self.text.startswith("\n") else self.text_line

    def parse(self) -> Any:
        return from_json(self.text) if self.is_json else from_yaml(self.text, self.text_line)


def has_positions(top: str) -> bool:
    """Whether the top of a file has a list of positions, as a plan or a message has."""
    return bool(_POSITIONS.search(top))


def is_document(top: str) -> bool:
    """Whether the top of a file is that of a plan or of messages, whatever its suffix."""
    return has_positions(top) and (bool(_NAMES.search(top)) or top.lstrip().startswith(("{", "[")))


def tables(path: Path) -> Iterator[LazyTable]:
    """Each plan, or else all the joint states as one."""
    with open_text(path, MAX_MEGABYTES) as file:
        blocks = iter(lambda: file.read(BLOCK) + file.readline(BLOCK), "")
        keys = sum(len(_PLAN.findall(block)) for block in blocks)
    if keys > 1:  # Only then need it be parsed to tell how many plans it has.
        openers = _openers(path)
        yield from number_tables(openers, len(openers))
    else:
        yield LazyTable(partial(_only_table, path))


def _only_table(path: Path) -> Columns:
    first, *others = _openers(path)
    if others:
        raise InputError(f"it has {1 + len(others)} plans. Put each under a key 'points'.")
    return first()


def _openers(path: Path) -> list[Callable[[], Columns]]:
    """A function for each plan that gives its columns, or else one for all the joint states."""
    with open_text(path, MAX_MEGABYTES) as file:
        text = file.read().rstrip("\0\x1a")
    plans: list[Callable[[], Columns]] = []
    states = StateMessages("line")
    faults = []
    for document in _documents(text):
        try:
            plans += _read_document(document, states)
        except LimitError:
            raise
        except InputError as error:
            faults.append(str(error))
            states.dropped.setdefault("as cut off or damaged", []).append(document.line)
            if _PLAN.search(document.text):
                plans.append(partial(refuse, str(error)))
    if plans:
        return plans
    if len(states) > len(faults):
        return [states.columns]
    if faults:
        raise InputError(faults[0])
    raise InputError(
        "it has neither a JointTrajectory's points, each with its positions, nor joint states.\n"
        "  A plan looks like: {joint_names: [a, b], points: [{positions: [0, 0], "
        "time_from_start: 0}, …]}"
    )


def _read_document(document: _DocumentText, states: StateMessages) -> list[Callable[[], Columns]]:
    """A document's plans. If it has none, its joint states are added to the others."""
    tree = document.parse()
    if isinstance(tree, dict) and is_state(tree):
        with located(f"line {document.line}"):
            if document.unfinished and len(states):
                raise InputError("the message is cut off.")
            states.add(tree, document.line)
        return []
    findings = []
    if document.unfinished:
        text = "The file ends in the middle of a line, so it may be cut off."
        findings.append(finding("cut_off_file", text))
    plans = list(plans_in(tree, findings, in_si_units=False))
    if not plans:
        for number, state in enumerate(_states(tree, 1)):
            states.add(state, document.line + number)
    return plans


def _documents(text: str) -> Iterator[_DocumentText]:
    if re.match(r'\s*(\[\s*)*\{\s*"', text):
        yield _DocumentText(text, 1, is_json=True)
        return
    text = _CHATTER.sub(lambda match: "---" if match[0].endswith("---") else "", text)
    start, line = 0, 1
    for match in _BREAK.finditer(text):
        body = text[start : match.start()]
        if body.strip() and not body.startswith("%"):  # Or else it is a directive, as %YAML is.
            yield _DocumentText(body, line)
        start = match.end()
        line += body.count("\n")
    body = text[start:]
    if body.strip():
        yield _DocumentText(body, line, unfinished=not body.rstrip(" ").endswith(("\n", "]", "}")))


def _states(node: Any, depth: int) -> Iterator[Mapping[str, Any]]:
    """The joint states that lie deeper in a document."""
    require_depth(depth)
    if isinstance(node, dict) and is_state(node):
        yield node
    elif isinstance(node, dict | list):
        for child in node.values() if isinstance(node, dict) else node:
            yield from _states(child, depth + 1)
