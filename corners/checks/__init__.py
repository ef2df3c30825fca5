"""Checks that what ngspice returns is a true solution of the circuit."""
