"""A module for each kind of analysis. Its `KIND` is a subclass of `Command`, and is found by being here."""
