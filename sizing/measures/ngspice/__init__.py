"""Measures as commands of ngspice, with which a deck proves its result."""
