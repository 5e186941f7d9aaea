description: Close up, brake hard, speed up again.
duration: 40
start: {gap: 15}
front:
  speeds: [[0, 20], [14, 20], [17, 8], [21, 8], [29, 20]]
