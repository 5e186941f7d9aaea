import numpy as np
import pytest
from recordings import messages_of
from std_msgs.msg import Float64

from rmpc_au_cacc.formats.bags.codec import decode
from rmpc_au_cacc.ros import processes


@pytest.mark.parametrize("profile", ["car", "paper"])
def test_the_live_node_follows_a_bag_and_survives_the_clock_jumping_back(bench, cli, tmp_path, profile):
    scenario = "{duration: 6, front: {speeds: [[1, 20], [4, 14]]}}"
    cli("simulate", "--profile", profile, "--scenario", scenario, "--bag", tmp_path / "bag")
    recorded = [
        decode(data, kind).data for topic, kind, _, data in messages_of(tmp_path / "bag") if topic == "/accel_cmd"
    ]
    outside = bench.collect(Float64, "/accel_cmd")
    _, player = map(bench.run, processes.replay(profile, {"bag": str(tmp_path / "bag"), "rate": 2, "passes": 2}))
    bench.until(lambda: player.poll() is not None)
    assert (player.returncode, outside) == (0, [])
    assert "the clock jumped back" in bench.log.read_text()
    times = np.array([step["inputs"]["time"] for step in bench.steps])
    (back,) = np.flatnonzero(np.diff(times) < 0)
    second = bench.steps[back + 1 :]
    differences = [
        step["decision"]["command"] - recorded[round(step["inputs"]["time"] / 0.2) - 1001] for step in second
    ]
    assert len(second) > 20
    assert np.median(np.abs(differences)) < 1e-3
