description: A person drives the head, makes a dip in speed so as to be matched, and later brakes fully.
duration: 75
front:
  speeds: [[0, 25], [6, 25], [8, 23.5], [11, 25], [65, 25], [65.01, 0]]
platoon: {formed: false, driven: true}
