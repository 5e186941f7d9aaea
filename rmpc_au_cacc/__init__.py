"""Cooperative adaptive cruise control by robust MPC with adjustable uncertainty sets."""
