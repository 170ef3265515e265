"""The result's names mean what they mean in statsmodels."""
import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal, assert_series_equal

import gpuglmm


def test_a_linear_model_is_that_of_statsmodels(sleep, slopes):
    theirs = smf.mixedlm("Reaction ~ Days", sleep, groups="Subject", re_formula="~Days").fit(reml=True, method="lbfgs")
    assert list(slopes.fe_params.index) == ["(Intercept)", "Days"]
    for name in "fe_params", "bse_fe", "llf", "scale", "cov_re", "fittedvalues", "nobs":
        assert_allclose(getattr(slopes, name), getattr(theirs, name), rtol=1e-3, err_msg=name)
    assert_allclose(slopes.resid, theirs.resid, atol=0.01)
    assert_allclose(slopes.tvalues, theirs.tvalues[:2], rtol=1e-3)
    assert_allclose(slopes.conf_int()[:2], theirs.conf_int()[:2], rtol=1e-3)
    assert_allclose(slopes.random_effects["Subject"], pd.DataFrame(theirs.random_effects).T, atol=0.01)
    assert_allclose(slopes.random_effects_sd["Subject"].loc[308] ** 2, np.diag(theirs.random_effects_cov[308]), rtol=1e-3)
    assert_allclose(slopes.predict({"Days": [0, 4]}, kind="fixed"), theirs.predict({"Days": [0, 4]}), rtol=1e-6)


def test_a_glm_is_that_of_statsmodels(examples):
    women = pd.read_csv(examples / "contraception.csv").assign(use=lambda rows: pd.factorize(rows.use, sort=True)[0])
    family, formula, weights = sm.families.Binomial(sm.families.links.cloglog()), "use ~ np.exp(age / 10)", 1 + women.index % 3
    ours, theirs = gpuglmm.fit(formula, women, family, weights=weights), smf.glm(formula, women, family=family, freq_weights=weights).fit()
    for name in "params", "llf", "aic", "fittedvalues":
        assert_allclose(getattr(ours, name), getattr(theirs, name), rtol=1e-5, err_msg=name)
    assert ours.random_effects == {} and ours.cov_re.empty


def test_the_published_nested_fit_comes_from_a_path(examples):
    formula = "cbind(yes, 7 - yes) ~ y83 + y84 + y85 + catholic + protestant + other + (1 | district/person)"
    with pytest.warns(gpuglmm.GlmmWarning) as caught:
        fit = gpuglmm.fit(formula, examples / "abortion.csv", "binomial", quadrature="ordinary", points={"person": 10, "district": 10})
    assert fit.llf == pytest.approx(-1708.72, abs=0.005)  # Vermunt (2002), Table 1
    assert [(warning.message.code, warning.filename) for warning in caught] == [("quadrature", __file__)]
    assert {group: len(units) for group, units in fit.random_effects.items()} == {"district:person": 264, "district": 54}
    assert len(fit.resid_pearson) == 1056


@pytest.mark.parametrize("bar", ["|", "||"])
def test_the_covariance_is_that_of_the_parameters(sleep, bar):
    fit = gpuglmm.fit(f"Reaction ~ Days + (Days {bar} Subject)", sleep)
    assert len(fit.params) == fit.df_modelwc
    assert_allclose(np.sqrt(np.diag(fit.cov_params())), fit.bse)
    assert fit.params["sd_Days|Subject"] ** 2 == pytest.approx(fit.cov_re.loc["Subject", "Subject"].loc["Days", "Days"])


def test_a_fit_survives_pickling_and_saving(sleep, slopes, tmp_path):
    assert_series_equal(pickle.loads(pickle.dumps(slopes)).resid, slopes.resid)
    slopes.save(tmp_path / "model.json")
    loaded = gpuglmm.load(tmp_path / "model.json")
    assert_series_equal(loaded.params, slopes.params)
    assert_series_equal(loaded.predict(sleep), slopes.fittedvalues)
    with pytest.raises(gpuglmm.GlmmError, match="has no data"):
        loaded.predict()


def test_a_fit_is_displayed(slopes):
    assert "Corr (Intercept), Days" in str(slopes.summary())
    assert "<td>10.47</td>" in slopes._repr_html_()


def test_fits_are_compared(sleep):
    larger, smaller = (gpuglmm.fit(f"Reaction ~ {terms} + (1 | Subject)", sleep) for terms in ("Days", "1"))
    table = gpuglmm.compare(larger, smaller, bootstrap=19)
    assert table.pvalue_bootstrap[0] == 1 / 20
    assert list(table.index) == [1, 0]
    assert table.chisq[0] == pytest.approx(2 * (larger.llf - smaller.llf))


def test_hypotheses_are_tested(slopes):
    z = (slopes.fe_params["Days"] - 10) / slopes.bse_fe["Days"]
    assert slopes.t_test("Days = 10").z.item() == pytest.approx(z)
    difference = slopes.fe_params - [250, 10]
    chisq = difference @ np.linalg.solve(slopes.cov_params().iloc[:2, :2], difference)
    assert slopes.wald_test(["(Intercept) = 250", "Days = 10"]).chisq == pytest.approx(chisq)


def test_margins_follow_a_variable_through_its_transformations(sleep):
    fit = gpuglmm.fit("Reaction ~ Days + I(Days ** 2) + (1 | Subject)", sleep)
    assert fit.get_margeff("Days").estimate.item() == pytest.approx(fit.fe_params @ [0, 1, 2 * sleep.Days.mean()])
    assert_allclose(fit.get_margeff(at={"Days": [0, 2]}).estimate, [fit.fe_params @ [1, 0, 0], fit.fe_params @ [1, 2, 4]])


def test_plausible_values_centre_on_the_predicted_effects(slopes):
    mean = sum(draw["Subject"] for draw in slopes.sample_random_effects(200, seed=1)) / 200
    assert (abs(mean - slopes.random_effects["Subject"]) < 5 * slopes.random_effects_sd["Subject"] / np.sqrt(200)).all(axis=None)


def test_simulated_responses_centre_on_the_fit(slopes):
    draws = slopes.simulate(400, seed=1, conditional=True)
    assert_frame_equal(draws, slopes.simulate(400, seed=1, conditional=True))
    assert_allclose(draws.mean(axis=1), slopes.fittedvalues, atol=5 * slopes.dispersion / np.sqrt(400))


def test_further_formulas_and_crossed_terms_pass_through():
    rng = np.random.default_rng(1)
    rows = pd.DataFrame({"person": np.repeat(range(40), 15), "item": np.tile(range(15), 40), "z": rng.normal(size=600)})
    rows["y"] = rng.poisson(np.exp(1 + rng.normal(0, 0.5, 40)[rows.person] + rng.normal(0, 0.5, 15)[rows.item])) * (rng.random(600) < 0.7)
    fit = gpuglmm.fit("y ~ 1 + (1 | person) + (1 | item)", rows, "poisson", hurdle="~ z")

    # A hurdle's zeros are a logistic regression of their own.
    zeros = smf.logit("zero ~ z", rows.assign(zero=1 * (rows.y == 0))).fit(disp=False)
    assert_allclose(fit.params[["zero_(Intercept)", "zero_z"]], zeros.params, atol=1e-3)
    assert len(fit.params) == fit.df_modelwc
    assert {group: len(units) for group, units in fit.random_effects.items()} == {"person": 40, "item": 15}


@pytest.mark.parametrize("options", [{}, {"df": "satterthwaite"}])
def test_intervals_of_another_coverage_are_those_of_a_fit_with_it(sleep, options):
    usual, narrow = (gpuglmm.fit("Reaction ~ Days + (Days | Subject)", sleep, level=level, **options) for level in (0.95, 0.8))
    assert_allclose(usual.conf_int(0.2), narrow.conf_int())
    with pytest.raises(gpuglmm.GlmmError, match="another fit. Give that one `level`"):
        gpuglmm.fit("Reaction ~ Days + (1 | Subject)", sleep, profile=True).conf_int(0.2)


def test_an_existing_fit_writes_its_report(slopes, tmp_path):
    slopes.report(tmp_path / "fit.html")
    page = (tmp_path / "fit.html").read_text("utf-8")
    assert "10.46" in page and "<svg" in page
