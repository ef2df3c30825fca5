"""The finished deck, which workers render and runs store."""
