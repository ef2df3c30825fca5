"""Run the analyses of a deck in ngspice worker processes. Internal to sizeamp: nothing here is a public interface."""
