"""What a user passes is used as it was meant, or refused."""
import datetime

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import gpuglmm

MIXED = "Reaction ~ Days + (1 | Subject)"


def test_weights_must_say_whose_they_are(sleep):
    rows = sleep[sleep.Days > 2]
    for other in pd.Series(rows.Days.to_numpy()), rows.Days[::-1]:
        with pytest.raises(gpuglmm.GlmmError, match="another index"):
            gpuglmm.fit("Reaction ~ 1", rows, weights=other)
    with pytest.raises(gpuglmm.GlmmError, match="different indexes"):
        gpuglmm.fit("y ~ x", {"y": rows.Reaction, "x": pd.Series(rows.Days.to_numpy())})
    twice = pd.concat([rows, rows])
    fit = gpuglmm.fit("Reaction ~ 1", twice, weights=twice.Days + 1)
    assert fit.fe_params.iloc[0] == pytest.approx(np.average(rows.Reaction, weights=rows.Days + 1))


def test_margins_weight_new_rows(sleep):
    rows, new = sleep.assign(w=sleep.Days + 1), pd.DataFrame({"Days": [1, 7], "w": [3, 1]})
    by_column, by_array = (gpuglmm.fit("Reaction ~ Days + I(Days ** 2)", rows, weights=w) for w in (rows.w, rows.w.to_numpy()))
    slope = by_column.fe_params @ [0, 1, 2 * np.average(new.Days, weights=new.w)]
    assert_allclose(by_column.get_margeff(exog=new).estimate, slope, 1e-6)
    assert_allclose(by_array.get_margeff(exog=new, weights=new.w).estimate, slope, 1e-6)
    with pytest.raises(gpuglmm.GlmmError, match="`weights`"):
        by_column.get_margeff(exog=new, weights=[1, 1])


def test_objects_that_are_numbers_stay_numbers(sleep):
    days = sleep.Days.astype(object)
    days[:4] = ["", " ", "?", 3.0]
    rows = sleep.assign(Days=days)
    assert_allclose(gpuglmm.fit(MIXED, rows, na="?").fe_params, gpuglmm.fit(MIXED, sleep[3:]).fe_params, 1e-6)
    with pytest.raises(gpuglmm.GlmmError, match=r"'Days' holds numbers, but also '\?' at index 2"):
        gpuglmm.fit(MIXED, rows)
    assert rows.Days[0] == ""
    labelled = sleep.assign(Subject=sleep.Subject.replace(308, "first"))
    assert gpuglmm.fit(MIXED, labelled).llf == pytest.approx(gpuglmm.fit(MIXED, sleep).llf)


def test_numpy_is_understood_in_every_formula(sleep):
    fit = gpuglmm.fit("Reaction ~ 1", sleep, dispersion_formula="~ offset(-np.log(Days + 1) / 2)")
    assert fit.fe_params.iloc[0] == pytest.approx(np.average(sleep.Reaction, weights=sleep.Days + 1))


@pytest.mark.parametrize("labels", [
    ['a, "b"', "<=3", "(c"], list(pd.interval_range(0, 3)), [False, True], list(pd.date_range("2020-03-01", periods=3)), [0.5, 1e5, 1e-7]])
def test_margins_at_any_label(sleep, labels):
    rows = sleep.assign(band=pd.Categorical.from_codes(sleep.Days % len(labels), labels))
    margins = gpuglmm.fit("Reaction ~ band", rows).get_margeff(at={"band": labels})
    assert_allclose(margins.estimate, rows.groupby("band").Reaction.mean(), 1e-6)


def test_margins_at_a_time(sleep):
    start = pd.Timestamp("2020-01-01", tz="Asia/Tokyo")
    fit = gpuglmm.fit("Reaction ~ time", sleep.assign(time=start + pd.to_timedelta(sleep.Days, "D")))
    times = [datetime.date(2020, 1, 3), np.datetime64("2020-01-03T12:00"), start.tz_convert("UTC")]
    line = np.polyfit(sleep.Days, sleep.Reaction, 1)
    assert_allclose(fit.get_margeff(at={"time": times}).estimate, np.polyval(line, [2, 2.5, 0]), 1e-6)


@pytest.mark.parametrize("relabel", [
    lambda ids: ids, lambda ids: ids / 10, lambda ids: (ids / 10).astype("float32"), lambda ids: ids.astype(str),
    lambda ids: ids.astype("category"), lambda ids: pd.to_datetime(ids, unit="D"), lambda ids: ids.replace(308, "first"),
    lambda ids: ids + 2 ** 60])
def test_effects_are_indexed_by_the_ids_of_the_data(sleep, relabel):
    rows = sleep.assign(Subject=relabel(sleep.Subject))
    fit = gpuglmm.fit(MIXED, rows)
    effects = rows.Subject.map(fit.random_effects["Subject"]["(Intercept)"]).astype(float)
    assert_allclose(effects, fit.fittedvalues - fit.predict(kind="fixed"), atol=1e-6)


def test_one_row_can_be_a_series_or_a_dictionary(sleep, slopes):
    for row in sleep.iloc[12], dict(sleep.iloc[12]):
        assert_allclose(slopes.predict(row), [slopes.fittedvalues[12]])


def test_an_argument_that_has_no_use_is_refused_even_if_false(sleep, slopes):
    for name, call in {
        "transform": lambda: slopes.predict(transform=False), "dummy": lambda: slopes.get_margeff(dummy=False),
        "use_t": lambda: slopes.t_test("Days", use_t=False), "level": lambda: slopes.predict(level=0.9),
        "at": lambda: slopes.get_margeff(at="mean"), "offset": lambda: gpuglmm.fit(MIXED, sleep, offset=sleep.Days),
    }.items():
        with pytest.raises(gpuglmm.GlmmError, match=f"`{name}`"):
            call()
    assert not gpuglmm.fit(MIXED, sleep, reml=False).details["reml"]


def test_residuals_that_do_not_exist_are_refused(examples):
    clinics = pd.read_csv(examples / "clinics.csv")
    fit = gpuglmm.fit("visits ~ x", clinics, "poisson", zero_inflation="~ 1")
    assert_allclose(fit.resid, clinics.visits - fit.fittedvalues)
    with pytest.raises(gpuglmm.GlmmError, match="no deviance residuals"):
        fit.resid_deviance


def test_a_file_that_changed_is_not_taken_for_the_fitted_rows(sleep, tmp_path):
    sleep.to_csv(tmp_path / "rows.csv", index=False)
    fit = gpuglmm.fit(MIXED, tmp_path / "rows.csv")
    assert len(fit.predict()) == len(sleep)
    sleep[:20].to_csv(tmp_path / "rows.csv", index=False)
    with pytest.raises(gpuglmm.GlmmError, match="has changed"):
        fit.get_margeff()
