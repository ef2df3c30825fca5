"""What a waveform tells of the system behind it: its poles, its stability in a loop, and where a step will end."""
