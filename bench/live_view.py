"""Takes the manual's picture of the live view, with Chromium: python -m bench.live_view"""

import subprocess
import tempfile
import time
import warnings
from contextlib import closing

from bench.harness import FIGURES
from harken import Tracker, simulate
from harken.live._outputs.page import Page
from harken.live._session import Session
from harken.live._settings import Settings
from harken.live._sources.source import Block, Header

CAP = """Fp1 Fp2 AF3 AF4 F7 F3 Fz F4 F8 FC5 FC1 FC2 FC6 T7 C3 Cz C4 T8 CP5 CP1 CP2 CP6 P7 P3 Pz P4
P8 PO3 PO4 O1 Oz O2"""
FS, BLOCK = 64, 16


def main() -> None:
    names = tuple(CAP.split())
    options = {"channels": len(names), "snr": -24}
    training = simulate.listener(240, [120], 1, **options).replace(channels=names)
    tracker = Tracker.preset("adaptive").fit(training)
    trial = simulate.listener(70, [40], 2, **options)
    trial.neural[50 * FS :, names.index("T8")] = 0
    amplifier = Header("cap", FS, names, ("eeg",) * len(names), (1.0,) * len(names), raw=False)
    talkers = Header("talkers", FS, None, ("misc",) * 2, (1.0,) * 2, raw=False)
    session = Session(amplifier, talkers, Settings(tracker=tracker, audio_delay=0.0))
    with closing(Page(0)) as page, tempfile.TemporaryDirectory() as profile:
        warnings.showwarning = lambda text, *_: page.note(f"harken: warning: {text}")
        page.begin(session)
        for start in range(0, len(trial.neural), BLOCK):
            session.push("neural", Block(trial.neural[start : start + BLOCK], start / FS))
            session.push("audio", Block(trial.envelopes[start : start + BLOCK], start / FS))
            page.update(session.advance())
        time.sleep(0.5)  # until the page's next refresh is due
        page.update(None)
        browser = "chromium --headless --no-sandbox --hide-scrollbars --virtual-time-budget=600"
        picture = "--window-size=1100,740", f"--screenshot={FIGURES / 'live-view.png'}"
        subprocess.run(
            [*browser.split(), f"--user-data-dir={profile}", *picture, page.url],
            check=True,
            capture_output=True,
        )


if __name__ == "__main__":
    main()
