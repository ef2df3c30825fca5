"""What was simulated, and how it stands."""
