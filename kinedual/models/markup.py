"""The XML of a URDF or xacro file, read strictly enough to be safe and no more."""

from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, SubElement
from xml.parsers import expat

from ..errors import InputError, missing_extra
from ..files import read_text

MAX_MEGABYTES = 50
MAX_DEPTH = 200

XACRO_ADVICE = (
    "this is a xacro file, not a plain URDF. Expand it with `xacro`, or give it a name that "
    "ends in .xacro and install kinedual's 'ros' extra."
)


def robot_element(path: Path) -> Element:
    """The <robot> element with its links and joints."""
    root = _parsed(read_text(path, MAX_MEGABYTES))
    if path.suffix.lower() == ".xacro":
        root = _parsed(_expanded(path))
    if root.tag != "robot":
        raise InputError(f"a URDF starts with <robot>, but this file starts with <{root.tag}>.")
    used = [*root, *(child for joint in root.findall("joint") for child in joint)]
    if any(element.tag.startswith("xacro:") for element in used):
        raise InputError(XACRO_ADVICE)
    return root


def _parsed(text: str) -> Element:
    """The top three levels of the document. Prefixes need no declaration, as in ROS's parser."""
    document = Element("document")
    stack = [document]

    def start(tag: str, attributes: dict[str, str]) -> None:
        if len(stack) > MAX_DEPTH:
            raise InputError(f"elements are nested over {MAX_DEPTH} deep.")
        stack.append(SubElement(stack[-1], tag, attributes) if len(stack) <= 3 else stack[-1])

    def refuse(name: str, *_: Any) -> None:
        raise InputError(
            f"line {parser.CurrentLineNumber} declares the XML entity {name!r}. "
            "Entities are refused; write their text in place."
        )

    parser = expat.ParserCreate()
    parser.StartElementHandler, parser.EndElementHandler = start, lambda _: stack.pop()
    parser.EntityDeclHandler = refuse
    body = text.lstrip()
    try:
        parser.Parse(body, True)
    except expat.ExpatError as error:
        line = error.lineno + text[: len(text) - len(body)].count("\n")
        cause = expat.ErrorString(error.code)
        raise InputError(
            f"broken XML at line {line}, column {error.offset + 1}: {cause}."
        ) from None
    return document[0]


def _expanded(path: Path) -> str:
    try:
        from xacrodoc import XacroDoc
    except ImportError:
        raise missing_extra("reading a xacro file", "ros") from None
    try:
        # Meshes play no part in kinematics, so their packages need not be found.
        return XacroDoc.from_file(path, resolve_packages=False).to_urdf_string()
    except Exception as error:  # A xacro file evaluates expressions, which may raise anything.
        raise InputError(f"xacro could not expand it: {error}") from None
