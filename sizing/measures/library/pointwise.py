"""Functions of each point of one signal, or of one number."""

from __future__ import annotations

from functools import partial

import numpy as np

from sizing.measures.functions import Pointwise
from sizing.measures.wave import decibels

FUNCTIONS = {
    "abs": Pointwise(np.abs, unit="y", gives_real=True),
    "mag": Pointwise(np.abs, unit="y", gives_real=True),
    "real": Pointwise(np.real, unit="y", gives_real=True),
    "imag": Pointwise(np.imag, unit="y", gives_real=True),
    "db": Pointwise(decibels, unit="dB", gives_real=True),
    "sqrt": Pointwise(np.sqrt, unit="√y"),
    "log10": Pointwise(np.log10),
    "ln": Pointwise(np.log),
    "exp": Pointwise(np.exp),
    "atan": Pointwise(np.arctan),
    "sin": Pointwise(np.sin),
    "cos": Pointwise(np.cos),
    "tan": Pointwise(np.tan),
    "tanh": Pointwise(np.tanh),
    "floor": Pointwise(lambda y: np.floor(np.real(y)), gives_real=True),
    "sign": Pointwise(lambda y: np.sign(np.real(y)), gives_real=True),
    "angle": Pointwise(partial(np.angle, deg=True), unit="°", gives_real=True),
}
