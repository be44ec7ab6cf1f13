"""A YAML file as its graph of nodes: those know their lines, and aliases are never expanded."""

import math
from collections.abc import Collection
from typing import Any

from ..errors import InputError, unknown

MAX_LEVELS = 5  # ROS 2 nests a section under a namespace, a node, ros__parameters and a group.

_UNITS = {"!radians": 1, "!degrees": math.pi / 180, "!meters": 1, "!millimeters": 1e-3}

Fields = dict[str, Any]  # The nodes of a mapping, by key.


class Document:
    """The mappings of a YAML text."""

    def __init__(self, text: str) -> None:
        import yaml

        self._mappings: dict[Any, Fields] = {}
        try:
            self._root = yaml.compose(text, yaml.SafeLoader)
        except yaml.YAMLError as error:
            reason = " ".join(str(error).replace('in "<unicode string>",', "at").split())
            raise InputError(f"broken YAML: {reason}") from None

    def fields(self, node: Any) -> Fields:
        """What a mapping holds, with its `<<` merged in. Any other node holds nothing."""
        if node is None or node.id != "mapping":
            return {}
        if node not in self._mappings:
            own: Fields = {}
            for key, value in node.value:
                name = key.value.strip() if key.id == "scalar" else ""
                if own.setdefault(name, value) is not value:
                    raise InputError(f"{line_of(key)}: {name!r} is given twice; remove one.")
            if merged := own.pop("<<", None):
                for other in merged.value if merged.id == "sequence" else [merged]:
                    own = self.fields(other) | own
            self._mappings[node] = own
        return self._mappings[node]

    def holding(self, key: str) -> Fields | None:
        """The outermost mapping that has this key."""
        level = [self._root]
        for _ in range(MAX_LEVELS):
            mappings = [self.fields(node) for node in level]
            if found := [fields for fields in mappings if key in fields]:
                if len(found) > 1:
                    raise InputError(f"{line_of(found[1][key])}: a second `{key}`; keep one.")
                return found[0]
            level = list(dict.fromkeys(node for fields in mappings for node in fields.values()))
        return None


def check_keys(fields: Fields, known: Collection[str]) -> None:
    """Refuse an unknown key: it may be a limit that is misspelt."""
    for key, node in fields.items():
        if key not in known:
            raise InputError(f"{line_of(node)}: {unknown('key', key, known)}")


def number_of(node: Any, key: str) -> float:
    """A node's number. Universal Robots marks those in degrees with a tag."""
    try:
        value = float(text_of(node).lower().replace(".inf", "inf"))
    except ValueError:
        value = math.nan
    if math.isnan(value):
        raise InputError(f"{line_of(node)}: {key} must be a number, not {text_of(node)!r}.")
    if node.tag.startswith("!") and node.tag not in _UNITS:
        raise InputError(f"{line_of(node)}: {unknown('unit', node.tag, _UNITS)}")
    return value * _UNITS.get(node.tag, 1)


def rate_of(node: Any, key: str) -> float:
    """A node's limit on a rate."""
    if (value := number_of(node, key)) <= 0:
        raise InputError(f"{line_of(node)}: {key} must be greater than zero, not {value:g}.")
    return value


def tighter(limit: float, fields: Fields, key: str) -> float:
    """A limit, held to the one for the other direction too. That may have either sign, or be 0."""
    return min(limit, abs(number_of(fields[key], key)) or limit) if key in fields else limit


def text_of(node: Any) -> str:
    """A scalar as it is written."""
    return node.value if isinstance(node.value, str) else "[…]"


def line_of(node: Any) -> str:
    """Where a node starts."""
    return f"line {node.start_mark.line + 1}"
