"""Files that would keep a parser busy are refused by their size, and large sound ones are not."""

import tomllib

import pytest

import kinedual as kd
from kinedual.models import nodes
from kinedual.models.toml_text import parse_toml

LIMITS = "format = 1\n[limits]\n"
DOTS = "a." * 20


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("a." * 100_000 + "b=1", "line 1: a key has over the limit of 8 parts"),
        (LIMITS + '"a" . ' * 100 + "b = 1", "line 3: a key"),
        ("[[" + "'a'." * 100 + "b]]", "line 1: a key"),
        ("x = {" + "1." * 100 + "b = 1}", "line 1: a key"),
        (f'x = """\n#\\"""\'""""\n{DOTS}b = 1', "line 3: a key"),
        (f"x = {{a = '#\\', {DOTS}b = 1}}", "line 1: a key"),
        (LIMITS + "period = " + "9" * 5000, "line 3: a number has over the limit"),
        (LIMITS + "joint.jerk = 0x" + "f" * 300, "line 3: a number"),
        ("format = " + "{a.a.a.a.a.a.a.a = " * 200 + "1" + "}" * 200, "line 1: .*nested"),
        (LIMITS + "joint.jerk = [" + "1," * 101_000 + "]", "it has over the limit of 200,000"),
        ('x = """' + '\\"""' * 50_000, "broken TOML"),
    ],
    ids=lambda text: text[:24],
)
def test_toml_that_is_too_large(text, words, panda, saved):
    with pytest.raises(kd.InputError, match=f"limits.toml: {words}"):
        kd.read_limits(saved("limits.toml", text), panda)


def test_strings_and_comments_do_not_count():
    filler = DOTS + "[" * 30 + "9" * 300
    text = f"""# {filler}
    basic = "\\" {filler}"
    literal = '{filler}\\'
    long = \"\"\"
    " {filler}\"\"\"\"
    long_literal = '''
    ' {filler}'''
    "{filler}".b = [{"0.5, " * 50}]
    """
    assert parse_toml(text) == tomllib.loads(text)


def test_the_largest_robot_fits_in_toml():
    joint = """[[joint]]
    name = "j{}"
    type = "helical"
    pitch = 0.01
    axis = [0.1, 0.2, -0.3]
    origin = {{ xyz = [0.1, 0.2, 0.3], rpy = [0.1, 0.2, 0.3] }}
    """
    text = "".join(joint.format(i) for i in range(1000)) + "[limits.joint]\n"
    for i in range(1000):
        text += f"position.j{i} = [-1.5, 1.5]\n"
        text += "".join(f"{rate}.j{i} = 1.5\n" for rate in ("velocity", "acceleration", "jerk"))
    assert len(parse_toml(text)["joint"]) == 1000


MERGES = "".join(f"a{i + 1}: &a{i + 1} {{<<: *a{i}, k{i}: 1}}\n" for i in range(60))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("a: [" + "1, " * 1000 + "]", "over the limit of 1,000 keys and values"),
        ("a0: &a0 {k: 1}\n" + MERGES, "`<<` copy over the limit of 1,000"),
        ("a: " + "[" * 30 + "]" * 30, "over the limit of 30 levels"),
    ],
    ids=["values", "merges", "depth"],
)
def test_yaml_that_is_too_large(text, words, panda, saved, monkeypatch):
    monkeypatch.setattr(nodes, "MAX_VALUES", 1000)
    with pytest.raises(kd.InputError, match=f"limits.yaml: .*{words}"):
        kd.read_limits(saved("limits.yaml", text), panda)
