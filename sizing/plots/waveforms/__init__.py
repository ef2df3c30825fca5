"""The waveforms that the specs read: `gather` simulates them into charts, and `figures` draws those."""
