"""Search the unit box."""
