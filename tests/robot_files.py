"""Synthetic robots as URDF, and Pinocchio's answers for any URDF."""

import re
from xml.etree import ElementTree

import numpy as np
import pinocchio as pin


def words(values):
    return " ".join(map(repr, np.asarray(values, float).tolist()))


def random_link(rng, name):
    a, b, c = rng.uniform(0.001, 0.02, 3)
    return f"""<link name="{name}"><inertial>
<origin xyz="{words(rng.uniform(-0.1, 0.1, 3))}" rpy="{words(rng.normal(size=3))}"/>
<mass value="{rng.uniform(0.5, 3)}"/>
<inertia ixx="{b + c}" iyy="{a + c}" izz="{a + b}" ixy="{min(a, b) / 3}" ixz="0" iyz="0"/>
</inertial></link>"""


def random_tree_urdf(rng, count, branching=3, mimics=True):
    """Links with masses, on joints that turn, slide, mimic the first or are fixed."""
    parts = [random_link(rng, "link0")]
    for i in range(1, count + 1):
        kind = "revolute" if i < 3 else rng.choice(["revolute", "revolute", "prismatic", "fixed"])
        axis = np.eye(3)[rng.integers(3)] if rng.random() < 0.5 else rng.normal(size=3)
        mimic = '<mimic joint="joint1" multiplier="-0.7" offset="0.2"/>'
        parts.append(random_link(rng, f"link{i}"))
        parts.append(f"""<joint name="joint{i}" type="{kind}">
<parent link="link{max(0, i - 1 - rng.integers(branching))}"/><child link="link{i}"/>
<origin xyz="{words(rng.uniform(-0.2, 0.2, 3))}" rpy="{words(rng.normal(size=3))}"/>
<axis xyz="{words(axis / np.linalg.norm(axis))}"/>
<limit lower="-4" upper="4" velocity="3" effort="500"/>{mimic if mimics and i == 2 else ""}
</joint>""")
    return f'<robot name="synthetic">{"".join(parts)}</robot>'


def frame_xml(pose):
    rpy = pin.rpy.matrixToRpy(pose[:3, :3])
    return f'<origin xyz="{words(pose[:3, 3])}" rpy="{words(rpy)}"/>'


def link_xml(name, body, parent, pose, joint, axis=None):
    """A link with this inertia, and the joint that holds it: one that turns, if it has an axis."""
    names = ("ixx", "ixy", "ixz", "iyy", "iyz", "izz")
    moments = zip(names, body.tensor[np.triu_indices(3)].tolist(), strict=True)
    tensor = " ".join(f'{key}="{value!r}"' for key, value in moments)
    kind, axis = ("fixed", [1, 0, 0]) if axis is None else ("continuous", axis)
    return f"""<link name="{name}"><inertial><origin xyz="{words(body.center)}"/>
<mass value="{body.mass!r}"/><inertia {tensor}/></inertial></link>
<joint name="{joint}" type="{kind}"><parent link="{parent}"/><child link="{name}"/>
{frame_xml(pose)}<axis xyz="{words(axis)}"/></joint>"""


class Peer:
    """Pinocchio's model of a URDF, for states of the named joints. Any other is held at zero."""

    def __init__(self, file, names):
        self.model = model = pin.buildModelFromUrdf(str(file))
        self.data = model.createData()
        text = re.sub(
            rb"([</ ](?!xmlns)\w+):(?=\w)", rb"\1_", file.read_bytes().strip()
        )  # Prefixes.
        mimics = {
            joint.get("name"): joint.find("mimic").attrib
            for joint in ElementTree.fromstring(text).findall("joint")
            if joint.find("mimic") is not None
        }

        def follows(name):
            """The joint's value, as a row that multiplies (q, 1)."""
            if name in mimics:
                mimic = mimics[name]
                row = float(mimic.get("multiplier", 1)) * follows(mimic["joint"])
                return row + float(mimic.get("offset", 0)) * np.eye(len(names) + 1)[-1]
            return np.array([name == own for own in (*names, None)], float)

        rows = np.array([follows(name) for name in list(model.names)[1:]])
        self.spread, self.offsets = rows[:, :-1], rows[:, -1]

    def state(self, q, *rates):
        values = pin.integrate(self.model, pin.neutral(self.model), self.spread @ q + self.offsets)
        return values, *(self.spread @ rate for rate in rates)

    def torque(self, q, qd, qdd):
        return self.spread.T @ pin.rnea(self.model, self.data, *self.state(q, qd, qdd))

    def torque_rate(self, q, qd, qdd, qddd):
        q, *rates = self.state(q, qd, qdd, qddd)
        slopes = pin.computeRNEADerivatives(self.model, self.data, q, *rates[:2])
        inertia = np.triu(slopes[2]) + np.triu(slopes[2], 1).T
        return self.spread.T @ (slopes[0] @ rates[0] + slopes[1] @ rates[1] + inertia @ rates[2])

    def motions(self, links, q, qd, qdd):
        """Each link's pose, twist and classical acceleration."""
        model, data, axes = self.model, self.data, pin.LOCAL_WORLD_ALIGNED
        pin.forwardKinematics(model, data, *self.state(q, qd, qdd))
        frames = [model.getFrameId(link, pin.BODY) for link in links]
        return (
            [pin.updateFramePlacement(model, data, i).homogeneous for i in frames],
            [pin.getFrameVelocity(model, data, i, axes).vector for i in frames],
            [pin.getFrameClassicalAcceleration(model, data, i, axes).vector for i in frames],
        )
