"""Make a deck that ngspice reads rightly."""
