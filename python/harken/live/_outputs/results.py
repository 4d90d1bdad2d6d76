"""The files that a run leaves, however it ends."""

import threading
from collections.abc import Callable
from pathlib import Path

from harken._base import checks
from harken._base.checks import InputError
from harken.live._outputs import journal
from harken.live._rig import Output
from harken.live._session import Session
from harken.realtime import Update, joined

_SAVE_EVERY = 60.0  # seconds of signal


class Results(Output):
    """Writes the recording, the track and the model, each if it has a path.

    The model is also saved as the run goes on, since closing a Windows console kills the run.
    """

    def __init__(self, *, record: Path | None, out: Path | None, save: Path | None) -> None:
        self._record, self._out, self._save = record, out, save
        self._session: Session | None = None
        self._estimates: list[Update] = []
        self._saving, self._save_at, self._has_saved = threading.Thread(), _SAVE_EVERY, False

    def begin(self, session: Session) -> None:
        self._session = session

    def update(self, estimates: Update | None) -> None:
        if estimates and self._out:
            self._estimates.append(estimates)
        now = self._session.time if self._session else 0
        if self._save and now >= self._save_at and not self._saving.is_alive():
            self._save_at = now + _SAVE_EVERY
            self._saving = threading.Thread(target=self._save_meanwhile, args=[self._save])
            self._saving.start()

    def close(self) -> None:
        if self._saving.is_alive():
            self._saving.join()
        kept = self._session.journal if self._session else None
        writers: list[tuple[Path | None, Callable[[Path], bool]]] = [
            (self._record, lambda _: bool(kept and kept.settle())),
            (self._out, self._write_track),
            (self._save, self._write_model),
        ]
        written, failures = [], [str(kept.failure)] if kept and kept.failure else []
        for path, write in writers:
            try:
                if path and write(path):
                    written.append(path)
                elif path and not self.failure:
                    self.failure = InputError(f"the streams gave no data to write to {path}")
            except (OSError, ValueError) as error:  # one file's failure must not cost another
                failures.append(str(error))
        if written:
            print("wrote", ", ".join(map(str, written)))
        if failures:
            raise OSError("; ".join(failures))

    def _write_track(self, path: Path) -> bool:
        if self._estimates:
            whole = joined(self._estimates)
            whole.track.save(path, gain=whole.gains)
        return bool(self._estimates)

    def _write_model(self, path: Path) -> bool:
        if not (self._session and self._session.remixer and self._session.time):
            return False
        tracker = self._session.remixer.snapshot()
        if self._has_saved:  # what this replaces is the run's own
            tracker.save(path)
        else:
            journal.replace(path, tracker.save)
        self._has_saved = True
        return True

    def _save_meanwhile(self, path: Path) -> None:
        try:
            self._write_model(path)
        except (OSError, ValueError) as error:
            checks.warn(f"{error}; trying again in a minute")
