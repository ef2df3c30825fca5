"""The measure language: parse, bind to a deck, and evaluate in the worker."""
