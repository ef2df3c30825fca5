"""What every figure is drawn on, and with."""
