"""Give the search a goal on each circuit, and try what it calls met in plain ngspice."""
