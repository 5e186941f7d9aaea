"""Plots, the animation and the report."""
