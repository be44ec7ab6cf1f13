"""The words by which files call their clocks, their episodes and their lists of names."""

import re
from collections.abc import Sequence

from ..text import squeezed, words
from .units import SECONDS

_TIME_WORDS = {"t", "time", "times", "timestamp", "timestamps", "stamp", "ts", "datetime", "epoch"}
_TIME_WORDS |= {"elapsed", "clock", "date", "timefromstart", "sec", "secs", "seconds", "tout"}
_TIME_WORDS |= {"zeit", "temps", "tiempo", "tempo"}
_MODIFIERS = {"header", "field", "from", "start", "unix", "utc", "iso", "ros", "sim", "wall", "in"}
_MODIFIERS |= {"rel", "relative", "abs", "absolute"}
_MODIFIERS |= {"robot", "controller", "system", "sample", "log"}

_EPISODE = "episode|ep|demo|demonstration|trajectory|traj|rollout"
_EPISODE_COLUMN = re.compile(rf"episode|({_EPISODE})(index|idx|id|number|num|no)")
# The start of a path such as data/demo_3/obs/joint_pos, or demos/3/q.
EPISODE_GROUP = re.compile(rf"(?:.*?/)??(?:{_EPISODE}|trial|run)s?[-_ /]?\d+/", re.IGNORECASE)

INDEX_CLOCK = "datetime"  # Our name for a column of dates that pandas saved with none.
GRIPPERS = {"gripper", "jaw", "finger"}
JOINT_LISTS = {"name", "names", "jointname", "jointnames", "joints"}  # As `squeezed` spells them.


def is_time(name: str) -> bool:
    """Whether a column of this name holds times."""
    found = set(words(name))
    says_nothing_else = found <= {*_TIME_WORDS, *_MODIFIERS, *SECONDS} or "stamp" in found
    return says_nothing_else and bool(found & _TIME_WORDS)


def episode_column(names: Sequence[str]) -> int | None:
    """The column that says which episode a row belongs to, if there is one."""
    return next((i for i, n in enumerate(names) if _EPISODE_COLUMN.fullmatch(squeezed(n))), None)


def natural_order(name: str) -> list[str]:
    """A key by which run_2 sorts before run_10."""
    return [part.zfill(20) if part.isdecimal() else part for part in re.split(r"(\d+)", name)]
