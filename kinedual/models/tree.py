"""The tree of a URDF's links: where its root and its tip are, and the way between two links."""

from collections import defaultdict
from xml.etree.ElementTree import Element

from ..errors import InputError, listing, unknown
from .markup import XACRO_ADVICE


def attribute(element: Element | None, key: str) -> str | None:
    """An attribute's text, if the element and the attribute are there."""
    text = None if element is None else element.get(key)
    if text is not None and ("${" in text or "$(" in text):
        raise InputError(XACRO_ADVICE)
    return text


def link_of(joint: Element, end: str) -> str:
    """The name of a joint's parent or child link."""
    name = attribute(joint.find(end), "link")
    if not name:
        raise InputError(f"joint {joint.get('name')!r} has no <{end} link=...>.")
    return name


class Tree:
    """Links and the joints between them. Only faults on the way that is asked for matter."""

    def __init__(self, robot: Element) -> None:
        self._above: dict[str, list[Element]] = defaultdict(list)
        self._below: dict[str, list[Element]] = defaultdict(list)
        for joint in robot.findall("joint"):
            self._above[link_of(joint, "child")].append(joint)
            self._below[link_of(joint, "parent")].append(joint)
        if not self._above:
            raise InputError("the robot has no joints.")
        declared = (link.get("name", "") for link in robot.findall("link"))
        self._links = sorted({*declared, *self._above, *self._below})

    def ends(self, base: str | None, tip: str | None) -> tuple[str, str]:
        """The two links, with defaults for those that are not given."""
        for role, link in (("base", base), ("tip", tip)):
            if link is not None and link not in self._links:
                raise unknown(f"{role} link", link, self._links)
        if tip is None:
            tip = "tool0" if "tool0" in self._links else self._furthest_leaf(base)
        return base or self._lineage(tip)[-1], tip

    def path(self, base: str, tip: str) -> list[tuple[Element, bool]]:
        """Each joint from base to tip, and whether the way goes from its parent to its child."""
        up, down = self._lineage(base, tip), self._lineage(tip, base)
        if up[-1] != down[-1]:
            if base not in down and tip not in up:
                raise InputError(f"no joints connect link {base!r} to link {tip!r}.")
            up, down = ([base], down) if base in down else (up, [tip])
        while min(len(up), len(down)) > 1 and up[-2] == down[-2]:
            del up[-1], down[-1]
        return [(self._above[link][0], False) for link in up[:-1]] + [
            (self._above[link][0], True) for link in reversed(down[:-1])
        ]

    def _lineage(self, link: str, stop: str | None = None) -> list[str]:
        """The link and its ancestors, up to the root or to the stop."""
        line = {link: None}
        while link != stop and (joints := self._above.get(link)):
            if len(joints) > 1:
                names = listing(repr(joint.get("name")) for joint in joints)
                raise InputError(
                    f"link {link!r} has {len(joints)} parents, by joints {names}. "
                    "A URDF must be a tree, with no cycle; remove all but one."
                )
            link = link_of(joints[0], "parent")
            if link in line:
                raise InputError(
                    f"the links form a cycle: {listing([*line, link])}. Remove one of its joints."
                )
            line[link] = None
        return list(line)

    def _furthest_leaf(self, base: str | None) -> str:
        roots = [link for link in self._links if link not in self._above]
        depths = self._depths([base] if base else roots)
        if base and not any(depths.values()):  # A frame such as UR's `base`, beside the arm.
            depths = self._depths(self._lineage(base)[-1:])
        leaves = {link: depth for link, depth in depths.items() if link not in self._below}
        if not any(leaves.values()):
            for link in self._links:
                self._lineage(link)  # Names the cycle, if that is the cause.
            raise InputError("the robot has no moving joints.")
        most = max(leaves.values())
        furthest = sorted(link for link, depth in leaves.items() if depth == most)
        if len(furthest) > 1:
            first, *others = map(self._lineage, furthest[:30])
            shared = set(first).intersection(*others)
            fork = next((f" They branch from {link!r}." for link in first if link in shared), "")
            raise InputError(
                f"several links could be the tip: {listing(furthest, 30)}.{fork} "
                "Choose any link with tip= (--tip)."
            )
        return furthest[0]

    def _depths(self, starts: list[str]) -> dict[str, int]:
        """The number of moving joints above each link that hangs from the starts."""
        depths, pending = dict.fromkeys(starts, 0), list(starts)
        while pending:
            link = pending.pop()
            for joint in self._below.get(link, []):
                if (child := link_of(joint, "child")) not in depths:
                    depths[child] = depths[link] + (joint.get("type") != "fixed")
                    pending.append(child)
        return depths
