# The truck of road_truck.yaml, on the same roads, tracking a reference so that its platoon is short. It sees further.
/**:
  ros__parameters:
    model: vehicle
    bound_weight: 7.0
    stop_deceleration: 2.0
    limits:
      min_command: -5.0
      max_command: 1.0
      max_speed: 30.0
    delay:
      lag: 0.5
    road:
      slope: 0.06
      slope_change: 0.00025
      drag: 0.6
    sensing:
      period: 0.05
      dropout: 0.3
      range: 250.0
    inputs:
      timeout: 0.8
    errors:
      gap: 0.4
      gap_rate: 0.2
      velocity: 0.08
      front_velocity: 0.08
      velocity_scale: 0.02
      front_velocity_scale: 0.02
      acceleration: 0.2
      outliers: 2
      gain: 0.15
      lag: 0.3
      unmodelled: 0.3
    bound:
      standing_braking: 2.0
      standing_accel: 0.8
      widest_accel: 1.0
      emergency_braking: 9.6
    terminal:
      bound_cap: 2.8
    tracking:
      braking: 2.5
      accel: 1.0
    comfort:
      margin: 1.5
      feedforward: 0.6
      acc_time_gap: 1.8
      acceleration: 0.6
      opening_braking: 0.13  # about what coasting gives
      opening_speed: 1.0  # the speed that is shed must be paid for again
      closing_speed: 2.0
      gap_gain: 0.18
      speed_gain: 0.7
    energy:  # a tractor and trailer
      mass: 29500.0
      drag_area: 5.5
      rolling: 0.0055
      efficiency: 0.366
      engine_loss: 0.0
      drafting: truck
