"""A file that replaces another reaches the disk first, and its name after it."""

import errno
import os
from pathlib import Path

import pytest

from harken._base import files


@pytest.mark.skipif(os.name == "nt", reason="Windows cannot sync a folder")
def test_the_content_is_synced_before_the_rename_and_the_folder_after(tmp_path, monkeypatch):
    target, synced = tmp_path / "model.harken", []
    target.write_text("old")

    def fsync(handle):
        synced.append((os.fstat(handle), target.read_text()))

    monkeypatch.setattr(os, "fsync", fsync)
    with files.atomic(target) as draft:
        draft.write_text("newer")
    (file, before), (folder, after) = synced
    assert (file.st_ino, file.st_size, before) == (target.stat().st_ino, 5, "old")
    assert (folder.st_ino, after) == (tmp_path.stat().st_ino, "newer")


def test_a_failed_sync_keeps_the_old_file(tmp_path, monkeypatch):
    def fsync(handle):
        raise OSError(errno.ENOSPC, "No space left on device")

    target = tmp_path / "model.harken"
    target.write_text("old")
    monkeypatch.setattr(os, "fsync", fsync)
    with pytest.raises(OSError, match=r"model\.harken: No space"), files.atomic(target) as draft:
        draft.write_text("new")
    assert list(map(Path.read_text, tmp_path.iterdir())) == ["old"]
