"""An error that names an option gives Python's reader the keyword, and the command's the flag."""

import pytest
from support import FIXTURES

import kinedual as kd

XACRO = '<robot name="r" xmlns:xacro="http://www.ros.org/wiki/xacro">{}</robot>'
JOINT = '<joint name="{0}" type="{1}"><parent link="base"/><child link="{0}"/></joint>'
FILES = {
    "fork.urdf": f"<robot>{JOINT.format('a', 'revolute')}{JOINT.format('b', 'revolute')}</robot>",
    "floating.urdf": f"<robot>{JOINT.format('a', 'floating')}</robot>",
    "includes.xacro": XACRO.format('<xacro:include filename="$(find parts)/a.xacro"/>'),
    "needs_args.xacro": (FIXTURES / "faults/needs_args.urdf.xacro").read_text(),
    "twice/new/package.xml": "<package><name>parts</name></package>",
    "twice/old/package.xml": "<package><name>parts</name></package>",
}


@pytest.mark.parametrize(
    ("line", "options", "keyword", "flag"),
    [
        ("fork.urdf", {}, "tip=", "--tip"),
        ("floating.urdf", {}, "base=", "--base"),
        ("panda --tip hand", {"tip": "hand"}, "with_tool", "--tool"),
        ("fork.urdf --arg a=1", {"args": {"a": 1}}, "args=", "--arg"),
        ("fork.urdf --packages gone", {"packages": "gone"}, " packages: ", "--packages: "),
        # These arise in the process that expands the xacro.
        ("needs_args.xacro", {}, "args={'speed': VALUE}", "--arg speed=VALUE"),
        ("includes.xacro --packages twice", {"packages": "twice"}, "packages=", "--packages"),
    ],
)
def test_each_reader_is_told_their_own_option(line, options, keyword, flag, command, tmp_path):
    for name, text in FILES.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)

    with pytest.raises(kd.InputError) as error:
        kd.load(line.split()[0], **options)
    assert keyword in f" {error.value}"
    assert flag not in str(error.value)

    status, _, printed = command(f"info {line}")
    assert status == 2
    assert flag in printed
    assert keyword not in printed
