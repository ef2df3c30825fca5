"""A closer look at what some specs rest on: noise by device, poles and zeros, and spectra."""
