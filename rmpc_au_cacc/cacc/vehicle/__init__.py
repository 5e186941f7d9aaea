"""The law for a real vehicle. `bounds`, `braking` and `planner` carry the guarantee; the rest is for comfort."""
