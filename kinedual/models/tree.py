"""A robot's tree of links: where its root and its tip are, and the way between two links."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from ..errors import InputError, listing, unknown


class Edge(NamedTuple):
    """What holds a link to its parent, with the number of moving joints in it."""

    name: str
    parent: str
    child: str
    moving: int
    source: Any  # By this the format finds the rest, if the edge turns out to be on the way.


class Tree:
    """Links and the edges between them. Only faults on the way that is asked for matter."""

    def __init__(self, edges: Iterable[Edge], links: Iterable[str] = ()) -> None:
        self._above: dict[str, list[Edge]] = defaultdict(list)
        self._below: dict[str, list[Edge]] = defaultdict(list)
        for edge in edges:
            self._above[edge.child].append(edge)
            self._below[edge.parent].append(edge)
        if not self._above:
            raise InputError("the robot has no joints.")
        self._links = sorted({*links, *self._above, *self._below})

    def tip(self, base: str | None, usual: Sequence[str]) -> str:
        """The first of the usual names that is a link, or else the end of the arm."""
        self._check("base", base)
        return next((link for link in usual if link in self._links), None) or self._end(base)

    def root(self, link: str) -> str:
        """The link from which this one hangs in the end."""
        return self._lineage(link)[-1]

    def path(self, base: str, tip: str) -> list[tuple[Edge, bool]]:
        """Each edge from base to tip, and whether the way goes from its parent to its child."""
        self._check("tip", tip)
        self._check("base", base)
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

    def _check(self, role: str, link: str | None) -> None:
        if link is not None and link not in self._links:
            raise unknown(f"{role} link", link, self._links)

    def _lineage(self, link: str, stop: str | None = None) -> list[str]:
        """The link and its ancestors, up to the root or to the stop."""
        line = {link: None}
        while link != stop and (edges := self._above.get(link)):
            if len(edges) > 1:
                names = listing(repr(edge.name) for edge in edges)
                raise InputError(
                    f"link {link!r} has {len(edges)} parents, by joints {names}. "
                    "A URDF must be a tree, with no cycle; remove all but one."
                )
            link = edges[0].parent
            if link in line:
                raise InputError(
                    f"the links form a cycle: {listing([*line, link])}. Remove one of its joints."
                )
            line[link] = None
        return list(line)

    def _end(self, base: str | None) -> str:
        """The leaf behind the most moving joints or, where a gripper has several, their fork."""
        roots = [link for link in self._links if link not in self._above]
        depths = self._depths([base] if base else roots)
        if base and not any(depths.values()):  # A frame such as UR's `base`, beside the arm.
            depths = self._depths([self.root(base)])
        leaves = {link: depth for link, depth in depths.items() if link not in self._below}
        if not any(leaves.values()):
            for link in self._links:
                self._lineage(link)  # Names the cycle, if that is the cause.
            raise InputError("the robot has no moving joints.")
        most = max(leaves.values())
        furthest = sorted(link for link, depth in leaves.items() if depth == most)
        return furthest[0] if len(furthest) == 1 else self._hand(furthest, leaves, depths)

    def _hand(self, furthest: list[str], leaves: Iterable[str], depths: dict[str, int]) -> str:
        """The link from which the furthest leaves branch, if it ends the robot's only arm."""
        way = {link: link for link in reversed(self._lineage(furthest[0])) if link in depths}
        forks = dict(way)  # Where each link's branch leaves that way, or "" if it never joins it.
        for link in depths:  # Parents come first.
            if link not in forks and link in self._above:
                forks[link] = forks.get(self._above[link][0].parent, "")
        met = {forks.get(link, "") for link in furthest}
        if not met <= way.keys():
            raise _several_tips(furthest, None)
        fork = next(link for link in way if link in met)
        trunk = depths[fork]
        if depths[furthest[0]] - trunk >= trunk:
            raise _several_tips(furthest, fork)
        # A head or a wheel may leave the trunk too, but a limb over half its length is an arm.
        hand = self._depths([fork])
        limbs = {link: depths[link] - depths.get(forks.get(link, ""), 0) for link in leaves}
        if arms := [link for link, limb in limbs.items() if link not in hand and limb > trunk / 2]:
            raise _several_tips([fork, *sorted(arms)], None)
        return fork

    def _depths(self, starts: list[str]) -> dict[str, int]:
        """The number of moving joints above each link that hangs from the starts."""
        depths, pending = dict.fromkeys(starts, 0), list(starts)
        while pending:
            link = pending.pop()
            for edge in self._below.get(link, []):
                if edge.child not in depths:
                    depths[edge.child] = depths[link] + edge.moving
                    pending.append(edge.child)
        return depths


def _several_tips(links: list[str], fork: str | None) -> InputError:
    hint = f" They branch from {fork!r}." if fork else ""
    return InputError(
        f"several links could be the tip: {listing(links, 30)}.{hint} "
        "Choose any link with tip= (--tip)."
    )
