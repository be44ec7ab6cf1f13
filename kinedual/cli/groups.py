"""Options that several commands share are written once, as the fields of a dataclass."""

import dataclasses
import inspect
from collections.abc import Callable
from functools import wraps
from typing import Any

from typer import Option


def option(metavar: str, text: str, *flag: str) -> Any:
    """An option with a value, whose default says nothing."""
    return Option(*flag, metavar=metavar, help=text, show_default=False)


def ungrouped(command: Callable[..., None]) -> Callable[..., None]:
    """The command with each dataclass among its parameters spelt out, as Typer needs them."""
    groups: dict[str, Any] = {}
    spelt = []
    for parameter in inspect.signature(command).parameters.values():
        members = [parameter]
        if dataclasses.is_dataclass(parameter.annotation):
            groups[parameter.name] = parameter.annotation
            members = list(inspect.signature(groups[parameter.name]).parameters.values())
        spelt += [member.replace(kind=member.KEYWORD_ONLY) for member in members]

    @wraps(command)
    def run(**values: Any) -> None:
        built = {
            name: group(**{key: values.pop(key) for key in inspect.signature(group).parameters})
            for name, group in groups.items()
        }
        command(**values, **built)

    vars(run)["__signature__"] = inspect.Signature(spelt)
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in spelt}
    return run
