"""`kd.rank` does all that `kinedual rank` does."""

import json
from dataclasses import asdict

import pytest
from support import ROOT

import kinedual as kd

ROBOT, EPISODES = (str(ROOT / "examples/data" / name) for name in ("arm.urdf", "episodes.csv"))


@pytest.fixture(scope="module")
def arm():
    return kd.load(ROBOT)


@pytest.mark.parametrize(
    ("flags", "keywords"),
    [([], {}), (["--by", "ldlj", "--cutoff", "4"], {"by": "ldlj", "cutoff": 4})],
)
def test_its_attributes_are_the_keys_of_the_json(flags, keywords, arm, command):
    out = command(["rank", ROBOT, EPISODES, "absent.csv", "--json", *flags])[1]
    printed = [{"error": None} | json.loads(line) for line in out.splitlines()]
    ranked = kd.rank(arm, [EPISODES, "absent.csv"], **keywords)
    assert [asdict(episode) for episode in ranked] == printed
    assert (ranked[0].episode, ranked[0].outlier) == (4, True)
    assert ranked[-1].error.startswith("absent.csv: ") and ranked[-1].sparc is None


def test_logs_rank_as_their_file_does(arm):
    assert kd.rank(arm, kd.read_logs(EPISODES, arm)) == kd.rank(arm, EPISODES)
    assert kd.rank(arm, []) == []


@pytest.mark.parametrize(
    ("logs", "keywords", "words"),
    [
        (EPISODES, {"by": "spark"}, "Did you mean 'sparc'"),
        (EPISODES, {"cutoff": 0}, "greater than zero"),
        (EPISODES, {"kind": "log"}, "unknown kind"),
        ([3], {}, "the path of a file"),
    ],
)
def test_bad_input(logs, keywords, words, arm):
    with pytest.raises(kd.InputError, match=words):
        kd.rank(arm, logs, **keywords)
