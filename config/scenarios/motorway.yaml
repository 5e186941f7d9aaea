description: Half an hour on a motorway, drawn from the seed, with hills, traffic, a jam, and the usual faults.
duration: 1800
start: {gap: 30}
link: {loss: 0.05}
traffic: {behind: 3}
random:
  speeds: [22, 27]
  hills: 0.02
  traffic_share: 0.5
  jams: 1
  blackout_interval: 60
  blackout_lengths: [0.3, 3]
  cut_in_interval: 200
  lost_target_interval: 200
  ghost_interval: 300
  late_step_interval: 120
