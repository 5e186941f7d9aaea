# A car under Autoware on a level road: objects at 10 Hz, and a command gate that allows 4 m/s² and 4 m/s³ or more.
# Autoware's own parameters must be as in stacks/autoware.param.yaml. # Keys that are left out are as in car.yaml.
/**:
  ros__parameters:
    model: vehicle
    bound_weight: 4.0
    stop_deceleration: 2.0
    limits:
      min_command: -4.0
      max_command: 1.0
      max_speed: 30.0
    delay:
      # The gate lets a small change through at once, and spreads the greatest over 1.25 s. With a vehicle that lags
      # by up to 0.2 s, that is a lag from 0.24 to 1.2 s, and the impulse below. With a quicker gate, the same covers
      # the time that Autoware takes to stop the vehicle if the adapter dies.
      lag: 0.72
      actuation: 0.2
      sensing: 0.25
    sensing:
      period: 0.1
      range: 70.0  # the stock detector's 76.8 m, less the ego's front and half of the vehicle ahead
    inputs:
      timeout: 0.6
    errors:
      gap: 0.5
      gap_rate: 1.0  # a tracker's speed lags
      velocity: 0.1
      front_velocity: 0.1
      acceleration: 5.0  # /localization/acceleration is filtered, so it is not used
      lag: 0.67
    drivetrain:
      impulse: 0.3
    position:
      to_front: 3.79  # from base_link, on Autoware's sample vehicle
      to_rear: 1.1
      error: 0.5
    bound:
      standing_braking: 2.0
      standing_accel: 1.5
      widest_accel: 1.5
    terminal:
      bound_cap: 2.8
    comfort:
      acceleration: 0.8
      gap_gain: 0.25
      speed_gain: 0.6
