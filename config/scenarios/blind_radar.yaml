description: The gap sensor reads 252 m for good, and the front vehicle later slows.
duration: 50
front:
  speeds: [[0, 25], [26, 25], [36, 5]]
lost_target: {time: 20, reads: 252}
