import contextlib
import io
import json
import os
import signal
from types import SimpleNamespace

import pytest
from recordings import messages_of

from rmpc_au_cacc.cli.main import main
from rmpc_au_cacc.ros.discovery import local_only

os.environ.update(local_only(), ROS_DOMAIN_ID=str(20 + os.getpid() % 70))
# A script's background job ignores SIGINT, and so would every process that a test starts and interrupts.
signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_collection_modifyitems(items):
    """The longest test goes first, so that it does not end the run on one core."""
    items.sort(key=lambda item: "two_hosts" not in item.nodeid)


@pytest.fixture
def cli(capsys):
    """Runs a subcommand with --json, and gives its exit status and its object."""

    def run(*words):
        status = main([*map(str, words), "--json"])
        return status, json.loads(capsys.readouterr().out)

    return run


@pytest.fixture(scope="session")
def tour(tmp_path_factory):
    """A clean bag of 40 s with some loss, its messages, and what `simulate` said of it."""
    path = tmp_path_factory.mktemp("tour") / "bag"
    with contextlib.redirect_stdout(io.StringIO()) as said:
        assert main(["simulate", "--loss=0.1", "--bag", str(path), "--json"]) == 0
    return SimpleNamespace(path=path, messages=messages_of(path), result=json.loads(said.getvalue()))
