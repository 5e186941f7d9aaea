# A 1/10-scale car on a level floor, at up to 4 m/s. Keys that are left out are as in car.yaml.
/**:
  ros__parameters:
    model: vehicle
    step: 0.05
    deadline: 0.02
    bound_weight: 0.1
    stop_deceleration: 1.5
    limits:
      min_gap: 0.1
      min_command: -4.0
      max_command: 3.0
      max_speed: 4.0
    delay:
      lag: 0.1
      actuation: 0.03
      sensing: 0.05
    sensing:
      period: 0.025
      range: 5.0
      lost_target: 1.2
    inputs:
      latency: 0.025
      v2v_period: 0.025
      timeout: 0.2
    errors:
      gap: 0.02
    bound:
      standing_braking: 1.5
      emergency_braking: 4.2
    terminal:
      bound_cap: 2.5
    comfort:
      margin: 0.08
      acc_time_gap: 0.5
      opening_speed: 0.3
      closing_speed: 1.0
      acceleration: 0.6
      jerk: 5.0
      gap_gain: 1.0
      speed_gain: 2.0
    energy:  # a guess for a small electric car
      mass: 3.5
      drag_area: 0.03
      rolling: 0.03
      efficiency: 0.7
      engine_loss: 0.0
