description: A steady 25 m/s over hills of 6 %, which change as fast as the road profiles allow.
duration: 180
front:
  speeds: [[0, 25]]
road: {hills: 0.06}
link: {loss: 0.1}
