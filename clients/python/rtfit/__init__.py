"""Fit simulation-only models of movement preparation to reaction times.

    fit = rtfit.fit(trials, model="diffusion", objective={"kind": "likelihood"})
    fit.parameters

This package runs the rtfit program and reads its results. It holds no statistics of its own.
"""

from ._commands import compare, figures, fit, load, resume, simulate, source, work
from ._figures import Figure
from ._program import InputError, RtfitError
from ._result import Fit

__all__ = [
    "Figure", "Fit", "InputError", "RtfitError",
    "compare", "figures", "fit", "load", "resume", "simulate", "source", "work",
]
