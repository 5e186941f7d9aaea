"""Bags, metrics, replay and reports."""
