"""Several linked searches that say what the specs cost: the least relaxation, and trade-off curves."""
