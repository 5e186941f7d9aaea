description: Three stops in a queue, with drive-offs.
duration: 90
front:
  speeds: [[0, 10], [10, 10], [15, 0], [22, 0], [28, 9], [34, 9], [37, 0], [45, 0], [48, 3], [52, 3], [55, 0], [65, 0], [75, 15]]
