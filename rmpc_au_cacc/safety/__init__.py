"""The guarantee."""
