"""Each way to install gives a package that simulates outside the checkout, with its profiles and sets.

To stay quick, each new environment borrows its dependencies from this one, but not this package.
"""

import importlib.metadata
import json
import os
import shutil
import subprocess
import sys
import sysconfig

import pytest
from support import ROOT


def run(*command, cwd):
    environment = {key: value for key, value in os.environ.items() if key != "_ROS_WHEELS_BOOTSTRAP_COMPLETE"}
    done = subprocess.run(list(map(str, command)), cwd=cwd, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture
def source(tmp_path):
    left_out = shutil.ignore_patterns(".*", "*.egg-info", "__pycache__", "build", "dist", "install", "log", "out")
    return shutil.copytree(ROOT, tmp_path / "src" / "rmpc_au_cacc", ignore=left_out)


@pytest.fixture
def python(tmp_path):
    run(sys.executable, "-m", "venv", "--without-pip", tmp_path / "env", cwd=tmp_path)
    (packages,) = (tmp_path / "env").glob("lib/python*/site-packages")
    borrowed = [sysconfig.get_path("purelib"), *(path for path in sys.path if path.endswith("dist-packages"))]
    (packages / "borrowed.pth").write_text("\n".join(borrowed))
    return tmp_path / "env" / "bin" / "python"


def install(python, what, cwd):
    run(python, "-m", "pip", "install", "--no-deps", "--ignore-installed", what, cwd=cwd)


def assert_simulates(prefix, *command):
    for profile in ("car", "truck", "paper"):
        result = json.loads(run(*command, "simulate", "--profile", profile, "--report=r.html", "--json", cwd=prefix))
        assert (result["steps"], result["violations"]) == (200, 0)
    platoon = json.loads(run(*command, "simulate", "--vehicles=3", "--scenario=emergency_stop", "--json", cwd=prefix))
    assert ([own["agreed_with"] for own in platoon["vehicles"]], platoon["violations"]) == ([None, "v1", "v2"], 0)
    refusal = subprocess.run(
        [*command, "solve", "--state", "9", "0", "--set=delay.lag=1"], capture_output=True, text=True
    )
    assert str(prefix / "share/rmpc_au_cacc/config/car.positive.json") in refusal.stderr
    assert len(list((prefix / "share/rmpc_au_cacc/launch").glob("*.py"))) == len(list((ROOT / "launch").glob("*.py")))


def test_from_a_wheel(source, python, tmp_path):
    run(python, "-m", "pip", "wheel", "--no-deps", "--wheel-dir", tmp_path, source, cwd=tmp_path)
    shutil.rmtree(source)
    install(python, next(tmp_path.glob("*.whl")), tmp_path)
    assert_simulates(tmp_path / "env", python.with_name("rmpc-cacc"))


def test_from_a_git_url(source, python, tmp_path):
    for step in ("init -q", "add .", "-c user.name=test -c user.email=test@localhost commit -qm copy"):
        run("git", *step.split(), cwd=source)
    install(python, f"git+{source.as_uri()}", tmp_path)
    assert_simulates(tmp_path / "env", python.with_name("rmpc-cacc"))


def test_by_colcon(source, python, tmp_path):
    run(python, "-m", "colcon", "build", "--base-paths", "src", cwd=tmp_path)
    shutil.rmtree(source)
    prefix = tmp_path / "install" / "rmpc_au_cacc"
    programs = prefix / "lib" / "rmpc_au_cacc"
    assert {"vehicle", "radio", "ego_vehicle", "front_vehicle", "world"} <= {path.name for path in programs.iterdir()}
    sourced = ["sh", "-c", '. "$0" && exec "$@"', tmp_path / "install" / "setup.sh"]
    assert_simulates(prefix, *sourced, programs / "rmpc-cacc")


def test_plots_are_drawn_although_the_system_has_bound_an_old_matplotlib_toolkit(tmp_path):
    """As Debian's python3-matplotlib does, from a .pth file."""
    (tmp_path / "old" / "mplot3d").mkdir(parents=True)
    (tmp_path / "old" / "mplot3d" / "__init__.py").write_text("from matplotlib import gone")
    script = (
        "import sys, types; old = sys.modules['mpl_toolkits'] = types.ModuleType('mpl_toolkits')\n"
        "old.__path__ = ['old']\n"
        "from rmpc_au_cacc.cli.main import main; sys.exit(main(['sets', '--profile=paper', '--plot=sets.png']))"
    )
    run(sys.executable, "-c", script, cwd=tmp_path)
    assert (tmp_path / "sets.png").exists()


def test_rosdep_is_given_no_pip_key_and_pip_the_least_python():
    assert "-pip<" not in (ROOT / "package.xml").read_text()
    assert importlib.metadata.metadata("rmpc_au_cacc")["Requires-Python"] == ">=3.10"
