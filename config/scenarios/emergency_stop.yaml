description: The front vehicle wants to stop from 25 m/s at 7 m/s². The head of a platoon asks for room.
duration: 30
front:
  speeds: [[0, 25], [15, 25], [18.57, 0]]
