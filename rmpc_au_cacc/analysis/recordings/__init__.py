"""Bags and tables as recordings of a drive."""
