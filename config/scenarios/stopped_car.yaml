description: The ego comes upon a standing vehicle at 25 m/s.
duration: 40
start: {gap: 200, speed: 25}
front:
  speeds: [[0, 0]]
