"""The optimiser: one problem, and the data that each step hands to it. docs/method.md has the equations."""
