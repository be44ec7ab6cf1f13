"""Laying some limits over others, for one robot."""

import copy
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..errors import InputError, unknown
from ..geometry.tree import TOOL, RigidBodyTree
from ..rates import EFFORTS, JOINT_QUANTITIES
from .limits import Controller, Limits


def laid_over(upper: Limits, lower: Limits, names: Sequence[str], tree: RigidBodyTree) -> Limits:
    """Both together, with the joints' by name, and without the limits that were removed.

    The maker's limits on torque are among them if the tree has a payload.
    """
    if not isinstance(upper, Limits):
        raise InputError(f"limits must be a kd.Limits, not {upper!r}; kd.read_limits reads a file.")
    given = {k: _by_name(upper._joint.get(k, {}), k, names) for k in JOINT_QUANTITIES}
    joint = {k: lower._joint.get(k, {}) | given[k] for k in JOINT_QUANTITIES}
    own_efforts = {k: lower._own_efforts.get(k, {}) | given[k] for k in EFFORTS}
    efforts = {k: lower._efforts.get(k, {}) | upper._efforts.get(k, {}) for k in EFFORTS}
    for k in EFFORTS:
        joint[k] = efforts[k] | own_efforts[k] if tree.payloads else own_efforts[k]

    given_tool, given_links = _frames(upper, tree)
    links = {
        name: _kept(lower._links.get(name, {}) | given_links.get(name, {}))
        for name in lower._links | given_links
    }
    bounds = {(bound.subject, bound.quantity): bound for bound in (*lower._bounds, *upper._bounds)}
    period = upper.period or lower.period
    in_order = {k: {name: joint[k].get(name, math.inf) for name in names} for k in joint}
    both = Limits(
        joint={k: kept for k, table in in_order.items() if (kept := _kept(table))},
        tool=_kept(lower._tool | given_tool),
        period=None if period == math.inf else period,
        links={name: table for name, table in links.items() if table},
        bounds=[bound for bound in bounds.values() if bound.limit < math.inf],
    )
    both._efforts, both._own_efforts = efforts, own_efforts
    both._mimics = lower._mimics or upper._mimics

    replaced = {(TOOL, k) for k in given_tool} | {(name, k) for k in given for name in given[k]}
    still_waived = {key: waiver for key, waiver in lower._waivers.items() if key not in replaced}
    both._waivers = {**still_waived, **upper._waivers}
    # A limit that replaces the robot's own replaces the controller's rules for that one too.
    below, above = lower._controller, upper._controller
    unaltered = {key: limit for key, limit in below.unaltered.items() if key not in replaced}
    cartesian_only = below.cartesian_only.difference(given_tool) | above.cartesian_only
    both._controller = Controller({**unaltered, **above.unaltered}, cartesian_only)
    return both


def as_makers(limits: Limits, names: Sequence[str]) -> Limits:
    """The same limits, of which those on torque wait for a payload."""
    new = copy.copy(limits)
    new._joint = {k: limit for k, limit in limits._joint.items() if k not in EFFORTS}
    new._efforts = {k: _by_name(limits._joint.get(k, {}), k, names) for k in EFFORTS}
    return new


def _frames(limits: Limits, tree: RigidBodyTree) -> tuple[dict[str, float], dict[str, Any]]:
    """The tool's limits and the links'. A link that is called "tool", and is it, is the tool."""
    tool, links = dict(limits._tool), {}
    if tree.tool is None and _kept(tool):
        raise InputError(
            "a tree has no tool to limit. Name a link, as in "
            f"kd.Limits(links={{{tree.tips[0]!r}: {_kept(tool)}}})."
        )
    for name, table in limits._links.items():
        if tree.link_name(name) == tree.tool and name in (TOOL, None):
            tool |= table
        else:
            links[name] = table
    return tool, links


def _kept(table: Mapping[str, Any]) -> dict[str, Any]:
    """Without the limits that `inf` removes."""
    return {
        key: limit
        for key, limit in table.items()
        if (limit < math.inf if isinstance(limit, float) else np.isfinite(limit).any())
    }


def _by_name(limit: Any, quantity: str, names: Sequence[str]) -> dict[str, Any]:
    if isinstance(limit, float):
        return dict.fromkeys(names, limit)
    if isinstance(limit, dict):
        if strangers := limit.keys() - set(names):
            raise unknown(f"joint in the {quantity} limits,", min(strangers), names)
        return limit
    if len(limit) != len(names):
        raise InputError(
            f"the joint {quantity} limits list {len(limit)} items, but the arm has "
            f"{len(names)} coordinates; give one for each, or {{name: value}}."
        )
    return dict(zip(names, limit, strict=True))
