"""From a design and a condition to numbers."""
