import sys

import pytest

from kinedual import cli


@pytest.fixture
def command(monkeypatch, capsys, tmp_path):
    """Run a command in an empty folder; give its status and its two outputs."""
    monkeypatch.chdir(tmp_path)

    def run(line):
        monkeypatch.setattr(sys, "argv", ["kinedual", *line.split()])
        with pytest.raises(SystemExit) as exit:
            cli.main()
        return exit.value.code, *capsys.readouterr()

    return run
