# A heavy truck behind another. Keys that are left out are as in car.yaml.
/**:
  ros__parameters:
    model: vehicle
    bound_weight: 5.0
    stop_deceleration: 2.0
    limits:
      min_command: -5.0
      max_command: 1.0
      max_speed: 30.0
    delay:
      lag: 0.5
    bound:
      standing_braking: 2.5
      standing_accel: 0.8
      widest_accel: 1.0
      emergency_braking: 6.0
    terminal:
      bound_cap: 4.0
    comfort:
      margin: 1.0
      acc_time_gap: 1.8
      acceleration: 0.6
      gap_gain: 0.3
      speed_gain: 0.7
    energy:  # a tractor and trailer
      mass: 29500.0
      drag_area: 5.5
      rolling: 0.0055
      efficiency: 0.366
      engine_loss: 0.0
      drafting: truck
