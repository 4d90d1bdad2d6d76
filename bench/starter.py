"""Rebuild the model that ships with harken from the DTU listeners.

usage: python -m bench.starter
"""

from bench import harness
from harken import Recording, Tracker
from harken._base.model_file import STARTER

CREDIT = (
    "Fitted to nine listeners of Fuglsang, Wong and Hjortkjaer, Technical University of Denmark "
    "(doi:10.5281/zenodo.1199011), whose recordings are for non-commercial use. All heard one "
    "passage of one talker."
)


def main() -> None:
    dtu = harness.dtu()
    listeners = (
        [Recording(x, s, dtu.FS, a, channels=dtu.CHANNELS) for x, s, a in dtu.trials(path)]
        for path in dtu.listeners()
    )
    tracker = Tracker.cohort(listeners)
    tracker.notes["credit"] = CREDIT
    tracker.save(STARTER)
    print(f"wrote {STARTER.name}, {STARTER.stat().st_size / 1e6:.1f} MB")


if __name__ == "__main__":
    main()
