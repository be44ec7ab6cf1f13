"""Robots of the Robotics Toolbox: synthetic stand-ins with its attributes, and its own models."""

import warnings
from types import SimpleNamespace

import numpy as np
import pytest
from spatialmath import SE2, SE3
from support import assert_close

import kinedual as kd

STATE = np.random.default_rng(0).uniform(-1, 1, (3, 10))
BASE, TOOL = SE3(1, 2, 3) * SE3.Rx(0.7), SE3(0.1, 0, 0.2) * SE3.Ry(0.4)


class Link:
    """A fixed frame, then an elementary joint such as "Rz", then a fixed frame."""

    qlim = qdlim = tlim = None
    m, r, I, Jm, G = 0.0, np.zeros(3), np.zeros((3, 3)), 0.0, 1.0  # noqa: E741
    after = SE3()
    isflip = False

    def __init__(self, name, parent, before, kind=None, jindex=None, **attributes):
        self.name, self.parent, self.before, self.jindex = name, parent, before, jindex
        self.isjoint, self.isrevolute = kind is not None, str(kind).startswith("R")
        self.kind = kind
        vars(self).update(attributes)

    def A(self, q):
        joint = getattr(SE3, self.kind.replace("t", "T")) if self.isjoint else lambda _: SE3()
        return self.before * joint(-q if self.isflip else q) * self.after


class Robot:
    name, base, tool, gravity, grippers = "stand-in", SE3(), SE3(), (0, 0, -9.81), ()

    def __init__(self, links, **attributes):
        self.links, self.n = links, len({link.jindex for link in links if link.isjoint})
        self.ee_links = [a for a in links if all(b.parent is not a for b in links)]
        vars(self).update(attributes)

    def frame(self, link, q):
        if link is None:
            return self.base
        return self.frame(link.parent, q) * link.A(q[link.jindex] if link.isjoint else 0)

    def fkine(self, q):
        if self.grippers:
            return self.frame(self.grippers[0].links[0], q) * self.grippers[0].tool * self.tool
        return self.frame(self.ee_links[0], q) * self.tool


def dh_robot(modified):
    """Its second joint slides, and the last two are flipped."""
    links = [None]
    for i, kind in enumerate(["Rz", "tz", "Rz"]):
        Z, X = SE3.Rz(0.3 + i) * SE3.Tz(0.2), SE3.Tx(0.5) * SE3.Rx(1 - i)
        before, after = (X * Z, SE3()) if modified else (Z, X)
        body = {"m": 2.0, "r": [0.1, 0.2, 0.3], "I": np.diag([0.2, 0.3, 0.4]), "Jm": 1e-4, "G": -50}
        link = Link(f"link{i + 1}", links[-1], before, kind, i, isflip=i > 0, **body)
        link.after, link.mdh = after, modified
        links.append(link)
    return Robot(links[1:], base=BASE, tool=TOOL, gravity=(1, 0, -3))


def planar(**second):
    shoulder = Link("upper", None, SE3(), "Rz", 0)
    return Robot([shoulder, Link("fore", shoulder, SE3.Tx(1), "Rz", **{"jindex": 1} | second)])


@pytest.mark.parametrize("modified", [False, True])
def test_a_dh_robot_with_its_base_tool_flips_masses_and_rotors(modified):
    robot, state = dh_robot(modified), STATE[:, :3]
    arm = kd.load(robot)
    assert_close(arm.pose(state[0]), robot.fkine(state[0]).A)
    assert (arm.name, arm.joint_names) == ("stand-in", ("joint_1", "joint_2", "joint_3"))

    table = kd.SerialChain.from_dh(
        *([0.5] * 3, [1, 0, -1], [0.2] * 3),
        theta=[0.3, 1.3, 2.3],
        joints="RPR",
        modified=modified,
        inertia=[kd.Inertia(2, [0.1, 0.2, 0.3], [0.2, 0.3, 0.4])] * 3,
    ).with_gravity(BASE.R.T @ [1, 0, -3])
    signs = np.array([1, -1, -1])
    expected = signs * table.torque(*(signs * state), backend="numpy") + 0.25 * state[2]
    for loaded in (arm, kd.load_tree(robot)):
        assert_close(loaded.torque(*state, backend="numpy"), expected)


def test_a_base_link_stands_still_and_a_tip_link_has_no_tool():
    robot, q = dh_robot(modified=False), STATE[0, :3]
    arm = kd.load(robot, base="link1", tip="link3")
    assert_close(arm.pose(q[1:]), (robot.links[1].A(q[1]) * robot.links[2].A(q[2])).A)
    assert_close(arm.gravity, robot.frame(robot.links[0], [0]).R.T @ [1, 0, -3])


def test_the_coordinates_are_in_the_order_of_jindex():
    robot = planar(jindex=0)
    robot.links[0].jindex, robot.n = 1, 2
    arm, q = kd.load(robot), STATE[0, :2]
    assert_close(arm.pose(q), robot.fkine(q).A)
    assert_close(kd.load_tree(robot).pose(q, link="fore"), robot.fkine(q).A)


def test_joints_that_share_a_jindex_move_together():
    arm = kd.load(planar(jindex=0, isflip=True))
    assert_close(arm.pose([0.3]), SE3(np.cos(0.3), np.sin(0.3), 0).A)


def test_a_gripper_gives_the_tool_and_its_joints_come_last():
    robot = planar(_joint_name="elbow")
    palm = Link("palm", robot.links[1], SE3.Tx(0.5))
    finger = Link("finger", palm, SE3.Tz(0.1), "ty", 0)
    robot.grippers = [SimpleNamespace(links=[palm, finger], n=1, tool=SE3.Rx(1))]
    robot.tool, q = TOOL, STATE[0, :3]
    assert_close(kd.load(robot).pose(q[:2]), robot.fkine(q).A)
    tree = kd.load_tree(robot)
    assert tree.joint_names == ("joint_1", "elbow", "joint_3")
    assert_close(tree.pose(q, link="palm_tool"), robot.fkine(q).A)
    assert_close(tree.pose(q, link="finger"), (robot.frame(palm, q) * finger.A(q[2])).A)


def test_only_limits_that_were_set_are_read():
    robot = planar(qlim=np.array([-1.0, 2.0]), qdlim=3.0, tlim=40.0)
    robot.links[0].qlim, robot.links[0].qdlim = [np.nan, np.nan], 0.0
    robot.qlim = np.array([[-np.pi, -1], [np.pi, 2]])
    arm = kd.load(robot)
    assert arm.limits.joint == {"position": {"joint_2": (-1, 2)}, "velocity": {"joint_2": 3}}
    assert arm.with_payload(0).limits.joint["torque"] == {"joint_2": 40}
    robot.qdlim = np.array([5, 4, 9, 9])
    assert kd.load(robot).limits.joint["velocity"] == {"joint_1": 5, "joint_2": 3}


def changed(robot, **attributes):
    vars(robot).update(attributes)
    return robot


def branched():
    links = planar().links
    return Robot([*links, Link("base", links[0], SE3.Ty(1))])


WARNINGS = {
    "300 long": lambda: planar(after=SE3.Tz(np.sqrt(300**2 - 1))),
    "pulls upwards": lambda: changed(planar(), gravity=[0, 0, 9.81]),
    "qlim of link 'fore' is ignored": lambda: planar(qlim=[0, 0]),
    "taken to be 'fore'.* could be 'base'": branched,
    "fkine differs": lambda: changed(planar(), fkine=lambda q: SE3()),
}


@pytest.mark.parametrize("message", WARNINGS)
def test_warnings(message):
    with pytest.warns(UserWarning, match=f"^the Toolbox robot 'stand-in': .*{message}"):
        assert kd.load(WARNINGS[message]()).dof == 2


@pytest.mark.parametrize(
    ("robot", "options", "message"),
    [
        (planar(A=lambda q: np.full((4, 4), object())), {}, "link 'fore': it has symbolic values"),
        (changed(planar(), base=SE2()), {}, "planar Robot2"),
        (planar(), {"tip": "for"}, "Did you mean 'fore'"),
        (planar(), {"args": {"a": 1}}, "only a .xacro"),
    ],
)
def test_faults(robot, options, message):
    with pytest.raises(kd.InputError, match=message):
        kd.load(robot, **options)


@pytest.fixture
def rtb():
    return pytest.importorskip("roboticstoolbox")


def assert_same_kinematics(arm, robot):
    q = STATE[0, : robot.n]
    assert_close(arm.pose(q), robot.fkine(q).A)
    assert_close(arm.jacobian(q), robot.jacob0(q))


# Several other URDF models are downloaded when they are built.
@pytest.mark.parametrize(
    "name", ["DH.Baxter", "DH.Cobra600", "DH.P8", "ETS.XYPanda", "URDF.Panda", "URDF.Puma560"]
)
def test_a_real_model_matches_its_fkine_and_jacob0(rtb, name):
    group, model = name.split(".")
    robot = getattr(getattr(rtb.models, group), model)()
    assert_same_kinematics(kd.load(robot), robot)


@pytest.mark.parametrize("name", ["DH.Puma560", "DH.Stanford", "DH.Panda", "URDF.AL5D"])
def test_a_real_model_matches_its_rne_with_no_friction(rtb, name):
    group, model = name.split(".")
    robot = getattr(getattr(rtb.models, group), model)()
    robot.base, state = BASE, STATE[:, : robot.n]
    for link in robot.links:
        link.B, link.Tc = 0, [0, 0]
    with warnings.catch_warnings(action="ignore"):  # Some of its tensors are impossible.
        assert_close(kd.load(robot).torque(*state, backend="numpy"), robot.rne(*state))


def test_real_flips_offsets_and_a_link_that_was_changed(rtb):
    for turn, slide in [(rtb.RevoluteDH, rtb.PrismaticDH), (rtb.RevoluteMDH, rtb.PrismaticMDH)]:
        links = [turn(a=1, d=0.2, offset=0.3, flip=True), slide(alpha=1, offset=0.4, flip=True)]
        robot = rtb.DHRobot(links, base=BASE, tool=TOOL)
        robot.links[0].a = 0.7
        arm, q = kd.load(robot), STATE[0, :2]
        assert_close(arm.pose(q), robot.fkine(q).A)
        assert not arm.limits.joint

    ET = rtb.ET
    robot = rtb.Robot(ET.Rx(jindex=1) * ET.tz(1) * ET.ty(jindex=0, flip=True) * ET.tx(1), base=BASE)
    assert_close(kd.load(robot).pose(q), robot.fkine(q).A)
