import pytest

import rawpipe
from rawpipe.cli.main import COMMANDS


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_has_help(cli, command):
    ran = cli(command, "--help")
    assert (ran.code, ran.out.startswith(f"usage: rawpipe {command}")) == (0, True)
    assert command in cli("--help").out


@pytest.mark.parametrize("arguments", [[], ["devlop"], ["develop"]])
def test_a_missing_word_is_a_wrong_call(cli, arguments):
    ran = cli(*arguments)
    assert (ran.code, ran.err.count("\n")) == (2, 1)


def test_version(cli):
    assert cli("--version").out == f"rawpipe {rawpipe.__version__}\n"
