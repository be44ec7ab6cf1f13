"""Torque and its rates, against Pinocchio, MuJoCo, closed forms and the law of power."""

import warnings

import mujoco
import numpy as np
import pytest
from robot_files import Peer, random_tree_urdf
from support import READY, assert_close, random_chain, random_pose

import kinedual as kd
from kinedual.models import skeleton

RNG = np.random.default_rng(0)


def random_inertia(rng):
    a, b, c = rng.uniform(0.01, 0.1, 3)
    R = random_pose(rng)[:3, :3]
    tensor = R @ np.diag([b + c, a + c, a + b]) @ R.T
    return kd.Inertia(rng.uniform(0.5, 3), rng.uniform(-0.2, 0.2, 3), tensor)


def with_masses(chain, rng):
    joints = []
    for joint in chain.joints:
        pitch = [joint.pitch] if isinstance(joint, kd.Helical) else []
        inertia = random_inertia(rng)
        joints.append(type(joint)(joint.axis, *pitch, origin=joint.origin, inertia=inertia))
    return kd.SerialChain(joints)


def energy(arm, q):
    """As a Dual in time, from the links' motions by screw theory."""
    total = 0
    for link, body in arm.inertias.items():
        motion = kd.screw.motion(arm.with_link("center", link, body.center), *q, link="center")
        point, speed = (kd.Dual([motion.linear(k + i) for k in range(len(q) - 1)]) for i in (0, 1))
        omega = kd.Dual([motion.angular(k) for k in range(1, len(q))])
        spin = omega @ kd.Dual(motion.htm.parts[:-1, :3, :3])
        total += (
            body.mass * (speed @ speed / 2 - arm.gravity @ point) + spin @ body.tensor @ spin / 2
        )
    return total


@pytest.mark.parametrize("seed", range(4))
def test_power_is_the_rate_of_energy_at_every_order(seed):
    rng = np.random.default_rng(seed)
    arm = with_masses(random_chain(rng, 4), rng).with_base(random_pose(rng))
    q = rng.normal(size=(6, arm.dof))
    backend = "compiled" if seed else "numpy"
    torque = kd.Dual([arm.torque(*q, derivative=k, backend=backend) for k in range(4)])
    assert_close((torque @ kd.Dual(q[1:5])).parts, energy(arm, q).derivative().parts)


def assert_like_pinocchio(robot, file):
    peer = Peer(file, robot.joint_names)
    q = np.random.default_rng(0).normal(size=(4, robot.dof))
    motion = robot.motion(*q, link=robot.links, backend="numpy")
    poses, twists, accelerations = peer.motions(robot.links, *q[:3])
    assert_close(motion.pose, poses, 1e-10)
    assert_close(np.hstack([motion.velocity, motion.angular_velocity]), twists, 1e-10)
    assert_close(np.hstack([motion.linear(2), motion.angular(2)]), accelerations, 1e-10)
    if not sum(body.mass for body in list(peer.model.inertias)[1:]):
        with pytest.raises(kd.InputError, match="link '.*' has no mass.*<inertial>"):
            robot.torque(*q)
        return
    assert_close(robot.torque(*q, backend="numpy"), peer.torque(*q[:3]), 1e-10)
    assert_close(robot.torque(*q, derivative=1, backend="numpy"), peer.torque_rate(*q), 1e-10)


@pytest.mark.parametrize("seed", range(5))
def test_trees_and_their_chains_match_pinocchio(seed, saved):
    file = saved("tree.urdf", random_tree_urdf(np.random.default_rng(seed), 12))
    assert_like_pinocchio(kd.load_tree(file), file)
    assert_like_pinocchio(kd.load_tree(file, tips=["link12", "link9"]), file)
    assert_like_pinocchio(kd.load(file, tip="link11"), file)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_every_real_file_that_pinocchio_reads_matches_it(corpus):
    compared = 0
    for file in sorted((corpus / "urdf").iterdir()):
        try:
            Peer(file, [])
        except ValueError:
            continue
        tree = kd.load_tree(file)
        assert_like_pinocchio(tree, file)
        q = RNG.normal(size=(5, tree.dof))
        ours = tree.motion(*q, link=tree.links, backend="numpy")
        assert_close(ours.snap, kd.screw.motion(tree, *q, link=tree.links).snap, 1e-10)
        compared += 1
    assert compared == 47


def test_a_pendulum_with_a_payload_has_its_closed_form():
    rod = kd.Inertia(2, [0.5, 0, 0], [0, 1 / 6, 1 / 6])
    arm = kd.SerialChain([kd.Revolute("-y", inertia=rod)], tool=kd.htm(0, "z", [1, 0, 0]))
    loaded = arm.with_payload(50).with_payload(3, [0.1, 0, 0]).with_tool([0.4, 0, 0])
    inertia, moment = 2 / 3 + 3 * 1.5**2, 9.81 * (1 + 3 * 1.5)
    assert loaded.torque([0.3], [2], [5]) == pytest.approx(5 * inertia + moment * np.cos(0.3))
    rate = loaded.torque([0.3], [2], [5], [7], derivative=1)
    assert rate == pytest.approx(7 * inertia - 2 * moment * np.sin(0.3))
    assert arm.with_gravity([0, 0, 0]).torque([0.3]) == 0
    upside_down = arm.with_base(kd.htm(np.pi, "x"))
    assert upside_down.torque([0]) == pytest.approx(-9.81) and upside_down.gravity[2] == -9.81


def test_each_way_to_describe_masses_gives_one_torque(saved):
    point = kd.Inertia(2, [-0.5, 0, 0])
    dh = kd.SerialChain.from_dh([1, 1], [0, 0], [0, 0], inertia=[point, point])
    in_base = [kd.Inertia(2, [0.5, 0, 0]), kd.Inertia(2, [1.5, 0, 0])]
    twists = [[0, 0, 0, 0, 0, 1], [0, -1, 0, 0, 0, 1]]
    screws = kd.SerialChain.from_screws(twists, np.eye(4), inertia=in_base)
    joint = '[[joint]]\ntype = "revolute"\naxis = "z"\ninertia = {mass = 2, center = [0.5, 0, 0]}\n'
    toml = kd.load(saved("arm.toml", f"format = 1\n{joint}{joint}origin.xyz = [1, 0, 0]\n"))
    for arm in (dh, screws, toml):  # The first column of a planar arm's mass matrix.
        assert_close(arm.torque([0.2, 1], [0, 0], [1, 0]), [3 + 2 * np.cos(1), 0.5 + np.cos(1)])


def test_one_state_a_batch_and_duals_agree(panda):
    q = RNG.normal(size=(4, 2000, 7))
    batch = panda.torque(*q, derivative=1)
    assert_close(panda.torque(*q[:, 5], derivative=1), batch[5])
    assert_close(panda.torque(*q[:, 5].tolist(), derivative=1, backend="numpy"), batch[5])
    in_time = panda.torque(*(kd.Dual(q[k : k + 2, 5]) for k in range(3)))
    assert_close(in_time.parts[1], batch[5])
    mass_matrix = kd.jacobian(kd.compile(lambda qdd: panda.torque(READY, READY, qdd)), READY)
    assert_close(mass_matrix, panda.torque(READY, np.zeros(7), np.eye(7)) - panda.torque(READY))


@pytest.mark.parametrize(
    ("name", "mass"),
    [("panda", 13.786), ("fr3", 15.495), ("ur3e", 8.7985), ("ur5e", 17.7), ("ur10e", 29.104)],
)
def test_the_built_in_arms_have_their_makers_masses(name, mass):
    arm = kd.load(name)
    assert sum(body.mass for body in arm.inertias.values()) == pytest.approx(mass, abs=1e-3)
    with warnings.catch_warnings(action="error"):
        assert 10 < np.abs(arm.torque(np.eye(arm.dof)[1] * (name[0] != "u"))).max() < 150


def test_gravity_follows_the_root_whatever_the_base(saved):
    file = saved("tree.urdf", random_tree_urdf(RNG, 6, branching=1, mimics=False))
    whole, end = kd.load(file, tip="link6"), kd.load(file, base="link2", tip="link6")
    q = RNG.normal(size=(3, end.dof))
    assert_close(end.torque(*q), whole.torque(*np.pad(q, [(0, 0), (2, 0)]))[2:])


def test_a_chain_that_runs_backwards_carries_the_root(saved):
    file = saved("tree.urdf", random_tree_urdf(np.random.default_rng(3), 7))
    arm = kd.load(file, base="link7", tip="link0")
    q = RNG.normal(size=(3, arm.dof))
    assert len(arm.inertias) == 8
    assert arm.torque(*q) @ q[1] == pytest.approx(energy(arm, q).parts[1], rel=1e-12)


MJCF = """<mujoco><compiler angle="radian"/><option><flag constraint="disable"/></option><worldbody>
<body name="trunk" pos="0 0 1" euler="0.3 0.2 0">{root}<geom size="0.1"/>
  <body name="left" pos="0 0.2 0" euler="0.1 0.2 0.3">
    <joint name="a" axis="1 0 0" pos="0 0.1 0" armature="0.3" ref="0.2"/>
    <joint name="b" axis="0 1 1"/>
    <geom type="capsule" fromto="0 0 0 0.3 0 0.1" size="0.04"/><site name="imu" pos="0.1 0 0"/>
    <body name="hand" pos="0.3 0 0"><joint name="c" type="slide" armature="2"/>{hand}</body>
  </body>
  <body name="right" pos="0 -0.2 0"><joint name="d" axis="0 1 0"/>
    <inertial mass="2" pos="0.1 0 0" euler="1 2 3" diaginertia="0.02 0.03 0.04"/></body>
</body>
<body name="cube" pos="1 0 0"><freejoint/><geom size="0.1"/></body></worldbody>{more}</mujoco>"""
BOX = '<geom type="box" size="0.1 0.05 0.02" pos="0 0 0.1"/>'


@pytest.fixture
def mjcf(saved, monkeypatch):
    monkeypatch.setattr(skeleton, "run_in_subprocess", lambda f, *arguments: f(*arguments))
    return lambda root="", hand=BOX, more="": saved("a.xml", MJCF.format(**locals()))


@pytest.mark.parametrize("root", ["", "<freejoint/>"])
def test_mjcf_matches_mujocos_inverse_dynamics(root, mjcf):
    file = mjcf(root, more='<actuator><motor joint="d" gear="3" armature="0.1"/></actuator>')
    tree, q = kd.load_tree(file), RNG.normal(size=(3, 4))
    assert tree.joint_names == ("a", "b", "c", "d") and "cube" not in tree.links
    assert tree.links[0] == ("trunk" if root else "world") and "imu" in tree.links
    model = mujoco.MjModel.from_xml_path(str(file))
    data = mujoco.MjData(model)
    for name, values in zip(tree.joint_names, q.T, strict=True):
        data.joint(name).qpos, data.joint(name).qvel, data.joint(name).qacc = values
    mujoco.mj_inverse(model, data)
    wanted = [data.joint(name).qfrc_inverse[0] for name in tree.joint_names]
    assert_close(tree.torque(*q), wanted, 1e-10)


def test_a_mass_from_a_missing_mesh_stops_only_the_torque(mjcf):
    asset = '<asset><mesh name="m" file="hand.stl"/></asset>'
    file = mjcf(hand='<geom type="mesh" mesh="m"/>', more=asset)
    arm = kd.load(file, tip="left").with_payload(1)
    assert arm.pose([0, 0], link="hand").shape == (4, 4)
    with pytest.raises(kd.InputError, match="link 'hand'.*hand.stl.*<inertial>"):
        arm.torque([0, 0])
    assert kd.load(file, tip="right").torque([0]).shape == (1,)


def test_drakes_rotor_counts_through_its_gear(saved):
    text = random_tree_urdf(RNG, 2, mimics=False)
    rotor = """<transmission><joint name="joint2"/><actuator><drake:gear_ratio value="100"/>
        <drake:rotor_inertia value="2e-4"/></actuator></transmission></robot>"""
    plain = kd.load_tree(saved("plain.urdf", text))
    geared = kd.load_tree(saved("geared.urdf", text.replace("</robot>", rotor)))
    q = RNG.normal(size=(3, 2))
    assert_close(geared.torque(*q) - plain.torque(*q), [0, 2 * q[2, 1]])


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('<mass value="', '<mass value="-', "cannot be negative"),
        ('izz="', 'izz="1', "principal moments"),
    ],
)
def test_an_impossible_inertia_in_a_file_warns_only_for_torque(old, new, words, saved):
    with warnings.catch_warnings(action="error"):
        tree = kd.load_tree(saved("tree.urdf", random_tree_urdf(RNG, 2).replace(old, new)))
        tree.pose([0], link="link2")
    with pytest.warns(UserWarning, match=f"link 'link1'.*{words}"):
        tree.torque([0])


@pytest.mark.parametrize(
    "fault",
    [
        '<joint name="x" type="hinge"><parent link="link1"/><child link="camera"/></joint>',
        '<joint name="x" type="floating"><parent link="link1"/><child link="camera"/></joint>',
        """<joint name="x" type="fixed"><parent link="link1"/><child link="camera"/></joint>
        <link name="camera"><inertial><mass value="1,5"/></inertial></link>""",
    ],
)
def test_a_fault_beside_the_chain_stops_only_the_torque(fault, saved):
    text = random_tree_urdf(RNG, 1).replace("</robot>", f"{fault}</robot>")
    arm = kd.load(saved("arm.urdf", text), tip="link1")
    with pytest.raises(kd.InputError, match="not known: .*'camera'|'camera' is not known"):
        arm.torque([0])


def test_missing_masses_are_never_silent():
    body = kd.Inertia(1, [1, 0, 0])
    with pytest.raises(kd.InputError, match="link 'link_1' has no mass.*inertia="):
        kd.load("puma560").with_payload(2).torque(np.zeros(6))
    with pytest.raises(kd.InputError, match="link 'link_2' has no mass"):
        kd.SerialChain([kd.Revolute("y", inertia=body), kd.Revolute("y")]).torque([0, 0])
    with pytest.warns(UserWarning, match="No mass is given for 'link_1'"):
        kd.SerialChain([kd.Revolute("z"), kd.Revolute("y", inertia=body)]).torque([0, 0])


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((-1,), "negative"),
        ((np.nan,), "finite"),
        ((1, [0, 0]), "center"),
        ((1, [0, 0, 0], [1, 1, 3]), "principal moments"),
        ((1, [0, 0, 0], [-1, 1, 1]), "principal moments"),
        ((1, [0, 0, 0], np.triu(np.ones((3, 3)))), "symmetric"),
        ((1, [0, 0, 0], [1] * 6), "shape"),
    ],
)
def test_an_impossible_payload_is_refused(arguments, words, panda):
    with pytest.raises(kd.InputError, match=words):
        panda.with_payload(*arguments)
