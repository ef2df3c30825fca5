"""Each kind of analysis, in one module."""
