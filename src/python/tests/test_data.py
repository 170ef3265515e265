"""A data frame reaches the tool with its types and its missing values."""
import datetime
import decimal

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose

import gpuglmm

# The tool reads a frame in batches, and this many rows fill more than one.
MANY_ROWS = 65547


def test_every_type_of_column_gives_least_squares():
    rng, rows = np.random.default_rng(1), MANY_ROWS
    plain = pd.DataFrame(rng.integers(0, 9, (rows, 7)).astype(float), columns=["y", "small", "nullable", "single", "boxed", "exact", "day"])
    plain = plain.assign(flag=rng.integers(0, 2, rows), text=rng.choice(["NA", "é", "1"], rows), level=rng.choice([30, 10, 20], rows))
    typed = plain.assign(
        small=plain.small.astype("uint8"), nullable=plain.nullable.astype("Int64"), single=plain.single.astype("float32"),
        boxed=plain.boxed.astype(int).astype(object), exact=plain.exact.map(decimal.Decimal), flag=plain.flag.astype("boolean"),
        day=pd.Timestamp(datetime.date(1970, 1, 1)) + pd.to_timedelta(plain.day, "D"), level=pd.Categorical(plain.level, [30, 5, 20, 10]),
        unused=[[1]] * rows)
    incomplete = ["nullable", "single", "boxed", "exact", "day", "flag", "text", "level"]
    for row, name in enumerate(incomplete):
        typed.loc[row, name] = None
    terms = "small + nullable + single + boxed + exact + day + flag"
    ours = gpuglmm.fit(f"y ~ text + level + {terms}", typed)
    theirs = smf.ols(f"y ~ text + C(level, levels=[30, 20, 10]) + {terms}", plain[len(incomplete):]).fit()
    assert list(ours.fe_params.index[1:5]) == ["textNA", "texté", "level20", "level10"]
    assert_allclose(ours.fe_params, theirs.params, atol=1e-9)
    assert ours.resid.index.equals(theirs.resid.index)


def test_an_ordered_response_keeps_its_order(examples):
    wine = pd.read_csv(examples / "wine.csv")
    names = ["none", "faint", "clear", "strong", "intense"]
    named = wine.assign(rating=pd.Categorical.from_codes(wine.rating - 1, names, ordered=True))
    by_name, by_number = (gpuglmm.fit("rating ~ temp + (1 | judge)", rows, "ordinal") for rows in (named, wine))
    assert by_name.llf == pytest.approx(by_number.llf)
    assert list(by_name.predict().columns) == names
    assert by_name.params.index[1] == "none|faint"


def test_the_index_is_kept_and_can_name_groups(sleep):
    rows = sleep.rename(columns={"Days": "day of study"}).set_index("Subject")
    fit = gpuglmm.fit("Reaction ~ `day of study` + (1 | Subject)", rows)
    fitted_mean = rows.Reaction.mean()
    rows["Reaction"] = 0
    assert fit.fittedvalues.index.equals(rows.index)
    assert (fit.fittedvalues + fit.resid).mean() == pytest.approx(fitted_mean)
    with pytest.warns(gpuglmm.GlmmWarning, match="predictor is missing"):
        new = fit.get_prediction(pd.DataFrame({"day of study": [np.nan, 0], "Subject": [308.0, 308.0]}, ["a", "b"]))
    assert np.isnan(new.prediction["a"]) and new.prediction["b"] == pytest.approx(fit.fittedvalues.iloc[0])


@pytest.mark.parametrize("contrasts", ["Sum", "Helmert", "Poly", "Treatment", "Treatment(4)", "Treatment(reference=7)"])
def test_contrasts_may_have_the_names_of_patsy(sleep, contrasts):
    formula = f"Reaction ~ C(Days, {contrasts})"
    assert_allclose(gpuglmm.fit(formula, sleep).fe_params, smf.ols(formula, sleep).fit().params, atol=1e-7)
