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
WISH = "accel_wish"
PERMITTED = "accel_permitted"
ENGAGE = "engage"
TRUTH = "sim/truth"
FRONT_STATE = "sim/front_state"
FRONT_COMMAND = "sim/front_command"
CLOCK = "clock"

RECORDED = (*INPUT_TOPICS.values(), EMERGENCY, OVERRIDE, COMMAND, BOUND, GRANT, STEP, PROFILE, WISH, PERMITTED, TRUTH)
