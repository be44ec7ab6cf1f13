"""The XML of a robot's file, read strictly enough to be safe and no more."""

from collections.abc import Callable
from contextlib import suppress
from xml.etree.ElementTree import Element, SubElement
from xml.parsers import expat

from ..errors import InputError

MAX_MEGABYTES = 50
MAX_DEPTH = 200


def parse_xml(text: str) -> Element:
    """The elements with their attributes. Prefixes need no declaration, as in ROS's parser."""
    document = Element("document")
    stack = [document]

    def start(tag: str, attributes: dict[str, str]) -> None:
        if len(stack) > MAX_DEPTH:
            raise InputError(f"elements are nested over {MAX_DEPTH} deep.")
        stack.append(SubElement(stack[-1], tag, attributes))

    _scan(text, start, lambda _: stack.pop())
    return document[0]


def root_tag(text: str) -> str:
    """The name of the outermost element, whatever faults may follow it."""
    tags = []

    def start(tag: str, _: object) -> None:
        tags.append(tag)
        raise StopIteration

    with suppress(StopIteration):
        _scan(text, start, lambda _: None)
    return tags[0]


def _scan(
    text: str, start: Callable[[str, dict[str, str]], object], end: Callable[[str], object]
) -> None:
    def refuse_entity(name: str, *_: object) -> None:
        raise InputError(
            f"line {parser.CurrentLineNumber} declares the XML entity {name!r}. "
            "Entities are refused; write their text in place."
        )

    parser = expat.ParserCreate()
    parser.StartElementHandler = start
    parser.EndElementHandler = end
    parser.EntityDeclHandler = refuse_entity
    body = text.lstrip()  # XML allows nothing before its declaration, but ROS's parser does.
    try:
        parser.Parse(body, True)
    except expat.ExpatError as error:
        skipped_lines = text[: len(text) - len(body)].count("\n")
        line = error.lineno + skipped_lines
        cause = expat.ErrorString(error.code)
        raise InputError(
            f"broken XML at line {line}, column {error.offset + 1}: {cause}."
        ) from None
