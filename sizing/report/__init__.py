"""The corner report."""
