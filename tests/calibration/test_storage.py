import errno
from pathlib import Path

import pytest

from calibration.storage import write_atomically
from drivers.errors import BadInput


def test_a_file_that_cannot_be_replaced_leaves_both_the_old_and_the_new(tmp_path, monkeypatch):
    def refuse(*_):
        raise PermissionError(errno.EACCES, "Access is denied")

    (path := tmp_path / "report.csv").write_text("old")
    monkeypatch.setattr(Path, "replace", refuse)
    with pytest.raises(BadInput, match="Access is denied") as error:
        write_atomically(path, "new")
    (draft,) = set(tmp_path.iterdir()) - {path}
    assert (path.read_text(), draft.read_text()) == ("old", "new")
    assert draft.name in str(error.value)
