"""Rebuild the model that ships with harken from the DTU listeners.

usage: python -m bench.starter [FILE]      (by default it replaces the shipped one)
"""

import sys
from pathlib import Path

from harken import Tracker, datasets
from harken._base.model_file import STARTER

CREDIT = (
    "Fitted to nine listeners of Fuglsang, Wong and Hjortkjaer, Technical University of Denmark "
    "(doi:10.5281/zenodo.1199011), whose recordings are for non-commercial use. All heard one "
    "passage of one talker."
)


def main(path: Path) -> None:
    tracker = Tracker.cohort(datasets.dtu(cut=False).values())
    tracker.notes["credit"] = CREDIT
    tracker.save(path)
    print(f"wrote {path}, {path.stat().st_size / 1e6:.1f} MB")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else STARTER)
