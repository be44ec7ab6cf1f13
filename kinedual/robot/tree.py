"""Tree: a robot with several tips."""

import math
from dataclasses import replace

from ..errors import listing
from ..limits.limits import Limits
from .descriptions import Description
from .manipulator import Manipulator


class Tree(Manipulator):
    """Joints that branch, as in two arms, a hand or a humanoid. `kd.load_tree` gives one.

    It has a chain's methods but no tool, so a question about a pose names its link.
    """

    def __init__(self) -> None:
        raise TypeError("a Tree comes from kd.load_tree")

    def __repr__(self) -> str:
        name = "" if self._name is None else f" {self._name!r}"
        links = f"{len(self.links)} links from {self._base or 'base'!r}"
        return f"<Tree{name} with {links}, {self.dof} coordinates: {listing(self._names)}>"


def tree_from(description: Description, name: str | None, base: str | None) -> Tree:
    """The tree that a file describes."""
    return Tree.__new__(Tree)._define(description, name, base)


def tree_of_chain(chain: Manipulator) -> Tree:
    """The same links, masses and joint limits, with no tool."""
    links = replace(chain._tree, tool=None, given_tips=chain._tree.tips)
    tree = tree_from(Description(links, chain._joints, chain._names), chain._name, chain._base)
    no_tool = Limits(tool=dict.fromkeys(chain.limits.tool, math.inf))
    tree._limits = chain.with_limits(no_tool).limits
    return tree
