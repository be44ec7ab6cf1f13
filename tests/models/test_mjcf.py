"""MJCF files, on small synthetic robots, against MuJoCo's own kinematics."""

import sys

import mujoco
import numpy as np
import pytest
from support import FIXTURES, assert_close

import kinedual as kd
from kinedual.models import skeleton

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

BODIES = """
<body name="upper" pos="0.1 0.2 0.3" euler="10 20 30"><geom size="0.1"/>
  <joint name="a" pos="0.1 0 0.2" axis="1 2 3" ref="20" range="-90 120"/>
  <joint name="b" type="slide" axis="0 1 1" ref="0.1" range="-1 1"/>
  <joint name="c" pos="0 0.3 0" axis="0 1 0" ref="-35"/>
  <site name="mark" pos="0 0.2 0" zaxis="1 1 0"/>
  <frame pos="0 0 0.4" axisangle="1 0 1 50">
    <body name="lower" xyaxes="0 1 0 -1 0 1"><geom size="0.1"/>
      <joint name="d" pos="0.2 0.1 0" ref="5" range="-30 60"/>
      <body name="hand" pos="0.3 0 0"><site name="tcp" pos="0 0 0.1" quat="-1 2 3 4"/></body>
    </body>
  </frame>
</body>"""


def model(bodies=BODIES, more=""):
    return f'<mujoco model="m">{more}<worldbody>{bodies}</worldbody></mujoco>'


def coupled(*equalities):
    joints = "".join(f"<joint {equality}/>" for equality in equalities)
    return model(more=f"<equality>{joints}</equality>")


def simulated(text, qpos):
    data = mujoco.MjData(compiled := mujoco.MjModel.from_xml_string(text))
    data.qpos = qpos
    mujoco.mj_forward(compiled, data)
    return data


def pose_of(frame):
    return np.block([[frame.xmat.reshape(3, 3), frame.xpos[:, None]], [np.eye(4)[3]]])


@pytest.fixture
def load(saved, monkeypatch):
    """Load a text in this process, which is quicker."""
    monkeypatch.setattr(
        skeleton, "run_in_subprocess", lambda function, *arguments: function(*arguments)
    )
    return lambda text, **options: kd.load(saved("arm.xml", text), **options)


def test_any_two_bodies_or_sites(load):
    for q in np.random.default_rng(0).normal(size=(3, 4)):
        data = simulated(model(), q)
        hand, tcp, mark = map(pose_of, (data.body("hand"), data.site("tcp"), data.site("mark")))
        assert_close(load(model()).pose(q), hand)
        assert_close(load(model(), tip="tcp").pose(q), tcp)
        assert_close(load(model(), base="mark").pose(q[3:]), np.linalg.inv(mark) @ hand)
        assert_close(load(model(), base="tcp", tip="world").pose(q[::-1]), np.linalg.inv(tcp))


def test_names_and_ranges(load):
    arm = load(model(BODIES.replace('name="c"', "").replace("tcp", "attachment_site")))
    assert (arm.name, arm.joint_names) == ("m", ("a", "b", "joint_3", "d"))
    assert "from 'world' to 'attachment_site'" in repr(arm)
    ranges = arm.limits.joint["position"]
    assert list(ranges) == ["a", "b", "d"]
    assert_close([*ranges.values()], [np.radians([-90, 120]), [-1, 1], np.radians([-30, 60])])


def test_a_site_with_the_name_of_a_body(load):
    text, q = model(BODIES.replace("tcp", "hand")), np.ones(4)
    with pytest.warns(UserWarning, match="taken as the body.*'site:hand'"):
        assert_close(load(text, tip="hand").pose(q), load(model()).pose(q))
    assert_close(load(text, tip="site:hand").pose(q), load(model(), tip="tcp").pose(q))


@pytest.mark.parametrize(
    ("equalities", "names"),
    [
        (['joint1="d" joint2="a" polycoef="0.1 -2"'], "abc"),
        (['joint1="b" joint2="d" polycoef="0.1 0.5"', 'joint1="b" joint2="c"'], "ac"),
        (['joint1="b" polycoef="0.3"', 'joint1="c" polycoef="0.2"'], "ad"),
        (['joint1="d" polycoef="0.2"', 'joint1="d" joint2="c" polycoef="0.1 3"'], "ab"),
        (['joint1="d" joint2="c"', 'joint1="c" joint2="d"'], "abc"),
        (['joint1="d" joint2="a" polycoef="0 1 1" active="false"'], "abcd"),
    ],
)
def test_equalities_hold(equalities, names, load):
    text = coupled(*equalities)
    arm, q = load(text), np.random.default_rng(0).normal(size=4)
    assert arm.joint_names == tuple(names)
    # MuJoCo's residuals are linear in the joints that follow, so one step of Newton's clears them.
    data, free = simulated(text, q), np.isin([*"abcd"], [*names])
    rows = data.efc_type == mujoco.mjtConstraint.mjCNSTR_EQUALITY
    if rows.any():
        slopes = data.efc_J.reshape(-1, 4)[rows][:, ~free]
        q[~free] -= np.linalg.lstsq(slopes, data.efc_pos[rows])[0]
    assert_close(arm.pose(q[free]), pose_of(simulated(text, q).body("hand")))


def test_a_follower_binds_its_driver(load):
    arm = load(coupled('joint1="d" joint2="a" polycoef="0 -2"'))  # d − 5° = −2 (a − 20°)
    assert_close(arm.limits.joint["position"]["a"], np.radians([-7.5, 37.5]))


def test_includes_and_missing_files_from_any_folder(load, saved, tmp_path, monkeypatch):
    expected = load(model()).pose(np.ones(4))
    monkeypatch.undo()
    assets = """<compiler fusestatic="true"/>
    <asset><mesh file="gone.stl"/><texture type="2d" file="skin.png"/>
      <material name="skin" texture="skin"/></asset>
    <default><site material="skin"/></default>
    <actuator><position joint="a"/></actuator><keyframe><key qpos="0 0 0 0"/></keyframe>"""
    saved("parts.xml", model(BODIES.replace('size="0.1"', 'type="mesh" mesh="gone"'), assets))
    saved(
        "scene.MJCF", '<mujoco><!-- a -- b --><include file="parts.xml"/></mujoco>'.encode("utf-16")
    )
    (other := tmp_path / "other").mkdir()
    saved("other/parts.xml", model(BODIES.replace("0.3", "9")))
    monkeypatch.chdir(other)
    assert_close(kd.load("../scene.MJCF").pose(np.ones(4)), expected)


FLOATING = model(f'<body name="torso"><freejoint name="root"/><geom size="1"/>{BODIES}</body>')


def test_a_floating_base_can_be_left_behind(load):
    assert_close(load(FLOATING, base="torso").pose(np.ones(4)), load(model()).pose(np.ones(4)))


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        (FLOATING, {}, "'root' is a free joint.*base="),
        (model().replace('ref="5" range="-30 60"', 'type="ball"'), {}, "'d' is a ball joint"),
        (model(), {"tip": "tpc"}, "unknown tip link 'tpc'.*tcp"),
        (coupled('joint1="d" joint2="a" polycoef="0 1 1"'), {}, "'d'.*not linear"),
        (coupled('joint1="d" polycoef="1"', 'joint1="d" polycoef="2"'), {}, "'d'.*contradicts"),
        (coupled('joint1="d"'), {"base": "upper"}, "is locked"),
        (model().replace("0.3 0 0", "inf 0 0"), {}, "(?i:inf)"),
        (model()[:-30], {}, "MuJoCo cannot read it"),
        (model(more='<include file="gone.xml"/>'), {}, "gone.xml"),
        ('<!DOCTYPE m [<!ENTITY e "1">]>' + model(), {}, "entity 'e'"),
        (model('<replicate count="99">' * 3 + BODIES + "</replicate>" * 3), {}, "replicates over"),
        (model("<body>" * 600 + "</body>" * 600), {}, "too deep"),
    ],
    ids=lambda value: str(value)[-20:],
)
def test_bad_mjcf(text, options, words, load):
    with pytest.raises(kd.InputError, match=f"arm.xml: .*{words}"):
        load(text, **options)


def test_a_model_that_holds_itself(saved):
    text = model(more='<asset><model name="again" file="arm.xml"/></asset>')
    with pytest.raises(kd.InputError, match="arm.xml: "):
        kd.load(saved("arm.xml", text))


def test_without_the_extra(load, monkeypatch):
    monkeypatch.setitem(sys.modules, "mujoco", None)
    with pytest.raises(kd.InputError, match=r"\[mujoco\]"):
        load(model())


@pytest.mark.parametrize("flag", ["equality", "constraint", "limit", "contact"])
def test_flags_free_the_joints_that_mujoco_frees(flag, load):
    equality = '<equality><joint joint1="d" joint2="a" polycoef="0.1 -2"/></equality>'
    text = model(more=f'<option><flag {flag}="disable"/></option>{equality}')
    arm = load(text)
    assert arm.dof == 4 - simulated(text, np.ones(4)).ne
    assert arm.limits.joint["position"]["b"] == (-1, 1)


def test_a_file_with_its_equalities_disabled(load):
    text = (FIXTURES / "faults/equality_disabled.xml").read_text()
    q = [0.3, 0.1, -0.7]
    assert_close(load(text, tip="tip").pose(q), pose_of(simulated(text, q).site("tip")))
