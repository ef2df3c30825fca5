"""Other simulators' constructs, and those that ngspice's versions read differently. `table` lists them all."""
