description: The radar loses the front vehicle for a second. Later that vehicle leaves the lane.
duration: 60
front:
  speeds: [[0, 25]]
lost_target: {time: 20, duration: 1}
cut_out: {time: 40}
