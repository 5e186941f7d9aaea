import time

from std_msgs.msg import Bool, Float64, Float64MultiArray


def test_a_wish_is_held_to_the_grant_then_to_the_standing_bound_and_an_emergency_passes(bench):
    permitted = bench.collect(Float64, "accel_permitted")
    bench.start("bound_limiter")
    bench.feed = {"accel_wish": Float64(data=-9.0)}
    assert bench.until(lambda: permitted)[0] == -3.5
    for topic, message, expected in [
        ("v2v/accel_grant", lambda: Float64MultiArray(data=[-5.0, 2.0, time.time(), time.time() + 1]), -5),
        ("v2v/front_emergency", Bool(data=True), -9),
    ]:
        bench.feed[topic] = message
        bench.until(lambda expected=expected: permitted[-1] == expected)
        del bench.feed[topic]
        bench.until(lambda: permitted[-1] == -3.5)
    assert set(permitted) == {-3.5, -5, -9}
