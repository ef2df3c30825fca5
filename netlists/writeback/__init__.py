"""Put sizes into the user's own files."""
