import math
import signal

import pytest
from std_msgs.msg import Float64


def plain(gap, speed=20.0):
    return {"gap": Float64(data=gap), "velocity": Float64(data=speed), "v2v/front_velocity": Float64(data=speed)}


def test_the_paper_controller_alone_on_plain_messages(bench):
    commands, bounds = bench.collect(Float64, "accel_cmd"), bench.collect(Float64, "v2v/accel_bound")
    ego = bench.start("ego_vehicle", profile="paper")
    assert bench.next_step("stop")["decision"]["command"] < 0
    bench.until(lambda: f"{bench.namespace}/gap is silent" in bench.log.read_text())
    for spoil, mode, faults in [
        (lambda: bench.feed.pop("gap"), "stop", {"gap": "stale"}),
        (lambda: bench.feed.update(plain(math.nan)), "stop", {"gap": "not finite"}),
        (lambda: bench.feed.update(plain(30.0)), "recover", {}),
    ]:
        bench.feed = plain(15.0)
        bench.next_step("follow")
        bench.until(lambda: commands and commands[-1] == pytest.approx(10))
        bench.until(lambda: bounds[-1] == pytest.approx(4.3713, abs=1e-4))
        spoil()
        assert bench.next_step(mode, faults)["decision"]["command"] <= 0
    bench.feed = plain(15.0)
    bench.next_step("follow")
    ego.send_signal(signal.SIGINT)
    bench.until(lambda: commands[-1] < 0)
    assert ego.wait(30) == 0
    assert "Traceback" not in bench.log.read_text()


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"limits.min_gap": 9}, "Rebuild it with: rmpc-cacc sets"),
        ({"horizn": 5}, "the nearest valid one is 'horizon'"),
        ({"engage": False}, "the nearest valid one is 'engaged'"),
    ],
)
def test_bad_parameters_are_refused_at_start_up(bench, parameters, message):
    assert bench.start("ego_vehicle", profile="paper", **parameters).wait(60) == 2
    assert message in bench.log.read_text()
    assert "Traceback" not in bench.log.read_text()
