"""What runs on a vehicle. It imports neither the simulator nor the analysis."""
