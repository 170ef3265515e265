"""The estimators for scikit-learn. Without random effects they are its own unpenalised models."""
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.model_selection import KFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import gpuglmm
from gpuglmm.sklearn import GlmmClassifier, GlmmRegressor

FOLDS = KFold(3, shuffle=True, random_state=1)


def test_a_pipeline_is_cross_validated_as_least_squares_is(sleep):
    ours, theirs = (cross_val_score(make_pipeline(StandardScaler(), model), sleep[["Days"]], sleep.Reaction, cv=FOLDS)
                    for model in (GlmmRegressor("~ x0"), LinearRegression()))
    assert_allclose(ours, theirs)


def test_the_classifier_is_logistic_regression_with_weights(sleep):
    slow, weights = np.where(sleep.Reaction > 300, "slow", "quick"), 1 + sleep.index % 3
    ours = GlmmClassifier("~ Days").fit(sleep, slow, weights)
    theirs = LogisticRegression(C=1e12, tol=1e-10).fit(sleep[["Days"]], slow, weights)
    assert_allclose(ours.predict_proba(sleep), theirs.predict_proba(sleep[["Days"]]), atol=1e-5)
    assert list(ours.predict(sleep)) == list(theirs.predict(sleep[["Days"]]))


def test_a_fold_is_predicted_with_its_units_effects(sleep):
    train, test = (sleep.iloc[rows] for rows in next(FOLDS.split(sleep)))
    errors = test.Reaction - gpuglmm.fit("Reaction ~ Days + (1 | Subject)", train).predict(test)
    scores = cross_val_score(GlmmRegressor("~ Days + (1 | Subject)"), sleep, sleep.Reaction, cv=FOLDS, scoring="neg_mean_squared_error")
    assert scores[0] == pytest.approx(-(errors ** 2).mean())


def test_ordered_classes_and_refusals(examples):
    wine = pd.read_csv(examples / "wine.csv")
    model = GlmmClassifier("~ temp + (1 | judge)", "ordinal").fit(wine, wine.rating)
    assert_allclose(model.predict_proba(wine), gpuglmm.fit("rating ~ temp + (1 | judge)", wine, "ordinal").predict())
    with pytest.raises(gpuglmm.GlmmError, match="5 classes"):
        GlmmClassifier("~ temp").fit(wine, wine.rating)
    with pytest.raises(gpuglmm.GlmmError, match="starts at the tilde"):
        GlmmRegressor("rating ~ temp").fit(wine, wine.rating)


def test_a_warm_start_reaches_the_same_maximum_in_fewer_iterations(examples):
    nails = pd.read_csv(examples / "toenail.csv")
    model = GlmmClassifier("~ time + (1 | patient)", warm_start=True)
    cold, warm = (model.fit(nails, nails.severe).results_ for _ in range(2))
    assert_allclose(warm.params, cold.params, rtol=1e-3)
    assert warm.details["iterations"] < cold.details["iterations"]
    with pytest.raises(gpuglmm.GlmmError, match="same family, link and parameters"):
        gpuglmm.fit("severe ~ 1 + (1 | patient)", nails, "binomial", warm_start=cold)
    with pytest.raises(gpuglmm.GlmmError, match="find their own starts"):
        gpuglmm.fit("severe ~ time + (1 | patient)", nails, warm_start=cold)
