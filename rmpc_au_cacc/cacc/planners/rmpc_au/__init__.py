"""The vehicle's RMPC-AU: one quadratic program, and the data that each step hands to it. See docs/method.md."""
