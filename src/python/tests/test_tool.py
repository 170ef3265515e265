"""Finding the tool, and what it says."""
import pytest

import gpuglmm
from gpuglmm import _process


@pytest.mark.parametrize("formula, options, message", [
    ("Reaction ~ Dayz", {}, "There is no column 'Dayz' in the data. Did you mean 'Days'?"),
    ("Reaction ~ Days", {"pointz": 3}, "There is no option `pointz`. Did you mean `points`?"),
    ("Reaction ~ Days", {"weights": [1, 2]}, "one value for each row"),
])
def test_bad_input_is_one_error_in_pythons_terms(sleep, formula, options, message):
    with pytest.raises(gpuglmm.GlmmError) as caught:
        gpuglmm.fit(formula, sleep, **options)
    assert message in str(caught.value)


def test_a_fit_that_does_not_converge_is_returned_with_a_warning(examples):
    with pytest.warns(gpuglmm.GlmmWarning) as caught:
        fit = gpuglmm.fit("severe ~ time + (1 | patient)", examples / "toenail.csv", "binomial", max_iterations=1)
    assert not fit.converged
    assert any(warning.message.code == "convergence" and "`max_iterations" in str(warning.message) for warning in caught)


def test_without_the_tool_one_message_says_what_to_do(sleep, monkeypatch, tmp_path):
    monkeypatch.setenv("GPUGLMM", "nowhere.dll")
    with pytest.raises(gpuglmm.ToolError, match="The variable GPUGLMM is 'nowhere.dll'"):
        gpuglmm.fit("Reaction ~ Days", sleep)
    monkeypatch.delenv("GPUGLMM")
    monkeypatch.setenv("PATH", "")
    monkeypatch.setattr(_process, "PACKAGE", tmp_path)
    with pytest.raises(gpuglmm.ToolError, match="wheel for your platform"):
        gpuglmm.fit("Reaction ~ Days", sleep)
