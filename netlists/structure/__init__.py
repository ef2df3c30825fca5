"""What the circuit holds."""
