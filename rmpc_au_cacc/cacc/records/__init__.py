"""The JSON that makes a bag explain itself."""
