"""The optimizers other than `guided`, and the parts that they share.

A module here offers optimizers by two constants, which `optimizers.registry` reads without importing the module:

    NAMES = {"walk": "RandomWalk"}  # each name, in lower case and with - for _, and its class
    PLACE = 100                     # where they come in `sizeamp optimizers`; last if left out
"""
