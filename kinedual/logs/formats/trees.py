"""YAML and JSON as plain lists and dicts, within limits. No tag is ever acted on.

Files of limits have a YAML reader of their own, `models/nodes.py`. Those are short and written by
hand, so it keeps a node with its line for every value, and acts on tags such as `!degrees`. A log
has millions of values: here none gets a node, lists of numbers are packed, and keys are respelt as
ROS spells them.
"""

import json
import re
from array import array
from collections.abc import Iterable
from contextlib import suppress
from functools import lru_cache
from typing import Any

from ...errors import InputError
from ...text import words
from .guards import MAX_DEPTH, LimitError, require_depth
from .messages import POINT_LISTS

MAX_REPEATS = 5_000_000  # The values that aliases may stand for, in all.

_NUMERIC = {*POINT_LISTS, "position", "velocity", "effort"}
# Without its commas a list of numbers is one event of the parser, and that halves a plan's time.
_ROW = re.compile(rf"(?:{'|'.join(POINT_LISTS)}): \[[-+.\de, ]+\]")
_SPECIAL = {".nan": "nan", ".inf": "inf", "-.inf": "-inf", "null": "nan", "~": "nan", "none": "nan"}
# `yaml.dump` of a ROS 1 message gives its class, and the values of its fields in order.
_SLOTS = {
    "JointTrajectory": ("header", "joint_names", "points"),
    "JointTrajectoryPoint": (*POINT_LISTS, "effort", "time_from_start"),
    "Duration": ("secs", "nsecs"),
}


def from_json(text: str) -> Any:
    """The tree of a JSON text."""
    try:
        return json.loads(text, object_pairs_hook=_mapping)
    except RecursionError:
        raise LimitError(f"it is nested deeper than the limit of {MAX_DEPTH} levels.") from None
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno}: it is not valid JSON: {error.msg}.") from None
    except InputError:
        raise
    except ValueError:
        raise InputError("it has a number with thousands of digits.") from None


def from_yaml(text: str, line: int) -> Any:
    """The tree of one YAML document that starts at this line. Its scalars stay text.

    It is built from the parser's events, which is several times quicker than `yaml.load`.
    """
    import yaml

    try:
        text = _ROW.sub(lambda row: row[0].replace(",", " "), text)
        return _build_tree(yaml.parse(text, getattr(yaml, "CBaseLoader", yaml.BaseLoader)))
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        problem = getattr(error, "problem", None) or "not text"
        line += mark.line if mark else 0
        raise InputError(f"line {line}: it is not valid YAML: {problem}.") from None


def _build_tree(events: Iterable[Any]) -> Any:
    import yaml

    items: list[Any] = []  # Those of the innermost list or mapping that is open.
    # For each open one: its first event, its parent's items, and the count of values before it.
    open_text: list[tuple[Any, list[Any], int]] = []
    anchors: dict[str, tuple[Any, int]] = {}  # With the number of values in each.
    repeats = 0
    scalar = yaml.ScalarEvent
    ends = yaml.MappingEndEvent, yaml.SequenceEndEvent
    for count, event in enumerate(events):
        kind = type(event)
        if kind is scalar:
            items.append(event.value)
            if event.anchor:
                anchors[event.anchor] = event.value, 1
        elif kind in ends:
            start, siblings, before = open_text.pop()
            node = _message_fields(start.tag, items) if kind is yaml.MappingEndEvent else items
            siblings.append(node)
            items = siblings
            if start.anchor:
                anchors[start.anchor] = node, count + repeats - before
        elif isinstance(event, yaml.CollectionStartEvent):
            open_text.append((event, items, count + repeats))
            items = []
            require_depth(len(open_text))
        elif kind is yaml.AliasEvent:
            if event.anchor not in anchors:
                raise InputError(f"the alias *{event.anchor[:40]} stands for nothing above it.")
            node, size = anchors[event.anchor]
            items.append(node)
            repeats += size
            if repeats > MAX_REPEATS:
                raise LimitError(f"its aliases repeat over the limit of {MAX_REPEATS:,} values.")
    return items[0] if len(items) == 1 else items


def _message_fields(tag: str | None, items: list[Any]) -> dict[str, Any]:
    fields = _mapping(zip(items[::2], items[1::2], strict=True))
    slots = _SLOTS.get(tag.rpartition(".")[2]) if tag else None
    if slots and isinstance(state := fields.get("state"), list):
        return _mapping(zip(slots, state, strict=False))
    return fields


def _mapping(pairs: Iterable[tuple[Any, Any]]) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    merged: dict[str, Any] = {}
    for key, value in pairs:
        if key == "<<":
            for other in reversed(value) if isinstance(value, list) else [value]:
                merged |= other if isinstance(other, dict) else {}
        elif isinstance(key, str):
            field = _ros_spelling(key)
            if field in fields:
                raise InputError(f"it has the key {key[:40]!r} twice in one place.")
            fields[field] = _pack_numbers(value) if field in _NUMERIC else value
    return merged | fields if merged else fields


@lru_cache(maxsize=1000)
def _ros_spelling(key: str) -> str:
    """A key as ROS spells it, from timeFromStart or _time_from_start."""
    return "_".join(words(key)) or key


def _pack_numbers(value: Any) -> Any:
    """A list of numbers in an eighth of the memory. Anything else stays as it is."""
    if not isinstance(value, list):
        return None if value in ("", "~", "null") else value
    if len(value) == 1 and isinstance(value[0], str):
        value = value[0].split()
    with suppress(TypeError, ValueError, OverflowError):
        return array("d", map(float, value))
    with suppress(TypeError, ValueError, OverflowError):
        return array("d", (float(_SPECIAL.get(x, x)) for x in map(str.lower, map(str, value))))
    return value
