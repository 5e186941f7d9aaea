import subprocess

import pytest

pytest.importorskip("launch_ros", reason="launch_ros is not installed")


def launch(*words):
    """`ros2 launch` of the installed package, so source the workspace first."""
    command = ["ros2", "launch", "rmpc_au_cacc", *map(str, words)]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)


@pytest.mark.parametrize("profile", ["paper", "car"])
def test_the_simulation_runs_to_its_end(profile):
    output = launch("two_vehicle_sim.launch.py", f"profile:={profile}", "duration:=3", "namespace:=a/b").communicate(
        timeout=90
    )[0]
    assert "0 violations" in output
    assert "mode follow, gap guaranteed" in output
    assert output.count("finished cleanly") == 3
