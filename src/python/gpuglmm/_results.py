"""A fitted model, under the names that statsmodels uses."""
from __future__ import annotations

import html
import os
import secrets
from collections.abc import Iterable, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd

from . import _tables, _values
from ._data import WEIGHTS_COLUMN, Data, DataInMemory, DataLike, prepare, with_column
from ._errors import GlmmError
from ._tool import TABLE, Lease, SavedModel, run

PredictionKind = Literal["conditional", "fixed", "marginal"]


class Summary:
    """The tool's summary of a fit. `tables` holds its fixed effects and its random effects as data frames."""

    def __init__(self, text: str, tables: list[pd.DataFrame]) -> None:
        self._text = text
        self.tables = tables

    def as_text(self) -> str:
        return self._text

    def __repr__(self) -> str:
        return self._text

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(self._text)}</pre>"


class GlmmResults:
    """The result of `gpuglmm.fit`. It can be pickled, and it keeps a copy of the columns that the model uses.

    Attributes
    ----------
    details : dict
        Everything that ``gpuglmm fit --json`` prints, including what has no attribute of its own.
    """

    def __init__(self, details: dict[str, Any], model: bytes, data: Data | None, mentions: str | None) -> None:
        self.details = details
        self._model = model
        self._data = data
        self._mentions = mentions

    @property
    def formula(self) -> str:
        return str(self.details["formula"])

    @property
    def converged(self) -> bool:
        return bool(self.details["converged"])

    @property
    def nobs(self) -> int:
        return int(self.details["nobs"])

    @property
    def df_modelwc(self) -> int:
        """The number of parameters, as AIC counts them."""
        return int(self.details["parameters"])

    @property
    def llf(self) -> float:
        """The log-likelihood, with all its constants."""
        return _tables.number(self.details["logLik"])

    @property
    def aic(self) -> float:
        return _tables.number(self.details["aic"])

    @property
    def bic(self) -> float:
        return _tables.number(self.details["bic"])

    @property
    def dispersion(self) -> float:
        """The Gaussian residual SD, the negative binomial size or the gamma shape. It is NaN for a family that has none."""
        return _tables.number(self.details["dispersion"])

    @property
    def scale(self) -> float:
        """The factor of the variance function, as in statsmodels: the residual variance, 1 over the gamma shape, and otherwise 1."""
        return {"gaussian": self.dispersion ** 2, "gamma": 1 / self.dispersion}.get(self.details["family"], 1.0)

    @property
    def fixed(self) -> pd.DataFrame:
        """The fixed effects with their standard errors, intervals and tests. An aliased one is NaN."""
        return self.table("fixed")

    @property
    def random(self) -> pd.DataFrame:
        """The SDs and correlations of the random effects, with their standard errors and intervals."""
        return _tables.variance_components(self.details["random"])

    @property
    def fe_params(self) -> pd.Series:
        return self.fixed["estimate"].rename(None)

    @property
    def bse_fe(self) -> pd.Series:
        return self.fixed["se"].rename(None)

    @property
    def params(self) -> pd.Series:
        """All the estimates: the fixed effects first, and random effects as SDs and correlations, such as ``sd_x|school``."""
        return self._parameters["estimate"].rename(None)

    @property
    def bse(self) -> pd.Series:
        return self._parameters["se"].rename(None)

    @property
    def tvalues(self) -> pd.Series:
        """The Wald statistics of the fixed effects."""
        return self.fixed["z"].rename(None)

    @property
    def pvalues(self) -> pd.Series:
        """The p-values of the fixed effects. Test a variance with `gpuglmm.compare`."""
        return self.fixed["p"].rename(None)

    @property
    def cov_re(self) -> pd.DataFrame:
        """The covariance of the random effects, indexed by grouping and term. ``cov_re.loc[g, g]`` is that of one grouping."""
        return _tables.covariance(self.details["random"])

    @property
    def random_effects(self) -> dict[str, pd.DataFrame]:
        """For each grouping, its units' posterior mean effects, with a row for each unit and a column for each term."""
        return self._by_grouping(self._effects, "estimate")

    @property
    def random_effects_sd(self) -> dict[str, pd.DataFrame]:
        """The posterior SDs of `random_effects`."""
        return self._by_grouping(self._effects, "std.error")

    @property
    def fittedvalues(self) -> pd.Series | pd.DataFrame:
        """The mean of each row that was fitted, given its units' effects."""
        return _tables.point_predictions(self._fitted_rows)

    @property
    def resid(self) -> pd.Series:
        """The response less its fitted value."""
        return self._residuals("residual")

    @property
    def resid_pearson(self) -> pd.Series:
        return self._residuals("pearson")

    @property
    def resid_deviance(self) -> pd.Series:
        return self._residuals("deviance")

    def table(self, name: str) -> pd.DataFrame:
        """One of the tables in `details`, such as ``"thresholds"``, ``"ratios"`` or ``"terms"``, as a data frame."""
        return _tables.named_rows(self.details[name])

    def cov_params(self) -> pd.DataFrame:
        """The covariance of `params`. The row of an estimate that has no standard error is NaN."""
        names = self.details["vcov"]["names"]
        return pd.DataFrame(self.details["vcov"]["matrix"], names, names, float).loc[self.params.index, self.params.index]

    def conf_int(self, alpha: float | None = None) -> pd.DataFrame:
        """The lower and upper limits of `params`, in columns 0 and 1. Their coverage is 1 - `alpha`, or by default the fit's ``level``.

        Wald intervals of any coverage follow from the fit. Profile and bootstrap intervals have only the coverage that was fitted.
        """
        details = self.details
        if alpha is not None and not 0 < alpha < 1:
            raise GlmmError(f"`alpha` must lie between 0 and 1, but is {alpha}.")
        if alpha is not None and not np.isclose(alpha, 1 - details["level"], atol=0):
            details = run(["summary", self._saved, "--json"], {"vcov": True, "level": 1 - alpha}, warn=False).json
        return _tables.parameters(details)[["lower", "upper"]].set_axis([0, 1], axis=1)

    def predict(
        self, exog: DataLike | None = None, *, kind: PredictionKind = "conditional", linear: bool = False, **options: Any
    ) -> pd.Series | pd.DataFrame:
        """The predicted mean for each row, or for an ordinal response a data frame of probabilities. See `get_prediction`."""
        for name in options.keys() & {"level", "residuals", "keep"}:
            raise GlmmError(f"`predict` gives only the predictions, so it has no use for `{name}`. Call `get_prediction`.")
        return _tables.point_predictions(self.get_prediction(exog, kind=kind, linear=linear, **options))

    def get_prediction(
        self, exog: DataLike | None = None, *, kind: PredictionKind = "conditional", linear: bool = False, **options: Any
    ) -> pd.DataFrame:
        """Predictions with their standard errors and confidence limits. A row with a missing predictor gets NaN.

        Parameters
        ----------
        exog : DataFrame, dict of columns, or path, optional
            The rows to predict, which are by default those that the fit was given. A Series is one row.
        kind : {"conditional", "fixed", "marginal"}
            Whether to use the effects of each row's own units, set them to zero, or average over them.
        linear : bool
            Whether to predict the linear predictor in place of the mean.
        **options
            Flags of ``gpuglmm predict``, such as ``level=0.9``.
        """
        if ("type" in options and kind != "conditional") or ("scale" in options and linear):
            raise GlmmError("`kind` stands for the tool's `type`, and `linear` for its `scale`. Give only one of each pair.")
        return self._table_of_rows("predict", exog, {"type": kind, "scale": "link" if linear else "response", **options})

    def t_test(self, hypotheses: str | Iterable[str], **options: Any) -> pd.DataFrame:
        """Estimate and test each of some linear hypotheses, such as ``"x1 - x2 = 0"``. Options are flags of ``gpuglmm test``."""
        return _tables.named_rows(self._test(hypotheses, options)["estimates"])

    def t_test_pairwise(self, term_name: str, **options: Any) -> pd.DataFrame:
        """Compare each pair of a factor's levels. The column ``pHolm`` allows for their number."""
        return self.t_test([], pairs=term_name, **options)

    def wald_test(self, hypotheses: str | Iterable[str], **options: Any) -> pd.Series:
        """Test some linear hypotheses jointly."""
        test = self._test(hypotheses, options)
        return pd.Series({name: test[name] for name in ("chisq", "df", "f", "denominatorDf", "p") if name in test}, dtype=float)

    def get_margeff(
        self,
        effect: str | Iterable[str] | None = None,
        at: Mapping[str, Any] | None = None,
        exog: DataLike | None = None,
        *,
        weights: pd.Series | np.ndarray[Any, Any] | list[float] | None = None,
        **options: Any,
    ) -> pd.DataFrame:
        """Average marginal effects on the mean response, integrated over the random effects, as Stata's ``margins`` gives them.

        Parameters
        ----------
        effect : str or list of str, optional
            The columns whose effects are wanted. With neither this nor `at`, you get those of all predictors.
        at : dict, optional
            Values to which columns are set in turn, such as ``{"time": [0, 6, 12]}``. Without `effect`, you get the mean at each.
        exog : DataFrame, dict of columns, or path, optional
            The rows to average over, in place of those of the fit. They are weighted if they have the fit's columns of weights.
        weights : array, optional
            The weights of `exog`, for a fit whose own were an array.
        """
        rows = self._rows(exog, options)
        if weights is not None:
            if exog is None or WEIGHTS_COLUMN not in (self._mentions or self._model.decode()):
                raise GlmmError("`weights` is for the rows of `exog`, and for a fit whose weights were an array and not a column.")
            rows = with_column(rows, WEIGHTS_COLUMN, weights, "weights")
        asked = {
            "effect": [] if effect is None else [_values.quoted(name) for name in _values.listed(effect)],
            "at": None if at is None else _values.settings(at, rows.frame if isinstance(rows, DataInMemory) else None),
        }
        arguments = ["margins", self._saved, rows.hand_over(), "--json"]
        return _tables.margins(run(arguments, {**rows.options, **asked, **options}).json["margins"])

    def sample_random_effects(self, draws: int = 10, *, seed: int | None = None) -> list[dict[str, pd.DataFrame]]:
        """Plausible values: draws of every unit's effects from their posterior, each arranged as `random_effects` is."""
        table = self._table("posterior", self._data, {"draws": draws, "seed": _seed(seed)})
        return [self._by_grouping(table, f"draw_{draw + 1}") for draw in range(draws)]

    def simulate(self, draws: int = 1, exog: DataLike | None = None, *, seed: int | None = None, conditional: bool = False) -> pd.DataFrame:
        """New responses, with a column for each draw. Each has new random effects, unless `conditional` keeps the predicted ones."""
        return self._table_of_rows("draw", exog, {"draws": draws, "seed": _seed(seed), "conditional": conditional})

    def summary(self) -> Summary:
        return Summary(self._summary_text, [self.fixed, self.random])

    def report(self, path: str | os.PathLike[str]) -> None:
        """Write a page of tables and plots. Those of residuals, margins and quadrature points need a fit with ``save`` or ``report``."""
        run(["report", self._saved, "--output", os.path.abspath(path)], {})

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model, without the data, as a file that the tool and every later release of `gpuglmm.load` can open."""
        Path(path).write_bytes(self._model)

    def __repr__(self) -> str:
        return f"<GlmmResults {self.formula}, {self.details['family']}, {self.nobs} rows, llf={self.llf:.3f}>"

    def _repr_html_(self) -> str:
        return _tables.notebook_display(self.details, self.fixed, self.random)

    @property
    def _parameters(self) -> pd.DataFrame:
        return _tables.parameters(self.details)

    @cached_property
    def _summary_text(self) -> str:
        return run(["summary", self._saved], {"icc": "icc" in self.details}, warn=False).printed

    @cached_property
    def _effects(self) -> pd.DataFrame:
        if not self.details["random"]:
            return pd.DataFrame(columns=["group"])
        return run(["summary", self._saved, "--effects", TABLE], {}, warn=False).table

    @cached_property
    def _fitted_rows(self) -> pd.DataFrame:
        rows = self._table_of_rows("predict", None, {"residuals": True}, warn=False)
        return rows[rows["residual"].notna() & (rows.get("new", 0) == 0)]

    def _by_grouping(self, effects: pd.DataFrame, column: str) -> dict[str, pd.DataFrame]:
        tables = _tables.by_grouping(effects, column)
        for group, table in tables.items():
            ids = self._data.frame.get(group.strip("`")) if isinstance(self._data, DataInMemory) else None
            table.index = _values.unit_ids(table.index, ids)
        return tables

    def _test(self, hypotheses: str | Iterable[str], options: Mapping[str, Any]) -> dict[str, Any]:
        return run(["test", self._saved, *_values.listed(hypotheses), "--json"], options).json

    def _residuals(self, kind: str) -> pd.Series:
        if kind not in self._fitted_rows or self._fitted_rows[kind].isna().all():
            zeros = " with a model for zeros" if self.details.get("zero") else ""
            raise GlmmError(f"The {self.details['family']} family{zeros} has no {kind} residuals.")
        return self._fitted_rows[kind].rename(None)

    @cached_property
    def _lease(self) -> Lease:
        return Lease()

    @property
    def _saved(self) -> SavedModel:
        return SavedModel(self._model, self._lease)

    def _rows(self, data: DataLike | None, options: Mapping[str, Any]) -> Data:
        if data is not None:
            # A loaded model's further formulas and weights are known only to its file.
            return prepare(data, f"{self._mentions or self._model.decode()} {list(options.values())}", options)
        if self._data is None:
            raise GlmmError("A model that was loaded from a file has no data. Pass the rows as an argument.")
        return self._data

    def _table_of_rows(self, command: str, data: DataLike | None, options: Mapping[str, Any], warn: bool = True) -> pd.DataFrame:
        """Runs a command that writes a row for each row of the data."""
        rows = self._rows(data, options)
        return rows.align(self._table(command, rows, options, warn))

    def _table(self, command: str, rows: Data | None, options: Mapping[str, Any], warn: bool = True) -> pd.DataFrame:
        data, reading = ([rows.hand_over()], rows.options) if rows else ([], {})
        return run([command, self._saved, *data, "--output", TABLE], {**reading, **options}, warn=warn).table


def _seed(seed: int | None) -> int:
    return secrets.randbits(31) if seed is None else seed
