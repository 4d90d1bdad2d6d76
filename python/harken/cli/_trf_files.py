"""What the outputs of ``harken trf`` share: empty cells, and Evokeds for MNE."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from harken._base.montage import import_mne
from harken.trf import ScalpResponse, grand_average


def write_evokeds(responses: Mapping[str, tuple[ScalpResponse, str]], path: Path) -> None:
    """Write each response's talker under its comment. A file has one set of channels."""
    average = grand_average(one for one, _ in responses.values())
    template, evokeds = average.to_evoked(), []
    lacking = np.isnan([one.attended[0] for one in average.listeners]).any(axis=0)
    template.info["bads"] = np.array(average.channels)[lacking].tolist()
    for one, (comment, (given, talker)) in zip(average.listeners, responses.items(), strict=True):
        evokeds.append(evoked := template.copy())
        evoked.data, evoked.comment = np.nan_to_num(one.of(talker).T), comment
        evoked.nave = max(len(given.listeners), 1)
    import_mne().write_evokeds(path, evokeds, on_mismatch="ignore", overwrite=True, verbose="error")


def cell(value: Any) -> Any:
    return "" if isinstance(value, float) and math.isnan(value) else value
