description: Strangers at safe gaps agree and close up. Then the head brakes, and speeds up again.
duration: 60
front:
  speeds: [[0, 20], [38, 20], [41, 11], [44, 11], [53, 20]]
platoon: {formed: false}
