"""The search for a design that meets a yield target, and each spec's sigma. docs/yield.md gives the method."""
