# The example of Kim, Zhang, Guanetti and Borrelli (arXiv 1809.06540). It holds on the paper's own model only.
# The step and the limits are the paper's. It gives no horizon, weight, gain or cap, so those are ours.
/**:
  ros__parameters:
    model: paper
    step: 0.2
    horizon: 10
    bound_weight: 3.0
    limits:
      min_gap: 10.0
      max_gap: 20.0
      max_speed_difference: 5.0
      min_command: -10.0
      max_command: 10.0
    terminal:
      kind: positive
      file: auto
      gain: [1.5, 2.5]  # poles 0.7 and 0.8
      # bound_cap is left to its default: 7 for the positive invariant set, 8 for the control invariant set.
