"""How many evaluations, and how much time, sizeamp and its peers need to meet every spec."""
