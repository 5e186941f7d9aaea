description: While the ego closes up, a slower car cuts in outside the safe set. It leaves again after 25 s.
duration: 90
start: {gap: 30}
front:
  speeds: [[0, 25]]
cut_in: {time: 1, gap: 5, speed: 24.5, duration: 25}
