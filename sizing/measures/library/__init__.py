"""The functions of the measure language. Each module lists its own in `FUNCTIONS`, and is found by being here."""
