"""The nodes of the simulation and of a replay."""
