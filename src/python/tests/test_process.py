"""The life of the tool's process."""
import gc
import io
import multiprocessing
import os
import pickle
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from numpy.testing import assert_allclose

import gpuglmm
from gpuglmm._process import SESSION

INTERCEPTS = "Reaction ~ Days + (1 | Subject)"

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="These tests fork and send signals.")


def eventually(holds):
    for _ in range(1200):
        if holds():
            return True
        time.sleep(0.05)
    return False


def held():
    return {path.name for path in SESSION.process.folder.iterdir()}


def predict_in_child(fit):
    return fit.predict().tolist(), SESSION.process.child.pid


class OnProgress(io.StringIO):
    """Stands for standard error, and acts when the first line of progress is shown."""

    def __init__(self, act):
        super().__init__()
        self.write = lambda text: "bootstrap replicate" in text and act()


def test_a_second_model_sends_only_the_columns_that_are_new_or_changed(sleep):
    SESSION.stop()
    rows = sleep.assign(late=sleep.Days // 5)
    fits = [gpuglmm.fit(INTERCEPTS, rows)]
    process, first = SESSION.process, held()
    fits.append(gpuglmm.fit(INTERCEPTS + " + late", rows))
    assert SESSION.process is process and len(held() - first) == 1
    rows.loc[:, "Reaction"] *= 2
    assert_allclose(gpuglmm.fit(INTERCEPTS, rows).fe_params, 2 * fits[0].fe_params)


def test_a_collected_fit_is_released(sleep):
    SESSION.stop()
    fit = gpuglmm.fit(INTERCEPTS, sleep)
    fit.predict(sleep.head(3))
    assert eventually(lambda: len(held()) == len(["data", "model", "Reaction", "Days", "Subject"]))
    del fit
    gc.collect()
    assert eventually(lambda: held() == {"data"})


def test_an_interrupt_stops_the_fit_and_not_the_process(sleep, slopes, monkeypatch):
    def interrupt():
        raise KeyboardInterrupt

    expected, process = slopes.predict(), SESSION.process
    monkeypatch.setattr(sys, "stderr", OnProgress(interrupt))
    with pytest.raises(KeyboardInterrupt):
        gpuglmm.fit(INTERCEPTS, sleep, bootstrap=1_000_000, progress=True)
    assert slopes.predict().equals(expected) and SESSION.process is process


def test_the_next_call_works_after_a_crash(sleep, slopes, monkeypatch):
    expected, folder = slopes.predict(), SESSION.process.folder
    os.kill(SESSION.process.child.pid, signal.SIGKILL)
    assert slopes.predict().equals(expected) and not folder.exists()
    monkeypatch.setattr(sys, "stderr", OnProgress(SESSION.process.child.kill))
    with pytest.raises(gpuglmm.ToolError, match="ended with status -9"):
        gpuglmm.fit(INTERCEPTS, sleep, bootstrap=1_000_000, progress=True)
    assert slopes.predict().equals(expected)


def test_a_fork_has_its_own_process_and_can_use_a_pickled_fit(slopes):
    expected, process = slopes.predict(), SESSION.process
    with multiprocessing.get_context("fork").Pool(1) as pool:
        predicted, pid = pool.apply(predict_in_child, [slopes])
    assert predicted == expected.tolist() and pid != process.child.pid
    assert pickle.loads(pickle.dumps(slopes)).predict().equals(expected) and SESSION.process is process


def test_threads_get_their_own_results(sleep):
    with ThreadPoolExecutor(4) as pool:
        slopes = pool.map(lambda k: gpuglmm.fit(INTERCEPTS, sleep.assign(Reaction=k * sleep.Reaction)).fe_params["Days"] / k, range(1, 9))
    assert_allclose(list(slopes), 10.467286, rtol=1e-6)


def test_the_process_ends_with_a_parent_that_is_killed():
    program = """import os, gpuglmm
gpuglmm.fit("y ~ 1", {"y": [1, 2, 4]})
print(gpuglmm._process.SESSION.process.folder, flush=True)
os.kill(os.getpid(), 9)"""
    folder = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True).stdout.strip()
    assert "gpuglmm-" in folder and eventually(lambda: not Path(folder).exists())


def test_relative_paths_follow_the_working_directory_and_a_bound_gets_its_own_process(sleep, slopes, monkeypatch, tmp_path):
    slopes.predict()
    monkeypatch.chdir(tmp_path)
    fit = gpuglmm.fit(INTERCEPTS, sleep, save="here.json")
    assert gpuglmm.load(tmp_path / "here.json").llf == fit.llf
    SESSION.stop()
    assert gpuglmm.fit(INTERCEPTS, sleep, memory="300MB").llf == pytest.approx(fit.llf) and SESSION.process is None
