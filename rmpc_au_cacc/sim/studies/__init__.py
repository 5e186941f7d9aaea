"""Many drives at once: sweeps, string stability, and the runner that campaigns use too."""
