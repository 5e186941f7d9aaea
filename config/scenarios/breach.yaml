description: The front vehicle brakes at 8 m/s² for 0.6 s, outside its bound and without saying so.
duration: 50
front:
  speeds: [[0, 25], [25, 25], [25.6, 20]]
breach: {time: 25, duration: 0.6, acceleration: -8}
