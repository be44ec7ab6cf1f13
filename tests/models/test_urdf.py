"""URDF and xacro files, on small synthetic robots."""

import sys

import numpy as np
import pytest
from support import assert_close, assert_same_motion

import kinedual as kd


def joint(name, parent, child, inner="", kind="revolute"):
    links = f'<parent link="{parent}"/><child link="{child}"/>'
    return f'<joint name="{name}" type="{kind}">{links}{inner}</joint>\n'


def urdf(*joints):
    return f'<robot name="r">\n{"".join(joints)}</robot>\n'


def placed(i):
    return f'<origin xyz="0.{i} 0.2 0.3" rpy="0.{i} -0.4 {i}"/><axis xyz="1 {i} 2"/>'


ARM = [
    joint("j1", "a", "b", placed(1)),
    joint("weld", "b", "c", placed(2), "fixed"),
    joint("j2", "c", "d", placed(3), "prismatic"),
    joint("j3", "b", "e", placed(4), "continuous"),
]


@pytest.fixture
def load(saved):
    return lambda text, name="arm.urdf", **options: kd.load(saved(name, text), **options)


def test_defaults(load):
    arm = load(urdf(joint("j", "a", "b")))
    assert_close(arm.pose([0.3]), kd.htm(0.3, "x"))
    assert arm.limits == kd.Limits() and "from 'a' to 'b'" in repr(arm)


def test_the_order_of_joints_does_not_matter(load):
    first, second = load(urdf(*ARM), tip="d"), load(urdf(*ARM[::-1]), tip="d")
    assert first.joint_names == second.joint_names == ("j1", "j2")
    assert np.array_equal(first.pose([1, 2]), second.pose([1, 2]))


def test_any_two_links(load):
    to_d, to_e = (load(urdf(*ARM), tip=tip) for tip in "de")
    across = load(urdf(*ARM), base="d", tip="e")
    assert across.joint_names == ("j2", "j3")
    assert_close(across.pose([2, 3]), np.linalg.inv(to_d.pose([1, 2])) @ to_e.pose([1, 3]))


def test_mimic_joints_follow_a_driver_off_the_path(load):
    second = '<mimic joint="j3" multiplier="-2" offset="0.1"/>'
    third = '<mimic joint="m1" multiplier="3" offset="0.2"/>'
    texts = [
        urdf(*ARM, joint("m1", "d", "f", placed(5) + a), joint("m2", "f", "g", placed(6) + b))
        for a, b in ((second, third), ("", ""))
    ]
    coupled, free = map(load, texts)
    assert coupled.joint_names == ("j1", "j2", "j3")
    state = np.random.default_rng(0).normal(size=(5, 3))
    spread = state[:, [0, 1, 2, 2]] * [1, 1, -2, -6]
    spread[0, 2:] += 0.1, 0.5
    for motion in (coupled.motion(*state), kd.screw.motion(coupled, *state)):
        assert_same_motion(motion, free.motion(*spread))
    assert_close(coupled.jacobian(state[0]) @ state[1], free.jacobian(spread[0]) @ spread[1])


def test_limits(load):
    limit = '<limit lower="-1" upper="2" velocity="{}"/>'
    text = urdf(
        joint("j1", "a", "b", limit.format(3)),
        joint("j2", "b", "c", limit.format(0), "continuous"),
        joint("j3", "c", "d", '<limit effort="1" velocity="-1"/>'),
    )
    assert load(text).limits.joint == {"position": {"j1": (-1, 2)}, "velocity": {"j1": 3}}


@pytest.mark.parametrize(
    ("start", "encoding"),
    [
        ("", "utf-8-sig"),
        ('<?xml version="1.0" encoding="utf-8"?>', "utf-16"),
        ("\r\n<?xml version='1.0'?>", "utf-16-le"),
        ('<?xml version="1.0" encoding="ISO-8859-1"?><!DOCTYPE robot>', "cp1252"),
        ('<?xml version="1.0" encoding="gbk"?>', "gbk"),
    ],
)
def test_encodings(start, encoding, load):
    text = start + urdf(joint("épaule", "a", "b"), "<sensor:camera/>")
    assert load(text.encode(encoding)).joint_names == ("épaule",)


def test_an_undeclared_code_page_matters_only_in_a_name(load):
    assert load(urdf("<!-- épaule -->", joint("j", "a", "b")).encode("cp1252")).dof == 1
    with pytest.raises(kd.InputError, match="save it as UTF-8"):
        load(urdf(joint("épaule", "a", "b")).encode("cp1252"))


def test_a_floating_base_can_be_left_behind(load):
    text = urdf(joint("free", "world", "a", kind="floating"), *ARM)
    with pytest.raises(kd.InputError, match="'free' is floating.*base="):
        load(text, tip="d")
    assert load(text, base="a", tip="d").dof == 2


LONG = [joint(f"j{i}", i, i + 1) for i in range(1001)]
XACRO = """<robot name="r" xmlns:xacro="http://www.ros.org/wiki/xacro">
<xacro:property name="reach" value="0.25"/>
<link name="a"><visual><geometry><mesh filename="package://absent/a.stl"/></geometry></visual></link>
""" + joint("j", "a", "b", '<origin xyz="${2 * reach} 0 0"/>') + "</robot>"  # fmt: skip


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        (urdf(*ARM), {}, "could be the tip: d, e"),
        (urdf(*ARM), {"tip": "x"}, "unknown tip link 'x'.*a, b, c"),
        (urdf(*ARM), {"base": "b", "tip": "c"}, "moving joints, not 0"),
        (urdf(*ARM, joint("j", "x", "y")), {"base": "x", "tip": "d"}, "no joints connect"),
        (urdf(joint("j", "a", "b"), joint("k", "b", "a")), {}, "cycle: a, b, a"),
        (urdf(*ARM, joint("k", "e", "c")), {"tip": "d"}, "'c' has 2 parents"),
        (urdf(joint("j", "a", "b", '<mimic joint="gone"/>')), {}, "'j'.*mimics 'gone'"),
        (urdf(joint("j", "a", "b", '<mimic joint="j"/>')), {}, "'j' mimic.*cycle"),
        (urdf(joint("j", "a", "b", '<axis xyz="0 0 0"/>')), {}, "'j'.*not zero"),
        (urdf(joint("j", "a", "b", '<origin xyz="nan 0 0"/>')), {}, "'j'.*finite"),
        (urdf(joint("j", "a", "b", '<origin rpy="0,5 0 0"/>')), {}, "'j'.*finite"),
        (urdf(joint("j", "a", "b", '<limit velocity="nan"/>')), {}, "'j'.*velocity"),
        (urdf(joint("j", "a", "b", kind="ball")), {}, "'j', 'ball'"),
        (urdf(*ARM)[:-5], {}, "broken XML at line 6"),
        ("<sdf/>", {}, "<robot>"),
        (XACRO, {}, "xacro file"),
        ('<!DOCTYPE r [<!ENTITY e "x">]>' + urdf(*ARM), {}, "entity 'e'"),
        (urdf("<a>" * 300), {}, "nested"),
        (urdf(*LONG), {}, "1000 moving joints, not 1001"),
    ],
    ids=lambda value: str(value)[-20:],
)
def test_bad_urdf(text, options, words, load):
    with pytest.raises(kd.InputError, match=f"arm.urdf: .*{words}"):
        load(text, **options)


def test_a_file_over_the_size_limit(saved):
    with (path := saved("big.urdf", "")).open("wb") as file:
        file.truncate(50_000_001)
    with pytest.raises(kd.InputError, match="50 MB"):
        kd.load(path)


def test_xacro(load, monkeypatch):
    assert load(XACRO, "arm.urdf.xacro").position([0]).tolist() == [0.5, 0, 0]
    with pytest.raises(kd.InputError, match="could not expand.*reech"):
        load(XACRO.replace("* reach", "* reech"), "arm.xacro")
    monkeypatch.setitem(sys.modules, "xacrodoc", None)
    with pytest.raises(kd.InputError, match=r"\[ros\]"):
        load(XACRO, "arm.xacro")
