"""The command's exit codes; 0 says that every spec is met."""

NOT_MET = 1
BAD_INPUT = 2
NO_NGSPICE = 3
INTERRUPTED = 130
