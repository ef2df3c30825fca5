"""Sizing for yield, beside a search on fixed samples, and checked by Monte Carlo in plain ngspice."""
