"""Whether a tree's masses are fit for torque."""

from ..errors import listing
from .geometry import BASE, steps_to
from .inertia import flaw_of
from .tree import Link, RigidBodyTree


def missing_mass(tree: RigidBodyTree) -> str:
    """Why there can be no torque; or nothing. A payload stands in for no link's mass."""
    moving = _moving_links(tree)
    for name, link in moving.items():
        if link.fault:
            return f"the mass of link {name!r} is not known: {link.fault}"
    with_mass = _steps_with_mass(moving)
    loaded = {tree.steps[i].coordinate for step in with_mass for i in steps_to(tree.steps, step)}
    for name, link in moving.items():
        if tree.steps[link.placement.step].coordinate not in loaded:
            return f"link {name!r} has no mass, nor has any beyond it. {tree.how_to_give_mass}"
    return ""


def suspect_masses(tree: RigidBodyTree) -> list[str]:
    """Sentences on what may make the torque wrong."""
    moving = _moving_links(tree)
    sentences = []
    with_mass = _steps_with_mass(moving)
    massless: dict[int, str] = {}  # The first link of each such body.
    for name, link in moving.items():
        if link.placement.step not in with_mass:
            massless.setdefault(link.placement.step, repr(name))
    if massless:
        sentences.append(
            f"No mass is given for {listing(massless.values())}, so the torque counts none. "
            f"{tree.how_to_give_mass}"
        )

    flaws = {name: flaw_of(link.inertia) for name, link in moving.items() if link.inertia}
    if flawed := [name for name, flaw in flaws.items() if flaw]:
        others = f" So it is with {listing(map(repr, flawed[1:]), 6)}." if flawed[1:] else ""
        sentences.append(
            f"The inertia of link {flawed[0]!r} is used as it is given, though it is impossible: "
            f"{flaws[flawed[0]]}.{others}"
        )
    if tree.gravity_warning and tree.given_gravity is None and tree.base_pose is None:
        sentences.append(tree.gravity_warning)
    return sentences


def _moving_links(tree: RigidBodyTree) -> dict[str, Link]:
    return {name: link for name, link in tree.links.items() if link.placement.step != BASE}


def _steps_with_mass(links: dict[str, Link]) -> set[int]:
    return {link.placement.step for link in links.values() if link.inertia is not None}
