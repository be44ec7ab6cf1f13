"""YAML and JSON as plain lists and dicts, within limits. No tag is ever acted on."""

import json
import re
from array import array
from collections.abc import Iterable
from contextlib import suppress
from functools import lru_cache
from typing import Any

from ...errors import InputError
from ...text import words
from .columns import MAX_DEPTH, LimitError, require_depth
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
        return _built(yaml.parse(text, getattr(yaml, "CBaseLoader", yaml.BaseLoader)))
    except yaml.YAMLError as error:
        mark, problem = getattr(error, "problem_mark", None), getattr(error, "problem", None)
        place = line + (mark.line if mark else 0)
        raise InputError(f"line {place}: it is not valid YAML: {problem or 'not text'}.") from None


def _built(events: Iterable[Any]) -> Any:
    import yaml

    scalar, ends = yaml.ScalarEvent, (yaml.MappingEndEvent, yaml.SequenceEndEvent)
    items: list[Any] = []
    opened: list[tuple[Any, list[Any], int]] = []  # Each open node's event, siblings and place.
    anchors: dict[str, tuple[Any, int]] = {}  # With the number of values in each.
    repeats = 0
    for count, event in enumerate(events):
        if (kind := type(event)) is scalar:
            items.append(event.value)
            if event.anchor:
                anchors[event.anchor] = event.value, 1
        elif kind in ends:
            start, siblings, place = opened.pop()
            node = _tagged(start.tag, items) if kind is ends[0] else items
            siblings.append(node)
            items = siblings
            if start.anchor:
                anchors[start.anchor] = node, count + repeats - place
        elif isinstance(event, yaml.CollectionStartEvent):
            opened.append((event, items, count + repeats))
            items = []
            require_depth(len(opened))
        elif kind is yaml.AliasEvent:
            if event.anchor not in anchors:
                raise InputError(f"the alias *{event.anchor[:40]} stands for nothing above it.")
            node, size = anchors[event.anchor]
            items.append(node)
            if (repeats := repeats + size) > MAX_REPEATS:
                raise LimitError(f"its aliases repeat over the limit of {MAX_REPEATS:,} values.")
    return items[0] if len(items) == 1 else items


def _tagged(tag: str | None, items: list[Any]) -> dict[str, Any]:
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
            if (field := _field(key)) in fields:
                raise InputError(f"it has the key {key[:40]!r} twice in one place.")
            fields[field] = _packed(value) if field in _NUMERIC else value
    return merged | fields if merged else fields


@lru_cache(maxsize=1000)
def _field(key: str) -> str:
    """A key as ROS spells it, from timeFromStart or _time_from_start."""
    return "_".join(words(key)) or key


def _packed(value: Any) -> Any:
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
