"""TOPIC:PATH*FACTOR in the nodes, from the installed type."""

import pytest
from geometry_msgs.msg import Vector3Stamped
from std_msgs.msg import Float64, Int16MultiArray

from rmpc_au_cacc.cacc.profile.settings import VehicleProfile
from rmpc_au_cacc.formats.documents import leaves
from rmpc_au_cacc.ros.vehicle.misspelling import is_meant_for_us
from rmpc_au_cacc.ros.vehicle.vehicle import VehicleOptions


def test_fields_are_read_from_topics_that_appear_later_and_a_wrong_one_lists_the_others(bench, key_file):
    def wheels():
        message = Vector3Stamped()
        message.header.stamp, message.vector.y = bench.node.get_clock().now().to_msg(), 72.0
        return message

    fields = {
        "gap_topic": "radar:data[1]*0.01",
        "velocity_topic": "wheels:vector.y*0.25",
        "wish_topic": "radar:data[0]*-0.1",
    }
    node = bench.start("vehicle", key_file=str(key_file), slope_topic="tilt:pitch", **fields)
    bench.next_step("stop")
    bench.feed = {"radar": Int16MultiArray(data=[5, 9000]), "wheels": wheels}
    inputs = bench.until(
        lambda: next(
            (
                s["inputs"]
                for s in bench.steps
                if s["inputs"]["gap"] and s["inputs"]["velocity"] and s["inputs"]["wish"]
            ),
            None,
        )
    )
    assert (inputs["gap"]["value"], inputs["velocity"]["value"], inputs["wish"]) == pytest.approx((90, 18, -0.5))
    assert inputs["velocity"]["spread"] == 0 < inputs["gap"]["spread"]
    bench.feed["tilt"] = Float64()
    assert bench.until(node.poll) == 2
    assert "tilt:PATH, with one of data" in bench.log.read_text()


def test_a_stacks_own_topic_parameters_are_not_taken_for_slips():
    known = {key for schema in (VehicleOptions, VehicleProfile) for key, _ in leaves(schema)}
    assert [is_meant_for_us(name, known) for name in ("map_topic", "scan_topic", "velocty_topic")] == [
        False,
        False,
        True,
    ]
