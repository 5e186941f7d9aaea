import contextlib
import gc
import io
import json
import os
import signal
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
from recordings import messages_of

from rmpc_au_cacc.cli.main import main
from rmpc_au_cacc.ros.discovery import local_only

os.environ.update(local_only(), ROS_DOMAIN_ID=str(20 + os.getpid() % 70))
os.environ["XDG_CACHE_HOME"] = str(Path(sys.prefix, "cache"))
# A script's background job ignores SIGINT, and so would every process that a test starts and interrupts.
signal.signal(signal.SIGINT, signal.default_int_handler)


def waits_on_ros(item):
    return item.path.parent.name == "ros"


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_auto_num_workers():
    """The ROS tests mostly wait for the wall clock, so they have a worker beside those that keep the cores busy."""
    return len(os.sched_getaffinity(0)) + 1


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """They go first, and all to one worker."""
    items.sort(key=lambda item: not waits_on_ros(item))
    for item in filter(waits_on_ros, items):
        item.add_marker(pytest.mark.xdist_group("ros"))


def pytest_collection_finish():
    """Simulations make many small objects, and each collection would go through all that the tests have imported."""
    gc.freeze()
    gc.set_threshold(50_000)


def pytest_runtest_setup(item):
    """A worker with other tests gives way to the nodes."""
    if not waits_on_ros(item) and "PYTEST_XDIST_WORKER" in os.environ:
        os.setpriority(os.PRIO_PROCESS, 0, 19)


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
