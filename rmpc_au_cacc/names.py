"""The relative name of every topic and service. Launch files use these, so this imports nothing."""

INPUT_TOPICS = {
    "front_velocity": "v2v/front_velocity",
    "gap": "gap",
    "velocity": "velocity",
    "gap_rate": "gap_rate",
    "acceleration": "acceleration",
    "slope": "slope",
}
EMERGENCY = "v2v/front_emergency"
OVERRIDE = "driver_override"
COMMAND = "accel_cmd"
BOUND = "v2v/accel_bound"
GRANT = "v2v/accel_grant"
STEP = "step_record"
PROFILE = "effective_profile"
STATUS = "status"
MARKERS = "markers"
POSITION = "position"
WISH = "accel_wish"
PERMITTED = "accel_permitted"
ENGAGE = "engage"
TRUTH = "sim/truth"
FRONT_STATE = "sim/front_state"
FRONT_COMMAND = "sim/front_command"
CLOCK = "clock"
BEACON_OUT = "v2v/beacon_out"
BEACON_IN = "v2v/beacon_in"
EMERGENCY_WISH = "emergency_wish"
BRAKING_LIMIT = "braking_limit"
ALLOWED_BRAKING = "allowed_braking"
SEEN_DRIVING = "seen_driving"
JOIN, LEAVE, ACCEPT, FORGET = "join", "leave", "accept_follower", "forget_follower"

RECORDED = (*INPUT_TOPICS.values(), EMERGENCY, OVERRIDE, COMMAND, BOUND, GRANT, STEP, PROFILE, WISH, PERMITTED, TRUTH)
RECORDED_OF_A_MEMBER = (POSITION, EMERGENCY_WISH, BRAKING_LIMIT, ALLOWED_BRAKING)

STORAGES = ("sqlite3", "mcap")
"""Of a bag. The first is the default."""


def member_name(index: int) -> str:
    """Of a simulated vehicle, counted from 0 at the head. It is also its namespace."""
    return f"v{index + 1}"
