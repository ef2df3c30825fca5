"""xschem: its files, where it looks for symbols, and calling it for a netlist."""
