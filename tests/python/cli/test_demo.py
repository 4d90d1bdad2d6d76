import json
import re
import warnings

import numpy as np
import pytest
import soundfile
from scipy import signal

from harken.cli._commands import demo
from harken.cli.main import main


def test_the_demo_shows_what_behaviour_and_the_eeg_each_give(tmp_path, capsys):
    with warnings.catch_warnings():
        warnings.simplefilter("always", UserWarning)
        assert main(["demo", "--out", str(tmp_path)]) == 0
    printed = capsys.readouterr()
    assert not printed.err
    listening, joining = np.array(re.findall(r"(\S+) dB from \d.*\((\S+) dB", printed.out), float)
    assert joining.min() > 2
    assert listening[0] > max(1, listening[1] + 2)
    assert abs(listening[1]) < 1

    page = (tmp_path / "report.html").read_text("utf-8")
    assert "data:image/png" in page
    assert "likelihood" in page
    assert json.loads((tmp_path / "results.json").read_text())["nulls"]
    assert len((tmp_path / "track.csv").read_text().splitlines()) == 1 + 180
    sounds = re.findall(r'<audio[^>]* src="(.*?)"', page)
    assert [soundfile.info(tmp_path / name).channels for name in sounds] == [2, 2]


@pytest.mark.parametrize(
    ("name", "fs", "channels"), [("a.wav", 8000, 1), ("a.flac", 44100, 2), ("a.ogg", 48000, 2)]
)
def test_a_voice_keeps_its_pitch_and_length_whatever_its_file(tmp_path, name, fs, channels):
    tone = 0.1 + 0.5 * np.sin(2 * np.pi * 440 * np.arange(2 * fs) / fs)
    soundfile.write(tmp_path / name, np.tile(tone[:, None], channels), fs)
    [voice] = demo._voices([tmp_path / name])
    frequency, power = signal.periodogram(voice, 16000, detrend=False)
    assert len(voice) == 32000
    assert power[frequency == 440] > 0.98 * power.sum()


@pytest.mark.parametrize(
    ("sound", "count", "message"),
    [
        (np.zeros(16000), 1, "is silent"),
        (np.linspace(0, 1, 800), 1, "expected 1 s or more"),
        (np.full(16000, np.nan), 1, "NaN"),
        (np.linspace(0, 1, 16000), 6, "found 6"),
        ("not sound", 1, "a.wav"),
        (None, 1, "a.wav"),
    ],
)
def test_bad_voices_are_refused_before_anything_is_written(tmp_path, capsys, sound, count, message):
    path = tmp_path / "a.wav"
    if isinstance(sound, str):
        path.write_text(sound)
    elif sound is not None:
        soundfile.write(path, sound, 8000, "FLOAT")
    assert main(["demo", "--out", str(tmp_path / "out"), "--voices", *[str(path)] * count]) == 2
    assert message in capsys.readouterr().err
    assert not list(tmp_path.glob("out/*"))
