"""For the tests of pipelines and of the Python package. Each works in an empty folder."""

import os
from pathlib import Path

import pytest


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def pytest_generate_tests(metafunc):
    """Gives a test marked `real(pattern, ...)` each matching file of the reference data.
    Patterns start in its folder data."""
    marker = metafunc.definition.get_closest_marker("real")
    if not marker:
        return
    folder = os.environ.get("HSC_REFERENCE_DATA")
    if not folder:
        skip = pytest.mark.skip(reason="the build has no reference_data folder with real scenes")
        metafunc.parametrize("real", [pytest.param(None, marks=skip)])
        return
    paths = sorted(path for pattern in marker.args for path in Path(folder, "data").glob(pattern))
    assert paths, f"{folder}/data has no {marker.args}"
    metafunc.parametrize("real", paths, ids=lambda path: path.stem)
