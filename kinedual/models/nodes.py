"""A YAML file of limits as PyYAML's graph of nodes, in which aliases are never expanded.

Logs have a YAML reader of their own, because the two need opposite things. A limits file is small,
and each value needs its line for errors and its tag for units, which a node has. A log may hold
millions of numbers, and a node for each would take too much time and memory.
"""

from __future__ import annotations

import math
from collections.abc import Collection
from typing import TYPE_CHECKING, TypeAlias, cast

from ..errors import InputError, unknown

if TYPE_CHECKING:
    import yaml

Node: TypeAlias = "yaml.ScalarNode | yaml.SequenceNode | yaml.MappingNode"
Fields: TypeAlias = "dict[str, Node]"  # What a mapping holds, by key.

MAX_VALUES = 50_000  # Enough for a full entry for each of 1000 joints.
MAX_DEPTH = 30
# ROS 2 nests a section under a namespace, a node, ros__parameters and a group.
MAX_SECTION_DEPTH = 5

_UNITS = {"!radians": 1, "!degrees": math.pi / 180, "!meters": 1, "!millimeters": 1e-3}


class YamlFile:
    """The mappings of a YAML text."""

    def __init__(self, text: str) -> None:
        self._root = _compose(text.replace("\N{NO-BREAK SPACE}", " "))  # As from a web page.
        self._fields_by_node: dict[Node, Fields] = {}
        self._merged_count = 0

    def fields(self, node: Node) -> Fields:
        """What a mapping holds, with its `<<` merged in. Any other node holds nothing."""
        if node.id != "mapping":
            return {}
        if node not in self._fields_by_node:
            self._fields_by_node[node] = self._read_mapping(node)
        return self._fields_by_node[node]

    def mapping_with(self, key: str) -> Fields | None:
        """The outermost mapping that has this key, without its null fields."""
        level = [] if self._root is None else [self._root]
        for _ in range(MAX_SECTION_DEPTH):
            mappings = [without_nulls(self.fields(node)) for node in level]
            found = [fields for fields in mappings if key in fields]
            if len(found) > 1:
                raise InputError(f"{line_of(found[1][key])}: a second `{key}`; keep one.")
            if found:
                return found[0]
            level = list(dict.fromkeys(node for fields in mappings for node in fields.values()))
        return None

    def _read_mapping(self, node: Node) -> Fields:
        fields: Fields = {}
        for key, value in node.value:
            name = key.value.strip() if key.id == "scalar" else ""
            if fields.setdefault(name, value) is not value:
                raise InputError(f"{line_of(key)}: {name!r} is given twice; remove one.")
        if merge := fields.pop("<<", None):
            sources = merge.value if merge.id == "sequence" else [merge]
            for source in sources:
                fields = self.fields(source) | fields
                self._merged_count += len(fields)
                if self._merged_count > MAX_VALUES:
                    raise InputError(f"its `<<` copy over the limit of {MAX_VALUES:,} values.")
        return fields


def _compose(text: str) -> Node | None:
    """The root node, or None if there are only comments."""
    import yaml

    class BoundedLoader(yaml.SafeLoader):
        """PyYAML's time grows with the number of values times their depth."""

        depth = 0
        count = 0

        def compose_node(self, parent: yaml.Node | None, index: int) -> yaml.Node | None:
            self.count += 1
            self.depth += 1
            if self.count > MAX_VALUES:
                raise InputError(f"it has over the limit of {MAX_VALUES:,} keys and values.")
            if self.depth > MAX_DEPTH:
                raise InputError(f"it is nested too deeply: over the limit of {MAX_DEPTH} levels.")
            node = super().compose_node(parent, index)
            self.depth -= 1
            return node

    try:
        return cast("Node | None", yaml.compose(text, BoundedLoader))
    except yaml.YAMLError as error:
        reason = " ".join(str(error).replace('in "<unicode string>",', "at").split())
        raise InputError(f"broken YAML: {reason}") from None


def is_null(node: Node) -> bool:
    """Whether a value is `null`, `~` or blank."""
    return node.tag == "tag:yaml.org,2002:null"


def is_given(node: Node, key: str) -> bool:
    """Whether a value is there to be read. A blank limit is, so that it gets its error.

    A blank is YAML's null too, but where a number belongs it was more likely forgotten.
    """
    is_blank_limit = node.value == "" and key.startswith(("max_", "min_", "maximum_"))
    return is_blank_limit or not is_null(node)


def without_nulls(fields: Fields) -> Fields:
    """The fields that are given."""
    return {key: node for key, node in fields.items() if is_given(node, key)}


def check_keys(fields: Fields, known: Collection[str]) -> None:
    """Refuse an unknown key: it may be a limit that is misspelt."""
    for key, node in fields.items():
        if key not in known:
            raise InputError(f"{line_of(node)}: {unknown('key', key, known)}")


def number_of(node: Node, key: str) -> float:
    """A node's number, in SI units. Universal Robots marks those in degrees with a tag."""
    try:
        value = float(text_of(node).lower().replace(".inf", "inf"))
    except ValueError:
        value = math.nan
    if math.isnan(value):
        raise InputError(f"{line_of(node)}: {key} must be a number, not {text_of(node)!r}.")
    if node.tag.startswith("!") and node.tag not in _UNITS:
        raise InputError(f"{line_of(node)}: {unknown('unit', node.tag, _UNITS)}")
    return value * _UNITS.get(node.tag, 1)


def rate_limit_of(node: Node, key: str) -> float:
    """A node's number, which has to be positive."""
    value = number_of(node, key)
    if value <= 0:
        raise InputError(f"{line_of(node)}: {key} must be greater than zero, not {value:g}.")
    return value


def tighter_direction(limit: float, fields: Fields, reverse_key: str) -> float:
    """The tighter of a limit and that for the other direction, such as `max_deceleration`.

    Files give the latter with either sign, and as 0 for none.
    """
    if reverse_key not in fields:
        return limit
    reverse_limit = abs(number_of(fields[reverse_key], reverse_key))
    return limit if reverse_limit == 0 else min(limit, reverse_limit)


def text_of(node: Node) -> str:
    """A scalar as it is written."""
    return node.value if isinstance(node.value, str) else "[…]"


def line_of(node: Node) -> str:
    """Where a node starts."""
    return f"line {node.start_mark.line + 1}"
