"""The simulated bodies, sensors, radio and people. They share no model with the controller."""
