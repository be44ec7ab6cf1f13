"""The commands about a robot alone: robots, info and state."""

from typing import Annotated, Any

import numpy as np
from typer import Option

from ..arguments import Array
from ..models.robots import built_in_robots, load
from ..poses.motion import Motion, vectors_of
from ..rates import JOINT_QUANTITIES, RATES, order_of, rate_name, unit
from ..robot.serial import SerialChain, ends_of, geometry_of
from ..text import figure
from .console import say, say_json, table
from .options import Degrees, Json, Model, Robot, joint_values

Rate = Annotated[str | None, Option(metavar="VALUES", help="A rate of q; zero if left out.")]


def robots() -> None:
    """List the built-in robots."""
    rows = []
    for name in built_in_robots():
        arm = load(name)
        limited = [*arm.limits.joint, *(["tool"] if arm.limits.tool else [])]
        rows.append([name, str(arm.dof), _ends(arm), ", ".join(limited) or "none"])
    table(["robot", "dof", "frames", "limits"], rows, left=4)


def info(robot: Robot, model: Model) -> None:
    """Show a robot's joints, frames and limits."""
    arm = model.arm(robot)
    say(f"{arm.name or robot}: {arm.dof} coordinates, {_ends(arm)}", "bold")
    say("Frames at q = 0, in the base:")
    rows, frame, seen = [], np.eye(4), set()
    for step in geometry_of(arm).steps:
        frame = frame @ step.origin
        kind = "helical" if step.turn and step.slide else "revolute" if step.turn else "prismatic"
        driver = arm.joint_names[step.coordinate]
        name = f"follows {driver}" if step.coordinate in seen else driver
        seen.add(step.coordinate)
        rows.append([name, kind, _vector(frame[:3, 3]), _vector(frame[:3, :3] @ step.axis)])
    frame = frame @ geometry_of(arm).tool
    rows.append(["tool", "its z axis", _vector(frame[:3, 3]), _vector(frame[:3, 2])])
    table(["joint", "type", "origin (m)", "axis"], rows, left=2)

    say("Limits, in SI units; a dash is none:")
    kinds = [kind for kind in JOINT_QUANTITIES if kind in arm.limits.joint or kind != "snap"]
    by_joint = [[arm.limits.joint.get(k, {}).get(name) for k in kinds] for name in arm.joint_names]
    table(
        ["joint", *kinds],
        ([name, *map(_limit, row)] for name, row in zip(arm.joint_names, by_joint, strict=True)),
    )
    for quantity, limit in arm.limits.tool.items():
        units = unit(order_of(quantity), quantity.startswith("angular"))
        say(f"  tool {quantity.replace('_', ' ')}: {figure(limit)} {units}")
    if arm.limits.period:
        say(f"  controller period: {arm.limits.period:g} s")


def state(
    robot: Robot,
    q: Annotated[str, Option("--q", metavar="VALUES", help="Joint values, such as pi/2,0,2,0.")],
    qd: Rate = None,
    qdd: Rate = None,
    qddd: Rate = None,
    qdddd: Rate = None,
    order: Annotated[
        int | None,
        Option(metavar="N", help="The highest derivative; by default that of the last rate given."),
    ] = None,
    *,
    model: Model,
    degrees: Degrees = False,
    json: Json = False,
) -> None:
    """Show how the tool moves at one state."""
    arm = model.arm(robot)
    given = {
        k: joint_values(text, "--q" + "d" * k, arm, degrees)
        for k, text in enumerate([q, qd, qdd, qddd, qdddd])
        if text is not None
    }
    parts = [given.get(k, np.zeros(arm.dof)) for k in range(max(given) + 1)]
    # Compiling a kernel would take longer than the one state does.
    motion = arm.motion(*parts, order=order, backend="numpy")
    if json:
        say_json(_attributes(motion))
        return
    say(f"The tool of {arm.name or robot}, {_ends(arm)}", "bold")
    rows = [
        [f"{'angular ' * angular}{rate_name(k)}", unit(k, angular), *_components(vector)]
        for angular, vectors in zip((False, True), vectors_of(motion), strict=True)
        for k, vector in enumerate(vectors, angular)
    ]
    rows += [
        [f"{x} axis", "", *_components(v)] for x, v in zip("xyz", motion.rotation.T, strict=True)
    ]
    table(["quantity", "unit", "x", "y", "z", "norm"], rows, left=2)


def _attributes(motion: Motion) -> dict[str, Any]:
    rates = RATES[: motion.order]
    names = ["position", *rates, *(f"angular_{rate}" for rate in rates), "rotation", "pose"]
    named = {name: getattr(motion, name).tolist() for name in names}
    linear, angular = vectors_of(motion)
    every = {"linear": linear.tolist(), "angular": angular.tolist()}
    return {"order": motion.order} | named | every


def _ends(arm: SerialChain) -> str:
    base, tip = ends_of(arm)
    return f"from {base or 'base'} to {tip or 'tool'}"


def _components(vector: Array) -> list[str]:
    norm = float(np.linalg.norm(vector))
    return [figure(x if abs(x) > 1e-13 * norm else 0) for x in (*vector, norm)]


def _vector(vector: Array) -> str:
    return " ".join(f"{x:7.4f}" for x in vector.round(4) + 0.0)


def _limit(limit: Any) -> str:
    if isinstance(limit, tuple):
        return " to ".join(f"{bound:.6g}" for bound in limit)
    return "-" if limit is None else figure(limit)
