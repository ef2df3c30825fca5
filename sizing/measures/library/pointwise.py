"""Functions of each point of one signal, or of one number."""

from __future__ import annotations

from functools import partial

import numpy as np

from sizing.measures.functions import Pointwise
from sizing.measures.wave import decibels

FUNCTIONS = {
    "abs": Pointwise(np.abs, unit="y", gives_real=True, in_ngspice="mag({0})"),
    "mag": Pointwise(np.abs, unit="y", gives_real=True, in_ngspice="mag({0})"),
    "real": Pointwise(np.real, unit="y", gives_real=True, in_ngspice="real({0})"),
    "imag": Pointwise(np.imag, unit="y", gives_real=True, in_ngspice="imag({0} + j(0))"),
    "db": Pointwise(decibels, unit="dB", gives_real=True, in_ngspice="db(mag({0}) + 1e-300)"),
    "sqrt": Pointwise(np.sqrt, unit="√y", in_ngspice="sqrt({0})"),
    "log10": Pointwise(np.log10, in_ngspice="log10({0})"),
    "ln": Pointwise(np.log, in_ngspice="ln({0})"),
    "exp": Pointwise(np.exp, in_ngspice="exp({0})"),
    "atan": Pointwise(np.arctan, in_ngspice="atan({0})"),
    "sin": Pointwise(np.sin, in_ngspice="sin({0})"),
    "cos": Pointwise(np.cos, in_ngspice="cos({0})"),
    "tan": Pointwise(np.tan, in_ngspice="tan({0})"),
    "tanh": Pointwise(np.tanh, in_ngspice="tanh({0})"),
    "floor": Pointwise(lambda y: np.floor(np.real(y)), gives_real=True, in_ngspice="floor(real({0}))"),
    "sign": Pointwise(lambda y: np.sign(np.real(y)), gives_real=True, in_ngspice="(real({0}) gt 0) - (real({0}) lt 0)"),
    "angle": Pointwise(
        partial(np.angle, deg=True), unit="°", gives_real=True, in_ngspice="ph({0} + j(0)) * 57.29577951308232"
    ),
}
