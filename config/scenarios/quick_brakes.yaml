description: The head's brakes answer sooner than its profile says, and it stops.
duration: 32
front:
  speeds: [[0, 25], [20, 25], [20.01, 0]]
platoon: {lag_scales: [[1, 0.667]]}
