import os
import subprocess
import sys
from importlib.util import find_spec

import pytest
import rclpy
from nodes import Bench
from rclpy.parameter import Parameter
from support import ROOT

from rmpc_au_cacc.formats.keys import write_key


@pytest.fixture(autouse=True)
def ros_home(tmp_path, monkeypatch):
    """Logs and promises stay out of the user's own ROS_HOME."""
    monkeypatch.setenv("ROS_HOME", str(tmp_path / "ros_home"))


@pytest.fixture
def bench(tmp_path):
    with Bench(tmp_path) as made:
        yield made


@pytest.fixture(scope="session")
def built_messages(tmp_path_factory):
    """A folder with the stacks' message packages, unless the real ones are installed."""
    definitions, out = ROOT / "test" / "interfaces", tmp_path_factory.mktemp("messages")
    if not all(find_spec(package.name) for package in definitions.iterdir()):
        command = [sys.executable, ROOT / "test" / "message_packages.py", definitions, out]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return out


@pytest.fixture
def stack_messages(built_messages, monkeypatch):
    monkeypatch.syspath_prepend(built_messages)
    monkeypatch.setenv("PYTHONPATH", str(built_messages), prepend=os.pathsep)


@pytest.fixture
def key_file(tmp_path):
    write_key(path := tmp_path / "platoon.key")
    return path


@pytest.fixture
def node_with(bench, monkeypatch):
    """Makes an rclpy node with these parameters in this process, which spares a refusal the seconds of a start."""
    monkeypatch.setattr(sys, "argv", ["node"])

    def make(parameters):
        overrides = [Parameter(name, value=value) for name, value in parameters.items()]
        node = rclpy.create_node(
            "refused", parameter_overrides=overrides, automatically_declare_parameters_from_overrides=True
        )
        bench.callback(node.destroy_node)
        return node

    return make
