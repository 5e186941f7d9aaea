description: Nothing is ahead, until a slower car comes into range.
duration: 90
front:
  speeds: [[0, 25]]
plant: {reach: 1}
cut_out: {time: 0}
cut_in: {time: 10, gap: 260, speed: 15}
