"""Finding the tool, and what it says."""
import os
import signal
import sys

import pytest

import gpuglmm
from gpuglmm import _tool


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
    monkeypatch.setattr(_tool, "PACKAGE", tmp_path)
    with pytest.raises(gpuglmm.ToolError, match="wheel for your platform"):
        gpuglmm.fit("Reaction ~ Days", sleep)


@pytest.mark.skipif(sys.platform == "win32", reason="The stand-in for the tool is a shell script.")
def test_progress_is_shown_and_an_interrupt_stops_the_tool(sleep, monkeypatch, tmp_path, capsys, request):
    # This stand-in for a long fit reports progress, and then interrupts Python as Ctrl-C would.
    program = tmp_path / "gpuglmm"
    program.write_text(f"""#!/bin/sh
        trap 'touch "{tmp_path}/stopped"; exit 130' TERM
        [ "$GPUGLMM_PROGRESS" = 1 ] && printf '\\riteration 1\\r' >&2
        sleep 0.3; kill -INT {os.getpid()}
        for i in $(seq 100); do sleep 0.1; done""")
    program.chmod(0o700)
    monkeypatch.setenv("GPUGLMM", str(program))

    # A shell's background job starts with interrupts ignored.
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, inherited))
    with pytest.raises(KeyboardInterrupt):
        gpuglmm.fit("Reaction ~ Days", sleep, progress=True)
    assert "iteration 1" in capsys.readouterr().err
    assert (tmp_path / "stopped").exists()
