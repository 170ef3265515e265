"""Mixed models as estimators of scikit-learn, for pipelines, cross-validation and searches. Only this module needs scikit-learn."""
from __future__ import annotations

from collections.abc import Mapping
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, ClassifierMixin, RegressorMixin
from sklearn.utils.validation import check_is_fitted

from ._errors import GlmmError
from ._fit import fit
from ._results import PredictionKind

__all__ = ["GlmmClassifier", "GlmmRegressor"]

RESPONSE = "(response)"

Self = TypeVar("Self", bound="_Estimator")


class _Estimator(BaseEstimator):  # type: ignore[misc]
    def __init__(self, formula: str, family: str, kind: PredictionKind, warm_start: bool, options: Mapping[str, Any] | None) -> None:
        self.formula = formula
        self.family = family
        self.kind = kind
        self.warm_start = warm_start
        self.options = options

    def _fit(self: Self, X: Any, response: ArrayLike, sample_weight: ArrayLike | None) -> Self:
        left, tilde, right = self.formula.rpartition("~")
        if left.strip():
            raise GlmmError(f'The response is `y`, so the formula starts at the tilde: "{tilde}{right}".')
        rows = _frame(X)
        if np.shape(response) != (len(rows),):
            raise GlmmError(f"`y` must have one value for each of the {len(rows)} rows of `X`.")
        options = dict(self.options or {})
        if sample_weight is not None:
            options["weights"] = np.asarray(sample_weight)
        if self.warm_start and hasattr(self, "results_"):
            options["warm_start"] = self.results_
        self.results_: Any = fit(f"`{RESPONSE}` ~ {right}", rows.assign(**{RESPONSE: response}), self.family, **options)
        self.n_features_in_ = rows.shape[1]
        return self

    def _means(self, X: Any) -> NDArray[np.float64]:
        check_is_fitted(self)
        return np.asarray(self.results_.predict(_frame(X), kind=self.kind))


class GlmmRegressor(RegressorMixin, _Estimator):  # type: ignore[misc]
    """Predicts the mean response. After `fit`, the whole model is in `results_`.

    Parameters
    ----------
    formula : str
        The right side of the model, such as ``"~ x + (1 | school)"``. The columns of an array are called x0, x1 and so on.
    family : str
        As in `gpuglmm.fit`.
    kind : {"conditional", "fixed", "marginal"}
        As in `GlmmResults.predict`.
    warm_start : bool
        Whether a further `fit` starts from the last one's estimates.
    options : dict, optional
        Further arguments of `gpuglmm.fit`.
    """

    def __init__(self, formula: str, family: str = "gaussian", *, kind: PredictionKind = "conditional", warm_start: bool = False,
                 options: Mapping[str, Any] | None = None) -> None:
        super().__init__(formula, family, kind, warm_start, options)

    def fit(self, X: Any, y: ArrayLike, sample_weight: ArrayLike | None = None) -> GlmmRegressor:
        if self.family == "ordinal":
            raise GlmmError("An ordinal response has no mean. Use GlmmClassifier.")
        return self._fit(X, np.asarray(y), sample_weight)

    def predict(self, X: Any) -> NDArray[np.float64]:
        return self._means(X)


class GlmmClassifier(ClassifierMixin, _Estimator):  # type: ignore[misc]
    """Predicts one of two classes, or with ``family="ordinal"`` one of several in sorted order. The parameters are `GlmmRegressor`'s."""

    def __init__(self, formula: str, family: str = "binomial", *, kind: PredictionKind = "conditional", warm_start: bool = False,
                 options: Mapping[str, Any] | None = None) -> None:
        super().__init__(formula, family, kind, warm_start, options)

    def fit(self, X: Any, y: ArrayLike, sample_weight: ArrayLike | None = None) -> GlmmClassifier:
        if pd.isna(np.asarray(y)).any():
            raise GlmmError("`y` has missing values.")
        classes, codes = np.unique(np.asarray(y), return_inverse=True)
        if getattr(getattr(y, "dtype", None), "ordered", False) and list(pd.Series(y).sort_values().unique()) != list(classes):
            raise GlmmError("scikit-learn sorts the classes, which would lose the order of `y`. Use its .cat.codes.")
        if self.family != "ordinal" and (self.family, len(classes)) != ("binomial", 2):
            raise GlmmError(f'`y` has {len(classes)} classes. The family must be "binomial" for two, or "ordinal" for ordered ones.')
        self.classes_ = classes
        return self._fit(X, codes, sample_weight)

    def predict_proba(self, X: Any) -> NDArray[np.float64]:
        means = self._means(X)
        return means if means.ndim == 2 else np.column_stack([1 - means, means])

    def predict(self, X: Any) -> NDArray[Any]:
        probabilities = self.predict_proba(X)
        for row in np.flatnonzero(np.isnan(probabilities[:, 0])):
            raise GlmmError(f"The row at position {row} of `X` has a missing predictor, so it has no class.")
        return np.asarray(self.classes_[probabilities.argmax(axis=1)])


def _frame(X: Any) -> pd.DataFrame:
    if hasattr(X, "to_pandas"):
        return X.to_pandas()
    return X if isinstance(X, pd.DataFrame) else pd.DataFrame(X).infer_objects().add_prefix("x")
