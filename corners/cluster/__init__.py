"""Simulate on a Dask cluster. `pool` is the way in; each Dask worker keeps a `host` of ngspice processes."""
