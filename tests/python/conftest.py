import os
import runpy
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import settings

from mock_portaudio import MockPortAudio

SHARED = Path(os.environ.get("HARKEN_SHARED") or Path(__file__).parents[3] / "shared")

os.environ.setdefault("HARKEN_DATA", str(SHARED / "data"))
os.environ.setdefault("MPLBACKEND", "Agg")
os.environ.setdefault("HARKEN_DTU", str(SHARED / "data" / "dtu"))  # so that no test downloads
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    if not (SHARED / "data").is_dir():
        pytest.skip(f"needs the public recordings in {SHARED} (or set HARKEN_SHARED)")
    return SHARED


@pytest.fixture(scope="session")
def dtu(shared):
    """The module that makes two-talker trials from the DTU listeners."""
    return SimpleNamespace(**runpy.run_path(str(shared / "checks" / "dtu.py")))


@pytest.fixture
def portaudio(monkeypatch):
    """A stand-in for the module sounddevice, whose callbacks the test makes itself."""
    mock = MockPortAudio(monkeypatch)
    monkeypatch.setitem(sys.modules, "sounddevice", mock)
    return mock
