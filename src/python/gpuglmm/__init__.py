"""Generalised linear mixed models for large nested data, fitted with the exact likelihood.

    fit = gpuglmm.fit("y ~ x + (1 | school/class)", pupils, family="binomial")
    print(fit.summary())

The package runs the gpuglmm tool, and has no statistics of its own.
"""
from ._errors import GlmmError, GlmmWarning, ToolError
from ._fit import compare, fit, load
from ._results import GlmmResults, Summary

__version__ = "0.1.0"
__all__ = ["GlmmError", "GlmmResults", "GlmmWarning", "Summary", "ToolError", "compare", "fit", "load"]
