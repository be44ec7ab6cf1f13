"""xacro files with arguments, includes and packages, on small synthetic robots."""

import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from support import FIXTURES

import kinedual as kd
from kinedual.models import worker, xacro
from kinedual.models.packages import find_package

FAULTS = FIXTURES / "faults"
pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def robot(*parts):
    return f'<robot name="r" xmlns:xacro="http://www.ros.org/wiki/xacro">{"".join(parts)}</robot>'


def joint(velocity=1):
    links = '<parent link="a"/><child link="b"/>'
    return f'<joint name="j" type="revolute">{links}<limit velocity="{velocity}"/></joint>'


def include(file, more=""):
    return f'<xacro:include filename="{file}" {more}/>'


def manifest(name):
    return f"<package><name> {name} </name><export><name>other</name></export></package>"


def speed(file, **options):
    return kd.load(file, **options).limits.joint["velocity"]["j"]


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    """Write {path: text or bytes} under the working directory, with no ROS about."""
    monkeypatch.chdir(tmp_path)
    for variable in ("AMENT_PREFIX_PATH", "ROS_PACKAGE_PATH"):
        monkeypatch.delenv(variable, raising=False)

    def write(contents):
        for name, content in contents.items():
            (path := tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content if isinstance(content, bytes) else content.encode())

    return write


def test_the_working_directory_does_not_matter(files, monkeypatch):
    top = "${xacro.load_yaml('speeds.yaml').top}"
    files({
        "old [1]/arm.xacro": robot(include("parts.xacro")),
        "old [1]/parts.xacro": robot(joint(top)).encode("utf-16"),
        "old [1]/speeds.yaml": "top: 2",
        "speeds.yaml": "top: 9",
    })  # fmt: skip
    assert speed("old [1]/arm.xacro") == 2
    monkeypatch.chdir(FAULTS / "relative_include/other")
    assert speed("../arm/arm.urdf.xacro") == 1


def test_each_checkout_has_its_own_includes_in_any_thread(files):
    for i in (1, 2):
        files({
            f"copy{i}/package.xml": manifest("arm"),
            f"copy{i}/urdf/arm.xacro": robot(include("$(find arm)/parts.xacro")),
            f"copy{i}/parts.xacro": robot(joint(i)),
        })  # fmt: skip
    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(speed, [f"copy{i}/urdf/arm.xacro" for i in (1, 2, 1)])) == [1, 2, 1]


def test_arguments(files):
    file = FAULTS / "needs_args.urdf.xacro"
    assert speed(file, args={"speed": 2}) == 2
    with pytest.raises(kd.InputError, match="'speed'.*args={'speed': VALUE}.*top, speed"):
        kd.load(file)
    with pytest.raises(kd.InputError, match="argument 'tpo'. Did you mean 'top'"):
        kd.load(file, args={"speed": 2, "tpo": 1})
    files({"arm.xacro": robot(joint("${3 if '$(arg fast)' == 'true' else 1}"))})
    assert speed("arm.xacro", args={"fast": True}) == 3


def test_packages(files):
    assert speed(FAULTS / "sibling_package/my_arm/arm.xacro") == 1
    mesh = '<link name="a"><mesh filename="file://$(find meshes)/a.stl"/></link>'
    optional = include("absent.xacro", 'optional="true"')
    files({
        "arm.xacro": robot(mesh, optional, include("$(find parts)/parts.xacro")),
        "src/deep/folder/package.xml": manifest("parts"),
        "src/deep/folder/parts.xacro": robot(joint(4)),
    })  # fmt: skip
    assert speed("arm.xacro", packages=["src"]) == 4


def test_the_nearest_package_wins(files, tmp_path, monkeypatch):
    places = ["src/own", "given/a/b", "src/beside", "ament/share/parts", "ros/a/b"]
    files({f"{place}/package.xml": manifest("parts") for place in [*places, "given/build/x"]})
    files({"given/build/COLCON_IGNORE": "", "given/parts/no_manifest.txt": ""})
    (tmp_path / "given/loop").symlink_to(tmp_path / "given")
    monkeypatch.setenv("AMENT_PREFIX_PATH", str(tmp_path / "ament"))
    monkeypatch.setenv("ROS_PACKAGE_PATH", str(tmp_path / "ros"))
    asked = "parts", tmp_path / "src/own/urdf/arm.xacro", [tmp_path / "given"]
    for place in [*places, "given/parts"]:
        assert find_package(*asked) == tmp_path / place
        files({f"{place}/package.xml": manifest("renamed")})
    files({f"src/{copy}/package.xml": manifest("parts") for copy in ("new", "old")})
    with pytest.raises(kd.InputError, match="several folders.*new.*old.*packages="):
        find_package(*asked)


def test_xacros_warnings_are_passed_on(files):
    files({"arm.xacro": robot(include("extra/*.xacro"), joint())})
    with pytest.warns(UserWarning, match="arm.xacro: xacro says: .*matched no files"):
        assert speed("arm.xacro") == 1


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (joint("${reech}"), "could not expand.*reech"),
        (include("entity.xacro"), "entity.xacro: line 1 declares the XML entity 'e'"),
        (include("cut.xacro"), "cut.xacro: broken XML at line 1"),
        (include("arm.xacro"), "nested too deeply"),
        (include("$(find gone)/a.xacro", 'optional="true"') + joint(), "'gone'.*packages="),
        (include("$(find gone)/*.xacro") + joint(), "'gone'.*packages="),
        ("<link/>" * 3000, "over the limit of 2000 elements"),
    ],
    ids=lambda text: text[-20:],
)
def test_bad_xacro(text, words, files, monkeypatch):
    monkeypatch.setattr(xacro, "MAX_ELEMENTS", 2000)
    files({
        "arm.xacro": robot(text),
        "entity.xacro": '<!DOCTYPE robot [<!ENTITY e "1">]>' + robot(joint("&e;")),
        "cut.xacro": robot(joint())[:-3],
    })  # fmt: skip
    with pytest.raises(kd.InputError, match=f"arm.xacro: .*{words}"):
        kd.load("arm.xacro")


def test_endless_work_is_stopped(files, monkeypatch):
    files({"arm.xacro": robot(joint("${python.sum(python.range(10**15))}"))})
    monkeypatch.setattr(worker, "MAX_SECONDS", 0.3)
    with pytest.raises(kd.InputError, match="over the limit of 0.3 s"):
        kd.load("arm.xacro")


@pytest.mark.skipif(sys.platform != "linux", reason="other systems do not limit memory")
def test_endless_memory_is_refused(files):
    files({"arm.xacro": robot(joint("${'1' * 3 * 10**9}"))})
    with pytest.raises(kd.InputError, match="over the limit of 2 GB"):
        kd.load("arm.xacro")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"args": ["speed=2"]}, "args must map names to values"),
        ({"args": {"speed": None}}, "args\\['speed'\\] must be"),
        ({"packages": "nowhere"}, "nowhere is not a folder"),
        ({"packages": [3]}, "packages.*not 3"),
    ],
)
def test_bad_options(options, words):
    with pytest.raises(kd.InputError, match=words):
        kd.load(FAULTS / "needs_args.urdf.xacro", **options)


def test_without_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "xacro", None)
    with pytest.raises(kd.InputError, match=r"\[ros\]"):
        kd.load(FAULTS / "needs_args.urdf.xacro")


def test_a_tag_with_no_prefix_is_named(saved):
    text = '<robot name="r"><property name="k" value="2"/><link name="a${k}"/></robot>'
    with pytest.raises(kd.InputError, match="has <property>.*write <xacro:property>; name 'k'"):
        kd.load(saved("old.xacro", text))
