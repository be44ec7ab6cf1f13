"""The library's messages as the command says them: with flags in place of keywords."""

from ..messages import Option, parts_of

_OTHER_NAMES = {"args": "arg"}  # Any other flag is its keyword, with hyphens.


def with_flags(text: str) -> str:
    """The text, with the flag of each option that it names."""
    return "".join(_flag(part) if isinstance(part, Option) else part for part in parts_of(text))


def _flag(option: Option) -> str:
    if option.keyword in ("retime", "follow"):
        return f"`kinedual {option.keyword}`"
    if option.keyword == "tips":
        return "a --tip for each"
    if option.keyword == "kind":
        return f"--{option.value}"
    flag = "--" + _OTHER_NAMES.get(option.keyword, option.keyword).replace("_", "-")
    if option.value is None or option.value is True:
        return flag
    value = f"{option.value:g}" if type(option.value) is float else str(option.value)
    return f'{flag} "{value}"' if " " in value else f"{flag} {value}"
