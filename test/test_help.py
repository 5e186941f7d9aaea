"""What a new user types first."""

import importlib.metadata
import re

import pytest
from support import ROOT

from rmpc_au_cacc.cli.main import COMMANDS, main


def printed(capsys, *words):
    with pytest.raises(SystemExit) as end:
        main(list(words))
    assert end.value.code == 0
    return " ".join(capsys.readouterr().out.split())


def test_the_help_lists_every_subcommand(capsys):
    text = printed(capsys, "--help")
    assert [name for name, summary in COMMANDS.items() if f"{name} {summary}" not in text] == []


@pytest.mark.parametrize("name", COMMANDS)
def test_every_subcommand_has_its_help(capsys, name):
    text = printed(capsys, name, "--help")
    assert text.startswith(f"usage: rmpc-cacc {name} ")
    assert "--json print one JSON object" in text
    assert "%%" not in text
    assert "option_strings" not in text  # which is what argparse makes of "% s", "% r" and "% a"


def test_a_percent_sign_in_a_help_text_is_shown(capsys):
    assert "a fraction, or % or deg" in printed(capsys, "simulate", "--help")


def test_the_version_is_that_of_the_installed_package_and_of_the_ros_package(capsys):
    version = importlib.metadata.version("rmpc_au_cacc")
    assert printed(capsys, "--version") == f"rmpc-cacc {version}"
    assert re.findall("<version>(.*)</version>", (ROOT / "package.xml").read_text()) == [version]
