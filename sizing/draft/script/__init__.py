"""Follow a bench's `.control` blocks as ngspice would, with formulas in place of numbers. No command is run."""
