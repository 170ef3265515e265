"""Fitting, loading and comparing models."""
from __future__ import annotations

import os
import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ._data import WEIGHTS_COLUMN, DataInMemory, DataLike, prepare, with_column
from ._errors import GlmmError
from ._results import GlmmResults
from ._tool import MODEL, flags, run
from ._values import refuse_text_among_numbers

FURTHER_FORMULAS = ("zero_inflation", "hurdle", "dispersion_formula")

# Arguments of statsmodels, and flags that the package sets itself, with what to do in their place.
REFUSED = {
    "offset": "Write it in the formula, as in offset(z), so that predictions and margins can follow it.",
    "exposure": "Write it in the formula, as in offset(log(years)), so that predictions and margins can follow it.",
    "groups": "Write it in the formula, as in (1 | school).",
    "start_params": "Give an earlier fit as `warm_start`.",
    "freq_weights": "Use `weights`.",
    **dict.fromkeys(("json", "format", "vcov"), "The results hold all of that, in `details`, `cov_params()` and `summary()`."),
}


def fit(
    formula: str,
    data: DataLike,
    family: str | object = "gaussian",
    *,
    link: str | None = None,
    weights: str | pd.Series | np.ndarray[Any, Any] | list[float] | None = None,
    warm_start: GlmmResults | str | os.PathLike[str] | None = None,
    progress: bool | None = None,
    **options: Any,
) -> GlmmResults:
    """Fit a generalised linear mixed model by maximum likelihood.

    Parameters
    ----------
    formula : str
        The model in lme4's notation, such as ``"y ~ x + np.log(z) + (1 | school/class)"``.
    data : DataFrame, dict of columns, or path
        Rows with a missing value are dropped. A categorical keeps the order of its categories, and the first is the reference.
    family : str or statsmodels family
        A family of the tool, such as ``"binomial"``, ``"poisson"``, ``"negbin"``, ``"gamma"`` or ``"ordinal"``.
    link : str, optional
        Replaces the family's usual link.
    weights : str or array, optional
        Frequency weights of the rows, or the trials of a binomial proportion. A Series must have the data's index.
    warm_start : GlmmResults or path, optional
        An earlier fit of the same model to similar rows, from whose estimates the search starts.
    progress : bool, optional
        Whether to show the search's progress. By default it is shown on a terminal and in a notebook.
    **options
        Any flag of ``gpuglmm fit``, with underscores for its hyphens: ``reml=True``, ``points={"class": 7}``, ``max_iterations=900``.

    Raises
    ------
    GlmmError
        If the data, the formula or an option cannot be used. Doubts about a fit are warned of as `GlmmWarning`.
    """
    for name in options.keys() & REFUSED.keys():
        raise GlmmError(f"There is no option `{name}`. {REFUSED[name]}")
    formula = _without_numpy(formula)
    further = {name: _without_numpy(options[name]) for name in FURTHER_FORMULAS if isinstance(options.get(name), str)}
    family, link = _family_and_link(family, link)
    save = options.pop("save", None)
    weights_column = weights if weights is None or isinstance(weights, str) else _own_column(weights, data)
    options = {"family": family, "link": link, "weights": weights_column, **options, **further}
    mentions = " ".join([formula, *(word for word in flags(options) if not word.startswith("--"))])
    rows = prepare(data, mentions, options)
    if weights_column == WEIGHTS_COLUMN:
        rows = with_column(rows, WEIGHTS_COLUMN, weights, "weights")
    if isinstance(rows, DataInMemory):
        for _, column in rows.frame.loc[:, rows.frame.columns.isin(rows.used)].select_dtypes(object).items():
            refuse_text_among_numbers(column, " ".join([formula, *further.values()]))
    arguments = ["fit", rows.hand_over(), formula, "--json", "--save", save or MODEL]
    if warm_start is not None:
        arguments += ["--warm-start", warm_start._saved if isinstance(warm_start, GlmmResults) else warm_start]
    outcome = run(arguments, {"vcov": True, "no_plots": not save, **options}, progress)
    details = outcome.json
    results = GlmmResults(details, Path(save).read_bytes() if save else outcome.model, rows.kept(list(details["missing"])), mentions)
    if isinstance(rows, DataInMemory):
        results._lease.files |= rows.lease.files
    return results


def load(path: str | os.PathLike[str]) -> GlmmResults:
    """Open a model that `GlmmResults.save` or ``gpuglmm fit --save`` wrote. It has no data, so `predict` must be given some."""
    return GlmmResults(run(["summary", os.path.abspath(path), "--json"], {"vcov": True}).json, Path(path).read_bytes(), None, None)


def compare(*fits: GlmmResults, **options: Any) -> pd.DataFrame:
    """Compare fits of the same rows by AIC, BIC and likelihood-ratio tests.

    The rows are in order of the number of parameters, and each is tested against the one before. The index is each fit's position among
    the arguments. A test of a variance allows for its being on the boundary. Options are flags of ``gpuglmm compare``,
    such as ``bootstrap=999``.
    """
    names = [f"model {i}" for i in range(len(fits))]
    arguments: list[object] = ["compare", *(each._saved for each in fits), "--json"]
    if options.get("bootstrap") and fits:
        rows = max(fits, key=lambda each: each.df_modelwc)._rows(options.pop("data", None), options)
        arguments += ["--data", rows.hand_over()]
        options = {**rows.options, **options}
    if "name" in options:
        raise GlmmError("There is no option `name`. The index of the result is each fit's position among the arguments.")
    table = pd.DataFrame(run(arguments, {**options, "name": names}).json["models"])
    table.index = pd.Index([names.index(name) for name in table.pop("name")], name="model")
    return table.rename(columns={"logLik": "llf", "p": "pvalue", "pBootstrap": "pvalue_bootstrap",
                                 "boundaryParameters": "boundary_parameters"})


def _without_numpy(formula: str) -> str:
    return re.sub(r"(?<![\w.`])(?:np|numpy)\.(?=\w+\(|pi\b)", "", formula)


def _own_column(weights: Any, data: DataLike) -> str:
    """Weights that are one of the data's columns keep its name, under which new rows can have theirs."""
    name = getattr(weights, "name", None)
    return name if isinstance(name, str) and isinstance(data, pd.DataFrame) and weights.equals(data.get(name)) else WEIGHTS_COLUMN


def _family_and_link(family: str | object, link: str | None) -> tuple[str, str | None]:
    if isinstance(family, str):
        return family, link
    instance: Any = family() if isinstance(family, type) else family
    name = type(instance).__name__.lower()
    if name == "negativebinomial":
        raise GlmmError('NegativeBinomial fixes alpha, which gpuglmm estimates. Use family="negbin".')
    if not hasattr(instance, "link"):
        raise GlmmError('`family` must be a name such as "binomial", or a family of statsmodels.')
    return name, link or type(instance.link).__name__.lower().replace("_", "").replace("inversepower", "inverse")
