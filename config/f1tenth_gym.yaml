# A car in F1TENTH's simulator, f1tenth_gym_ros. Its brakes have a lag of 0.05 s, and its drive one of 0.21 s.
# Keys that are left out are as in car.yaml.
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
      max_command: 2.0
      max_speed: 4.0
    delay:
      lag: 0.13
      actuation: 0.05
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
      gap: 0.05  # in a bend the nearest point is a corner of the car ahead
      gap_rate: 0.5  # it comes from a few scans
      velocity: 0.06
      front_velocity: 0.06
      acceleration: 5.0  # there is no such input
      gain: 0.05
      lag: 0.65
      unmodelled: 0.3
    position:
      to_front: 0.42  # from the rear axle to the front bumper
      to_rear: 0.16
    bound:
      standing_braking: 1.5
      emergency_braking: 4.6
    terminal:
      bound_cap: 2.5
    comfort:
      margin: 0.05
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
