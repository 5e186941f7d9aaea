"""Vehicles, sensors, radio and scenarios. They share no model with the controller."""
