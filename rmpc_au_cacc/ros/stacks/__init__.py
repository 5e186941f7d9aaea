"""Adapters between a member and the stack that a vehicle already has. See docs/stacks.md."""
