# A passenger car. For your own vehicle: copy this file, edit it, and run `rmpc-cacc sets --profile FILE --save`.
# docs/parameters.md lists every key; one that is left out takes its default.
/**:
  ros__parameters:
    model: vehicle
    step: 0.2
    horizon: 10
    bound_weight: 1.7  # metres of gap worth giving for each m/s² of front braking
    limits:
      min_gap: 2.0
      min_command: -7.0  # braking that the vehicle can always reach
      max_command: 3.0
      max_speed: 40.0
    delay:
      lag: 0.3  # time constant of the actuator
      actuation: 0.1  # from the start of a period until its command acts
      sensing: 0.1  # usual greatest age of a reading
    errors:
      gap: 0.1
      gap_rate: 0.2
      velocity: 0.03
      front_velocity: 0.03
      acceleration: 0.1
      unmodelled: 0.2  # slope, drag and brake error
    bound:
      standing_braking: 3.5
      standing_accel: 2.0
      widest_accel: 2.5
    terminal:
      kind: positive
      file: auto
      bound_cap: 6.0  # widest braking ever granted
    comfort:
      time_gap: 0.0
