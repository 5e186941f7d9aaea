"""The world, scenarios and campaigns. The world shares no model with the controller."""
