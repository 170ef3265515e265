"""What the build back end makes."""
import email
import importlib
import tarfile
from pathlib import Path

import pytest


@pytest.fixture
def backend(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[1] / "build_support")
    return importlib.import_module("backend")


def test_without_the_sdk_no_wheel_is_made(backend, monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", "")
    with pytest.raises(SystemExit, match="needs the .NET 10 SDK"):
        backend.build_wheel(str(tmp_path))
    assert not list(tmp_path.iterdir())


def test_a_source_distribution_has_the_metadata_that_its_standard_asks_for(backend, tmp_path):
    with tarfile.open(tmp_path / backend.build_sdist(str(tmp_path))) as archive:
        metadata = email.message_from_binary_file(archive.extractfile(f"{backend.NAME}/PKG-INFO"))
    assert float(metadata["Metadata-Version"]) >= 2.2
