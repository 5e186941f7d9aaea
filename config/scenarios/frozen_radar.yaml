description: The gap sensor freezes, and the front vehicle then slows.
duration: 50
front:
  speeds: [[0, 25], [22, 25], [32, 5]]
freeze: {time: 20}
