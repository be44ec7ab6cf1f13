"""Torque and the motion of every link, beside Pinocchio."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np

import kinedual as kd

from .measure import Row, best_times, in_fresh_process, require_same
from .peers import pinocchio_model

STATES = 100_000
HUMANOID_STATES = 20_000
# Each limb: what it hangs from, and its joints' axes. That makes 30 joints.
LIMBS = {
    "left_leg": ("pelvis", "zxyyyx"),
    "right_leg": ("pelvis", "zxyyyx"),
    "waist": ("pelvis", "zy"),
    "left_arm": ("waist1", "yxzyxyz"),
    "right_arm": ("waist1", "yxzyxyz"),
    "neck": ("waist1", "zy"),
}


def humanoid_urdf():
    """A synthetic humanoid. No offset is zero, so the kernel gets nothing for free from those."""
    rng = np.random.default_rng(0)
    parts = ['<link name="pelvis"/>']
    for limb, (parent, axes) in LIMBS.items():
        for i, axis in enumerate(axes):
            link = f"{limb}{i}"
            xyz = " ".join(map(str, rng.uniform(-0.2, 0.2, 3)))
            direction = " ".join("1" if axis == own else "0" for own in "xyz")
            parts.append(
                f'<link name="{link}"/><joint name="{link}_joint" type="revolute">'
                f'<parent link="{parent}"/><child link="{link}"/><origin xyz="{xyz}"/>'
                f'<axis xyz="{direction}"/><limit lower="-3" upper="3" velocity="9" effort="9"/>'
                "</joint>"
            )
            parent = link
    return f'<robot name="humanoid">{"".join(parts)}</robot>'


def torque():
    import pinocchio as pin

    arm = kd.load("panda")
    model, data, _ = pinocchio_model(arm)
    q = np.random.default_rng(0).normal(size=(4, STATES, 7))
    pool, columns = pin.ModelPool(model, 1), [part.T for part in q[:3]]
    peer = partial(pin.rneaInParallel, 1, pool, *columns)
    call = partial(arm.torque, *q[:3], threads=1)
    require_same(call(), peer().T)
    ours, theirs = best_times(call, peer) * 1e9 / STATES
    yield Row("the Panda's τ, 10⁵ states", ours, "Pinocchio rneaInParallel", theirs, "ns", 15)

    def slopes_alone():
        for state in zip(*q[:3], strict=True):
            pin.computeRNEADerivatives(model, data, *state)

    call = partial(arm.torque, *q, derivative=1, threads=1)
    by_q, by_qd, upper = pin.computeRNEADerivatives(model, data, *q[:3, 0])
    by_qdd = np.triu(upper) + np.triu(upper, 1).T
    require_same(call()[0], by_q @ q[1, 0] + by_qd @ q[2, 0] + by_qdd @ q[3, 0])
    ours, theirs = best_times(call, slopes_alone, rounds=5) * 1e9 / STATES
    yield Row("its τ̇", ours, "Pinocchio's derivatives, in a loop", theirs, "ns", 30)


def every_link():
    import pinocchio as pin

    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "humanoid.urdf")
        file.write_text(humanoid_urdf())
        robot, model = kd.load_tree(file), pin.buildModelFromUrdf(str(file))
        setup = f"import numpy as np, kinedual as kd; robot = kd.load_tree({str(file)!r})"
        work = "robot.motion(*np.ones((5, 30)), link=robot.links, backend='compiled')"
        first_call = in_fresh_process(setup, work, rounds=2)[0]

    data = model.createData()
    q = np.random.default_rng(0).normal(size=(3, HUMANOID_STATES, robot.dof))
    in_its_order = q[..., [robot.joint_names.index(name) for name in model.names[1:]]].copy()

    def loop():
        for state in zip(*in_its_order, strict=True):
            pin.forwardKinematics(model, data, *state)

    loop()
    frames = [model.getFrameId(link) for link in robot.links]
    last = [
        pin.getFrameClassicalAcceleration(model, data, i, pin.LOCAL_WORLD_ALIGNED) for i in frames
    ]
    call = partial(robot.motion, *q, link=robot.links, backend="compiled", threads=1)
    require_same(call().acceleration[-1], [motion.linear for motion in last])
    ours, theirs = best_times(call, loop) * 1e9 / HUMANOID_STATES
    work = "every link of a 30-joint humanoid to acceleration, 20,000 states"
    yield Row(work, ours, "Pinocchio forwardKinematics, in a loop", theirs, "ns", 2)
    yield Row("the same to snap: first call, compiled", first_call, "budget", 5, "s", 1)


def table():
    yield from torque()
    yield from every_link()
