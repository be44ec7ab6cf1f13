"""What MuJoCo makes of an MJCF file's bodies, sites and joints, as plain lists."""

import math
import re
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..files import read_text
from .markup import MAX_MEGABYTES

MAX_COPIES = 5000  # Of elements, by <replicate>. MuJoCo's time grows with their square.

# MuJoCo's own files need not be well-formed XML, so their tags are found by pattern.
_TAG = re.compile(r"<!--.*?(?:-->|$)|<(/?)(\w+)([^<>]*)>", re.DOTALL)
_COUNT = re.compile(r"""count\s*=\s*["']\s*(\d{1,18})""")
# What plays no part in kinematics, and may need files or plugins. Users come before what they use.
_FLESH = (
    *("keys", "sensors", "actuators", "tuples", "pairs", "excludes", "tendons", "skins", "flexes"),
    *("cameras", "lights", "geoms", "meshes", "hfields", "textures", "plugins"),
)


def skeleton(file: str) -> dict[str, Any]:
    """The robot's name, bodies, sites, joints and active joint equalities, in m and rad."""
    import mujoco

    # MuJoCo reads only UTF-8, from a name that ends in .xml. Includes start from the name's folder.
    alias = str(Path(file).with_name("kinedual-robot.xml"))
    text = read_text(Path(file), MAX_MEGABYTES).lstrip()
    _check_copies(text)
    try:
        spec = mujoco.MjSpec.from_file(alias, {alias: text.encode()})
        _strip(spec, mujoco)
        model = spec.compile()
    except (ValueError, mujoco.FatalError) as error:
        raise InputError(f"MuJoCo cannot read it: {' '.join(str(error).split())[:600]}") from None

    names = [model.body(i).name or f"body#{i}" for i in range(model.nbody)]

    def frame(name: str, parent: Any, item: Any, joints: range) -> dict[str, Any]:
        place = {"pos": item.pos.tolist(), "quat": item.quat.tolist()}
        return {"name": name, "parent": names[parent.item()], "joints": list(joints), **place}

    bodies = map(model.body, range(1, model.nbody))
    sites = map(model.site, range(model.nsite))
    return {
        "name": spec.modelname,
        "bodies": [
            frame(names[b.id], b.parentid, b, range(b.jntadr[0], b.jntadr[0] + b.jntnum[0]))
            for b in bodies
        ],
        "sites": [frame(site.name, site.bodyid, site, range(0)) for site in sites if site.name],
        "joints": [
            {
                "name": model.joint(i).name or f"joint_{i + 1}",
                "type": mujoco.mjtJoint(model.jnt_type[i]).name.removeprefix("mjJNT_").lower(),
                "pos": model.jnt_pos[i].tolist(),
                "axis": model.jnt_axis[i].tolist(),
                "ref": model.qpos0[model.jnt_qposadr[i]].item(),
                "range": model.jnt_range[i].tolist() if model.jnt_limited[i] else None,
            }
            for i in range(model.njnt)
        ],
        "equalities": [
            [model.eq_obj1id[i].item(), model.eq_obj2id[i].item(), model.eq_data[i, :5].tolist()]
            for i in range(model.neq)
            if model.eq_active0[i]
        ],
    }


def _check_copies(text: str) -> None:
    """Refuse a file that would keep MuJoCo busy, before it starts."""
    counts, copies = [1], 0
    for closes, name, rest in _TAG.findall(text):
        if name == "replicate" and closes:
            counts = counts[:-1] or counts
        elif name == "replicate" and not rest.endswith("/"):
            counts.append(counts[-1] * int(count[1] if (count := _COUNT.search(rest)) else 1))
        elif name and not closes and len(counts) > 1:
            copies += counts[-1]
        if max(copies, counts[-1]) > MAX_COPIES:
            raise InputError(f"it replicates over the limit of {MAX_COPIES:,} elements.")


def _strip(spec: Any, mujoco: Any) -> None:
    """Leave only the skeleton, with every body kept in the frame that the file gives it."""
    for equality in spec.equalities:
        if equality.type != mujoco.mjtEq.mjEQ_JOINT:
            spec.delete(equality)
    for kind in _FLESH:
        for element in getattr(spec, kind):
            spec.delete(element)
    for material in spec.materials:
        material.textures = [""] * len(material.textures)
    for site in spec.sites:
        if site.type == mujoco.mjtGeom.mjGEOM_MESH:
            site.type, site.meshname = mujoco.mjtGeom.mjGEOM_SPHERE, ""
    for body in spec.bodies[1:]:  # A body that moves must have a mass, and its geoms are gone.
        body.explicitinertial, body.mass, body.ipos = True, 1, [0, 0, 0]
        body.inertia, body.fullinertia = [1, 1, 1], [math.nan] * 6  # NaN is MuJoCo's "not given".
    spec.compiler.fusestatic = spec.compiler.alignfree = False
    spec.memory = spec.nstack = -1
