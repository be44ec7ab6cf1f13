"""What the names in a header say: each joint's position, velocity and acceleration."""

import re
from collections import defaultdict
from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

from ..errors import InputError, listing, unknown
from ..text import squeezed, words
from .units import METRES, RADIANS

ORDERS = {
    **dict.fromkeys(["q", "p", "pos", "position", "positions", "angle", "angles", "theta"], 0),
    **dict.fromkeys(["qd", "dq", "qdot", "v", "vel", "velocity", "velocities", "speed"], 1),
    **dict.fromkeys(["qdd", "ddq", "qddot", "acc", "accel", "acceleration", "accelerations"], 2),
    **{"qpos": 0, "qvel": 1, "qacc": 2},  # As MuJoCo has them.
}
_JOINT_WORDS = {"j", "joint", "joints", "axis", "a", "θ", "field"}
_MEASURED = {"actual", "act", "measured", "meas", "feedback", "fb", "state", "states", "current"}
_COMMANDED = {"target", "cmd", "command", "commanded", "desired", "des", "reference", "ref", "d"}
_NO_JOINT = {"error", "err", "limit", "min", "max", "gain", "offset", "tcp", "tool", "ee", "base"}
_NO_JOINT |= {"eef", "cartesian", "cos", "sin", "next"}
# The vectors of data sets for learning. They hold a tool's pose as often as they hold joints.
_OBSERVED, _ACTED = {"observation", "observations", "obs"}, {"action", "actions", "leader"}
_MEASURED |= {*_OBSERVED, "main", "follower"}
_COMMANDED |= _ACTED
_PLAN_ENDINGS = ("pos", "vel", "acc")  # Of the columns of a plan that we wrote.
_DIGITS = 9  # Of a column's number, since Python refuses to read thousands.
_LONGEST_NAME = 20  # The words of a column's name among which a joint's is sought.


class Column(NamedTuple):
    """What a column's name says."""

    place: int
    name: str
    slot: str | int | None  # The joint's name, or else the number in the column's name.
    order: int | None  # Of the derivative, if the name tells.
    family: tuple[str, ...]  # The other words, such as ("actual",).
    unit: str | None


def joint_columns(
    header: Sequence[str], joints: Sequence[str], choice: str | Sequence[str] | None
) -> list[list[Column | None]]:
    """For positions, velocities and accelerations: each joint's column, where there is one."""
    if choice is None and (exact := _as_written(header, joints)):
        return exact
    keys = {squeezed(joint): joint for joint in joints}
    if len(keys) < len(joints):  # Names that differ only in case or marks must match exactly.
        keys = {}
    named = [_parsed(i, name, keys, joints) for i, name in enumerate(header)]
    numbered = [_parsed(i, name, {}, ()) for i, name in enumerate(header)]
    if is_prefix(choice, header):
        stem = words(str(choice))
        chosen = {c.place for c in named if _starts(words(c.name), stem)}
        found = _sets(named, joints, chosen) or _sets(numbered, joints, chosen)
        found = [own for own in found if words(own[0].name)[:-1] == stem] or found
        if not found:
            raise InputError(
                f"the columns that start with {choice!r} are not one for each of the "
                f"{len(joints)} joints. The columns are: {listing(header, 30)}.\n"
                "  If a gripper is among them, name the arm's in order, as in --joints 'a,b,c'."
            )
    elif choice is not None:
        found = [[named[i] for i in _listed(header, choice, len(joints))]]
    else:
        by_name, by_number = (
            _sets(columns, joints, {c.place for c in columns if _is_position(c)})
            for columns in (named, numbered)
        )
        found = _preferred(by_name or by_number)
    if len(found) != 1:
        raise _undecided(found, named, joints)

    columns = named if found[0][0] in named else numbered
    return [[*found[0]], *([_rate(c, k, columns) for c in found[0]] for k in (1, 2))]


def _as_written(header: Sequence[str], joints: Sequence[str]) -> list[list[Column | None]] | None:
    """The columns of a plan as we write it, in which a joint may be called anything at all."""
    names = [f"{joint}_{ending}".strip() for ending in _PLAN_ENDINGS for joint in joints]
    if len(header) != 1 + len(names) or any(
        own not in (name, f"'{name}") for own, name in zip(header[1:], names, strict=True)
    ):
        return None
    places = [range(1 + k * len(joints), 1 + (k + 1) * len(joints)) for k in range(3)]
    return [[Column(i, header[i], None, k, (), None) for i in places[k]] for k in range(3)]


def order_of(name: str) -> int | None:
    """Which derivative of the joints a vector of this name holds, if its name says just that."""
    column = _parsed(0, name, {}, ())
    return column.order if {*column.family} <= _MEASURED else None


def is_prefix(choice: str | Sequence[str] | None, names: Sequence[str]) -> bool:
    """Whether the `joints` option is a prefix, and not a list of these names."""
    return isinstance(choice, str) and "," not in choice and choice not in names


def listed_names(choice: str | Sequence[str]) -> Sequence[str]:
    """The names in a `joints` option that lists them."""
    return choice.split(",") if isinstance(choice, str) else choice


def column_index(header: Sequence[str], name: str, what: str) -> int:
    """The one column with this name, however it is cased and marked."""
    found = [i for i, cell in enumerate(header) if cell == name.strip()]
    found = found or [i for i, cell in enumerate(header) if words(cell) == words(name)]
    found = found or [i for i, cell in enumerate(header) if words(_bare(cell)) == words(name)]
    if not found:
        raise unknown(what, name, header)
    if len(found) > 1:
        raise InputError(f"{len(found)} columns are called {name!r}; rename all but one.")
    return found[0]


def _bare(name: str) -> str:
    return re.sub(r"[(\[]\D[^)\]]*[)\]]\s*$", "", name)


def _parsed(place: int, name: str, keys: dict[str, str], joints: Sequence[str]) -> Column:
    rest = words(name)
    slot: str | int | None = name if name in joints else None
    if slot is not None:
        return Column(place, name, slot, None, (), None)
    runs = list(combinations(range(len(rest[:_LONGEST_NAME]) + 1), 2))
    if runs := [(i, j) for i, j in runs if "".join(rest[i:j]) in keys]:
        # The last of the longest, as in `q_q` or `/arm/arm/position`.
        i, j = max(runs, key=lambda run: (len("".join(rest[slice(*run)])), run[0]))
        slot, rest = keys["".join(rest[i:j])], rest[:i] + rest[j:]

    unit, order = None, None
    at = next((i for i, w in enumerate(rest) if w in RADIANS | METRES and (i or slot)), None)
    if at is not None:
        end = -1 if re.search(r"\[\d+\]$", name) else None  # In deg_per_s[2], the 2 is no power.
        per = re.match(r"(?:per )?s(?:ec)?\b( 2\b| s\b)?", " ".join(rest[at + 1 : end]))
        unit, order = rest[at], per and (2 if per[1] else 1)
        del rest[at : at + 1 + (len(per[0].split()) if per else 0)]
    elif (inside := name.removeprefix(_bare(name))) and not _is_label(inside, slot):
        unit, rest = inside.strip(" ()[]"), rest[: len(rest) - len(words(inside))]

    if slot is None and (digits := [i for i, w in enumerate(rest) if w.isdecimal()]):
        slot = int(rest.pop(digits[-1])[:_DIGITS])
    orders = [ORDERS[w] for w in rest if w in ORDERS] + ([order] if order else [])
    family = tuple(w for w in rest if w not in ORDERS and w not in _JOINT_WORDS)
    return Column(place, name, slot, max(orders, default=None), family, unit)


def _is_label(bracket: str, joint: str | int | None) -> bool:
    """Whether the brackets that end a name hold something other than a unit."""
    inside = words(bracket)
    return {*inside} <= {*ORDERS, *_MEASURED, *_COMMANDED} or inside == words(str(joint))


def _starts(name: list[str], stem: list[str]) -> bool:
    return any("".join(name[:i]) == "".join(stem) for i in range(len(name) + 1))


def _is_position(column: Column) -> bool:
    """Whether nothing in the name suggests another quantity."""
    family = set(column.family)
    if isinstance(column.slot, int) and "states" in family:
        return False  # ROS does not list joint states in the chain's order.
    unnamed = isinstance(column.slot, int) and not _JOINT_WORDS & {*words(column.name)}
    if unnamed and column.order is None and family & (_OBSERVED | _ACTED):
        return False
    if column.order == 0:
        return not family & _NO_JOINT
    plain = column.unit in (None, *RADIANS, *METRES) and "current" not in family
    return column.order is None and plain and family <= _MEASURED | _COMMANDED


def _sets(columns: Sequence[Column], joints: Sequence[str], among: set[int]) -> list[list[Column]]:
    """Each family of these columns that has one for every joint, in the joints' order."""
    families: dict[object, dict[object, list[Column]]] = defaultdict(lambda: defaultdict(list))
    for column in columns:
        if column.place in among and column.slot is not None and not column.order:
            families[column.family, type(column.slot)][column.slot].append(column)
    sets = []
    for slots in families.values():
        for wanted in (joints, range(len(joints)), range(1, len(joints) + 1)):
            if slots.keys() == set(wanted):
                sets.append([slots[slot][0] for slot in wanted])
                if any(len(twins) > 1 for twins in slots.values()):
                    sets.append([slots[slot][-1] for slot in wanted])
    return sets


def _preferred(sets: list[list[Column]]) -> list[list[Column]]:
    """What the arm did, rather than what it was told to do."""
    return [found for found in sets if not set(found[0].family) & _COMMANDED] or sets


def _listed(header: Sequence[str], choice: str | Sequence[str], dof: int) -> list[int]:
    names = listed_names(choice)
    places = [column_index(header, str(name), "joint column") for name in names]
    if not len(set(places)) == len(places) == dof:
        raise InputError(
            f"joints= (--joints) must name {dof} different columns, not {listing(names)}."
        )
    return places


def _rate(position: Column, order: int, columns: Sequence[Column]) -> Column | None:
    key = position.slot, order, position.family
    found = [c for c in columns if (c.slot, c.order, c.family) == key and c != position]
    return found[0] if len(found) == 1 and position.slot is not None else None


def _undecided(
    found: list[list[Column]], columns: Sequence[Column], joints: Sequence[str]
) -> InputError:
    if found:
        options = "\n".join(f"  {listing((c.name for c in own), 7)}" for own in found)
        return InputError(
            f"several sets of columns could be the joints:\n{options}\n"
            "  Choose one by its prefix, or name its columns in order, with --joints."
        )
    likely = [c for c in columns if c.slot is not None and _is_position(c)]
    missing = [joint for joint in joints if joint not in {c.slot for c in likely}]
    for c in columns:
        if missing and c.slot == missing[0] and c.order is None and c.unit and not c.family:
            return InputError(
                f"column {c.name!r} is in {c.unit!r}, which is not rad, deg, m or mm. To overrule "
                "that, name the columns with --joints and their unit with --angle-unit."
            )
    names = listing((c.name for c in likely or columns), 20)
    return InputError(
        (f"no column for joint {missing[0]!r}." if missing else "the joints' columns are unlike.")
        + f"\n  {'Columns that look like joints' if likely else 'The columns are'}: {names}\n"
        f"  Name the {len(joints)} joints' columns in order, or give their prefix, with --joints."
    )
