"""The masses that MuJoCo compiles for an MJCF file's bodies, or why it cannot.

MuJoCo stops at a model's first error. So the bodies are compiled in groups, each with only the
geoms and meshes that its masses need, and a group that fails is halved. Here a body's number is
its place in `spec.bodies`, where 0 is the world.
"""

import math
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypedDict

import numpy as np

_MIN_MASS = 1e-15  # kg. MuJoCo's mjMINVAL.
# MuJoCo's errors have no codes, only words.
_UNOPENED_FILE = re.compile(r"Error opening file '(.*?)'(?:$|[:\s])")
_IMPOSSIBLE_INERTIAL = re.compile(r"A \+ B >= C|positive eigenvalues|cannot be negative")


class MjcfMass(TypedDict):
    """A body's mass in kg, and how it is spread. With a fault, the numbers are zeros."""

    mass: float
    center: list[float]  # In the body's frame.
    tensor: list[list[float]]  # 3 × 3, about the centre, in the body's axes.
    fault: str  # "", or why the mass is not known.


def unknown_mass(fault: str) -> MjcfMass:
    return MjcfMass(mass=0.0, center=[0.0] * 3, tensor=np.zeros((3, 3)).tolist(), fault=fault)


def read_masses(
    spec: Any, faults: dict[int, str], on_compile: Callable[[list[int], list[int]], None]
) -> dict[int, MjcfMass]:
    """The mass of each body but the world. This uses up the spec.

    Nothing in the spec may refer to a geom, joint or site, except equalities. The bodies in
    `faults` are not tried, and at least one must be left. Before each compilation, `on_compile` is
    given the bodies in it, and all that have no mass yet.
    """
    total_mass = spec.compiler.settotalmass
    spec.compiler.settotalmass = -1  # It would scale each group on its own.
    _strip_to_masses(spec)

    bodies = spec.bodies
    masses = {i: unknown_mass(fault) for i, fault in faults.items()}
    wanted = [i for i in range(1, len(bodies)) if i not in faults]
    wanted.sort(key=lambda i: _mesh_names(bodies[i]))

    def announce(group: list[int]) -> None:
        on_compile(group, [i for i in wanted if i not in masses])

    for i, mass in _group_masses(spec, wanted, announce):
        masses[i] = mass
    return _scale_to_total(masses, total_mass) if total_mass > 0 else masses


def _strip_to_masses(spec: Any) -> None:
    """Delete the joints, so that a body may have no mass, and the geoms that give no mass."""
    import mujoco

    for kind in ("equalities", "joints", "sites"):
        for element in getattr(spec, kind):
            spec.delete(element)
    for i, body in enumerate(spec.bodies):
        body.sleep = mujoco.mjtSleepPolicy.mjSLEEP_AUTO  # Any other needs a joint.
        for geom in body.geoms:
            if i == 0 or not _gives_mass(geom, body):
                spec.delete(geom)
            else:
                geom.contype = geom.conaffinity = 0  # Collisions would need convex hulls.
    for mesh in spec.meshes:  # Older versions of MuJoCo give it this name only as they compile.
        mesh.name = mesh.name or Path(mesh.file).stem
    spec.compiler.discardvisual = False
    spec.compiler.usethread = False  # Each thread's stack would count as memory.


def _gives_mass(geom: Any, body: Any) -> bool:
    import mujoco

    compiler = body.compiler  # An attached model keeps its own.
    mode = compiler.inertiafromgeom
    if mode == mujoco.mjtInertiaFromGeom.mjINERTIAFROMGEOM_FALSE:
        return False
    if mode == mujoco.mjtInertiaFromGeom.mjINERTIAFROMGEOM_AUTO and body.explicitinertial:
        return False
    first_group, last_group = compiler.inertiagrouprange
    amount = geom.density if math.isnan(geom.mass) else geom.mass  # NaN is MuJoCo's "not given".
    return first_group <= geom.group <= last_group and amount != 0


def _mesh_names(body: Any) -> tuple[str, ...]:
    return tuple(sorted({geom.meshname for geom in body.geoms if geom.meshname}))


def _group_masses(
    spec: Any, group: list[int], announce: Callable[[list[int]], None]
) -> Iterator[tuple[int, MjcfMass]]:
    """Each body of the group with its mass. This uses up the spec."""
    import mujoco

    _keep_masses_of(spec, set(group))
    bodies = spec.bodies
    # Bodies with different meshes are compiled apart, so that a crash points to its own bodies.
    if len({_mesh_names(bodies[i]) for i in group}) == 1:
        announce(group)
        trial = spec.copy()
        try:
            model = trial.compile()
        except (ValueError, mujoco.FatalError) as error:
            if len(group) == 1:
                yield group[0], _refused_mass(spec, group[0], error)
                return
        else:
            compiled = trial.bodies
            for i in group:
                if _is_negative(bodies[i]):
                    yield i, _written_mass(spec.copy(), i)
                else:
                    yield i, _compiled_mass(model, compiled[i].id)
            return
    middle = len(group) // 2
    yield from _group_masses(spec.copy(), group[:middle], announce)
    yield from _group_masses(spec, group[middle:], announce)


def _keep_masses_of(spec: Any, group: set[int]) -> None:
    """Take the mass from all other bodies, and delete the assets that are then unused."""
    for i, body in enumerate(spec.bodies[1:], start=1):
        if i not in group:
            _clear_inertial(body)
            for geom in body.geoms:
                spec.delete(geom)
    _delete_others(spec, spec.meshes, {geom.meshname for geom in spec.geoms})
    _delete_others(spec, spec.hfields, {geom.hfieldname for geom in spec.geoms})
    plugins = {mesh.plugin.name for mesh in spec.meshes if mesh.plugin.active}
    _delete_others(spec, spec.plugins, plugins)


def _delete_others(spec: Any, elements: list[Any], names: set[str]) -> None:
    for element in elements:
        if element.name not in names:
            spec.delete(element)


def _clear_inertial(body: Any) -> None:
    """Zero the mass and the tensor of an <inertial>, and keep its frame."""
    body.mass = 0
    body.inertia = [0, 0, 0]
    body.fullinertia = [math.nan] * 6


def _is_negative(body: Any) -> bool:
    """Whether the <inertial> has a negative number that the file sets no bound to correct.

    MuJoCo would make it zero, and then refuse the body if it moves.
    """
    if body.geoms:
        return False
    is_mass_negative = body.mass < 0 and body.compiler.boundmass <= 0
    is_moment_negative = min(body.inertia) < 0 and body.compiler.boundinertia <= 0
    return is_mass_negative or is_moment_negative


def _compiled_mass(model: Any, body_id: int) -> MjcfMass:
    center, axes = _inertial_frame(model, body_id)
    return _mass(model.body_mass[body_id], center, axes, np.diag(model.body_inertia[body_id]))


def _inertial_frame(model: Any, body_id: int) -> tuple[Any, Any]:
    """The centre of mass and the principal axes, as MuJoCo's dynamics uses them."""
    import mujoco

    # MuJoCo takes an inertial frame within 1e-6 of the body's to be the body's.
    sameness = model.body_sameframe[body_id]
    if sameness == mujoco.mjtSameFrame.mjSAMEFRAME_BODY.value:
        return np.zeros(3), np.eye(3)
    if sameness == mujoco.mjtSameFrame.mjSAMEFRAME_BODYROT.value:
        return model.body_ipos[body_id], np.eye(3)
    axes = np.zeros(9)
    mujoco.mju_quat2Mat(axes, model.body_iquat[body_id])
    return model.body_ipos[body_id], axes.reshape(3, 3)


def _mass(mass: float, center: Any, axes: Any, tensor: Any) -> MjcfMass:
    """A mass whose tensor is given in these axes."""
    if not np.isfinite([mass, *center, *axes.flat, *tensor.flat]).all():
        return unknown_mass("its <inertial> or its geoms give a number that is not finite.")
    if mass == 0:
        center = np.zeros(3)  # MuJoCo leaves the body's place in its parent here.
    tensor = axes @ tensor @ axes.T
    tensor = (tensor + tensor.T) / 2  # Rounding spoils the symmetry.
    return MjcfMass(mass=float(mass), center=center.tolist(), tensor=tensor.tolist(), fault="")


def _written_mass(spec: Any, i: int) -> MjcfMass:
    """The file's own numbers for an impossible <inertial>. MuJoCo only places its frame."""
    import mujoco

    body = spec.bodies[i]
    mass = body.mass
    if math.isnan(body.fullinertia[0]):
        tensor = np.diag(body.inertia)
    else:
        xx, yy, zz, xy, xz, yz = body.fullinertia
        tensor = np.array([[xx, xy, xz], [xy, yy, yz], [xz, yz, zz]])
        body.iquat = [1, 0, 0, 0]  # MuJoCo ignores a quat beside fullinertia.
    _clear_inertial(body)
    try:
        model = spec.compile()
    except (ValueError, mujoco.FatalError) as error:
        return unknown_mass(_describe_error(spec, error))
    if body.geoms:  # With inertiafromgeom="true", they override the <inertial>.
        return _compiled_mass(model, body.id)
    center, axes = _inertial_frame(model, body.id)
    return _mass(mass, center, axes, tensor)


def _refused_mass(spec: Any, i: int, error: Exception) -> MjcfMass:
    if spec.bodies[i].explicitinertial and _IMPOSSIBLE_INERTIAL.search(str(error)):
        return _written_mass(spec, i)
    return unknown_mass(_describe_error(spec, error))


def _describe_error(spec: Any, error: Exception) -> str:
    """The fault of the one body that has a mass in this spec."""
    words = " ".join(str(error).split()).removeprefix("Error: ")
    unopened = _UNOPENED_FILE.search(words)
    if unopened and spec.meshes and not Path(spec.modelfiledir, unopened[1]).exists():
        return (
            f"it comes from the mesh {unopened[1]!r}, which is not there. "
            "Put the mesh there, or give the body an <inertial>."
        )
    words = words[:300].rstrip(".")
    if not spec.meshes:
        return f"MuJoCo cannot compute it: {words}."
    meshes = " and ".join(f"the mesh {mesh.file or mesh.name!r}" for mesh in spec.meshes)
    return (
        f"it comes from {meshes}, and MuJoCo cannot compute it: {words}. "
        "Correct that, or give the body an <inertial>."
    )


def _scale_to_total(masses: dict[int, MjcfMass], total_mass: float) -> dict[int, MjcfMass]:
    """Apply <compiler settotalmass>, as MuJoCo's mj_setTotalmass does."""
    faults = [mass["fault"] for mass in masses.values() if mass["fault"]]
    if faults:
        shared = f"settotalmass scales it by the mass of another body, and for that one {faults[0]}"
        return {i: unknown_mass(mass["fault"] or shared) for i, mass in masses.items()}
    unscaled = sum(max(mass["mass"], 0.0) for mass in masses.values())
    scale = max(total_mass / max(unscaled, _MIN_MASS), _MIN_MASS)
    return {
        i: MjcfMass(
            mass=scale * mass["mass"],
            center=mass["center"],
            tensor=(scale * np.array(mass["tensor"])).tolist(),
            fault="",
        )
        for i, mass in masses.items()
    }
