from pathlib import Path

import pandas as pd
import pytest

import gpuglmm

EXAMPLES = Path(__file__).resolve().parents[3] / "examples" / "data"


@pytest.fixture(scope="session")
def examples():
    return EXAMPLES


@pytest.fixture(scope="session")
def sleep():
    return pd.read_csv(EXAMPLES / "sleepstudy.csv")


@pytest.fixture(scope="session")
def slopes(sleep):
    return gpuglmm.fit("Reaction ~ Days + (Days | Subject)", sleep, reml=True)
