"""The largest input that is read. Each limit is far above what sky130 and gf180 need."""

FILE_BYTES = 128 * 2**20
INCLUDE_DEPTH = 40
INCLUDES = 20_000  # .include and .lib lines followed for one corner
STATEMENTS = 2_000_000  # in one corner, with every include in place
SUBCIRCUIT_DEPTH = 50
DEVICES = 200_000  # with every subcircuit expanded
EXPRESSION_DEPTH = 100  # brackets within brackets
DEFINITION_DEPTH = 100  # parameters and functions, each waiting for the next
FUNCTION_CALLS = 20_000  # to work out one expression
NAMES = 2_000_000  # of nodes, ports and devices, with every subcircuit expanded
MEAS_CHARACTERS = 2_000  # of one .meas line
FORMULA_CHARACTERS = 1_000_000  # with LTspice's functions written out
REPEATED_POINTS = 20_000  # of a PWL source, with its REPEAT written out
XSCHEM_SECONDS = 120  # to netlist a schematic
WINDINGS = 100  # on one K line
RELATIVE_TIMES = 20  # different expressions that one time of a PWL source adds up
LAPLACE_ORDER = 20
LAPLACE_CHARACTERS = 20_000  # of a Laplace formula, multiplied out
