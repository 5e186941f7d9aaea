import json
import os

import pytest

from rmpc_au_cacc.cli.main import main
from rmpc_au_cacc.ros.processes import local_only

os.environ.update(local_only(), ROS_DOMAIN_ID=str(20 + os.getpid() % 70))


@pytest.fixture
def cli(capsys):
    """Runs a subcommand with --json, and gives its exit status and its object."""

    def run(*words):
        status = main([*map(str, words), "--json"])
        return status, json.loads(capsys.readouterr().out)

    return run
