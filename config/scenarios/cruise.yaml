description: A steady 25 m/s.
duration: 60
front:
  speeds: [[0, 25]]
