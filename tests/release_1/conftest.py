import shutil

import pytest

from tests.release_1.support import STORED


@pytest.fixture
def stored(tmp_path, monkeypatch):
    """Work in a copy of the stored files, since opening one may rewrite it."""
    folder = shutil.copytree(STORED, tmp_path / "stored")
    monkeypatch.setenv("VK2_HOME", str(folder / "home"))
    monkeypatch.chdir(folder)
    return folder
