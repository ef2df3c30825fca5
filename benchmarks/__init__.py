"""Measurements of sizeamp against its peers. They run from a checkout and are not installed."""
