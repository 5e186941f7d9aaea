description: From 25 m/s to a standstill at 4 m/s².
duration: 40
front:
  speeds: [[0, 25], [25, 25], [31.25, 0]]
