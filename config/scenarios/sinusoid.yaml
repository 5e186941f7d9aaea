description: 20 m/s, give or take 2, every 10 s.
duration: 60
front:
  speeds: [[0, 20]]
  sine_amplitude: 2
  sine_period: 10
