"""Decide what to simulate next, and when to stop."""
