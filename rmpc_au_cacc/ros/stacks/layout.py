"""Each stack's topics and processes. Launch files use this, so it needs only the standard library."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from ... import names
from ..processes import Process

DRIVE, ODOMETRY = "ackermann_msgs/msg/AckermannDriveStamped", "nav_msgs/msg/Odometry"
CONTROL, OBJECTS = "autoware_control_msgs/msg/Control", "autoware_perception_msgs/msg/PredictedObjects"


class Port(NamedTuple):
    """One of the stack's topics."""

    topic: str
    type_name: str
    about: str


@dataclass(frozen=True)
class Stack:
    """A driving stack's topics, and the adapters for it. Its name is also that of its profile."""

    name: str
    ports: Mapping[str, Port]
    adapters: Mapping[str, Mapping[str, str]]
    """Each executable, with its options and what they mean."""
    from_odometry: tuple[str, ...]
    """The member's inputs that the stack's odometry serves as it is."""
    agents: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    """Each vehicle of the stack's simulator, with the launch arguments that fit it."""

    def with_defaults(self, given: Mapping[str, str]) -> dict[str, str]:
        """The launch arguments, after those of the agent that `simulator` names."""
        if (agent := given.get("simulator")) and agent not in self.agents:
            raise ValueError(f"simulator takes {' or '.join(self.agents)}, not {agent!r}")
        return {**self.agents.get(agent or "", {}), **given}

    def processes(self, member: Process, given: Mapping[str, Any]) -> list[Process]:
        """The member wired to the stack, and the adapters. `given` has some options, and NAME_topic for some ports."""
        topics = {port.topic: given.get(f"{name}_topic", port.topic) for name, port in self.ports.items()}
        wired = [name for name in self.from_odometry if name not in member.remappings]
        parameters = {
            "profile": self.name,
            **{f"inputs.{name}_type": "Odometry" for name in wired},
            **member.parameters,
        }
        remappings = {**dict.fromkeys(wired, topics[self.ports["odometry"].topic]), **member.remappings}
        shared = {key: value for key, value in parameters.items() if key not in OF_THE_MEMBER}
        adapters = [
            Process(adapter, shared | {key: given[key] for key in options if key in given}, topics, member.namespace)
            for adapter, options in self.adapters.items()
        ]
        return [replace(member, parameters=parameters, remappings=remappings), *adapters]


OF_THE_MEMBER = ("name", "key_file", "promises_file", "ahead", "accepting", "driven", "engaged", "marker_frame")
"""The parameters that only the member takes. The rest are the profile and the clock, which the adapters share."""

F1TENTH = Stack(
    "f1tenth",
    {
        "scan": Port("scan", "sensor_msgs/msg/LaserScan", "the lidar"),
        "odometry": Port("odom", ODOMETRY, "the wheels' speed, of either sign"),
        "planner": Port("planner_drive", DRIVE, "what your planner publishes"),
        "drive": Port("drive", DRIVE, "what the car obeys"),
        "joy": Port("joy", "sensor_msgs/msg/Joy", "the joystick"),
        "teleop": Port("teleop", DRIVE, "what overrides drive in the car's mux"),
    },
    {
        "f1tenth": {
            "deadman_button": "The joystick's button that must be held. -1: there is no joystick",
            "wheelbase": "From the rear axle to the front one, m",
            "lidar_offset": "From the rear axle forward to the lidar, m",
            "corridor_width": "Within which a target is looked for, m",
            "longest_vehicle": "Whatever is longer than this is a wall, m",
        }
    },
    (),
    {
        agent: {
            "namespace": agent,
            "scan_topic": f"/{prefix}scan",
            "drive_topic": f"/{prefix}drive",
            "odometry_topic": f"/{agent}_racecar/odom",
            "profile": "f1tenth_gym",
            "lidar_offset": "0.13",  # it sees other cars from its centre, 0.29 m behind its bumper
            "deadman_button": "-1",
        }
        for agent, prefix in (("ego", ""), ("opp", "opp_"))
    },
)

AUTOWARE = Stack(
    "autoware",
    {
        "objects": Port("/perception/object_recognition/objects", OBJECTS, "the tracked objects"),
        "planner_objects": Port("/planning/platoon/objects", OBJECTS, "the same without the partner, for the planner"),
        "trajectory": Port("/planning/trajectory", "autoware_planning_msgs/msg/Trajectory", "the path"),
        "odometry": Port("/localization/kinematic_state", ODOMETRY, "the position and the speed"),
        "operation_mode": Port(
            "/api/operation_mode/state", "autoware_adapi_v1_msgs/msg/OperationModeState", "who drives"
        ),
        "follower": Port("/control/trajectory_follower/control_cmd", CONTROL, "the trajectory follower's command"),
        "control": Port("/control/platoon/control_cmd", CONTROL, "what the command gate is to take"),
        "gate_output": Port("/control/command/control_cmd", CONTROL, "what the command gate lets out"),
    },
    {"autoware_lead": {"corridor_width": "Within which a lead is looked for, m"}, "autoware_control": {}},
    ("velocity", names.POSITION),
)
