# The car of road_car.yaml, on the same roads, tracking a reference so that its platoon is short.
/**:
  ros__parameters:
    model: vehicle
    bound_weight: 4.0
    road:
      slope: 0.06
      slope_change: 0.00025  # for each metre
      drag: 0.6
    sensing:
      period: 0.05
      dropout: 0.3
      range: 150.0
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
      outliers: 2  # in any 10 readings of an input
      gain: 0.15  # the response is 0.85 to 1.15 times the command,
      lag: 0.3  # with 0.7 to 1.3 times the lag,
      unmodelled: 0.3  # and this much further error
    bound:
      standing_braking: 3.0
      emergency_braking: 9.6
    terminal:
      bound_cap: 4.3
    tracking:
      braking: 4.0
      accel: 1.5
    comfort:
      margin: 0.1
      gap_gain: 0.3
      feedforward: 0.7
