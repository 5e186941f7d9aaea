description: The ego begins 150 m behind, and slower.
duration: 70
start: {gap: 150, speed: 20}
front:
  speeds: [[0, 25]]
