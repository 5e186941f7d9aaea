description: The radio fails for 5 s, just as the front vehicle begins a hard stop.
duration: 40
front:
  speeds: [[0, 25], [25, 25], [31.25, 0]]
link:
  blackouts: [[24.8, 29.8]]
