"""What the data sets' readers share."""

from typing import Any

import numpy as np

from harken._base.checks import Floats, InputError
from harken.io._formats.mat import elements
from harken.io._readers.channels import kind_by_name

MICROVOLT = 1e-6
SLACK = 1.0  # seconds by which signals that should end together may differ


def single(value: Any) -> Any:
    """Unwrap one number or text from the cells and 1 x 1 arrays around it."""
    while isinstance(value, np.ndarray):
        value = value.item()
    return value


def field_of(structs: Any, name: str) -> list[Any]:
    """List one field of a struct array, or of a cell of structs."""
    return [struct[name] for struct in elements(structs)]


def scalp_channels(eeg: Any, labels: list[str]) -> tuple[Floats, list[str]]:
    """Select by label, since the number of columns before the external electrodes varies."""
    columns = [i for i, label in enumerate(labels) if kind_by_name(label) == "eeg"]
    if not columns or not columns[-1] < eeg.shape[1] <= len(labels):
        raise InputError(f"found {eeg.shape[1]} channels and {len(labels)} labels")
    return np.asarray(eeg[:, columns], dtype=np.float64), [labels[i] for i in columns]


def same_length(
    neural: Floats, envelopes: list[Floats], fs: float, slack: float = SLACK
) -> tuple[Floats, Floats]:
    """Cut signals that start together to the shortest. The speech may go on for longer."""
    length = min(len(neural), *map(len, envelopes))
    if len(neural) - length > slack * fs:
        raise InputError(
            f"a trial has {len(neural) / fs:.2f} s of neural data and {length / fs:.2f} s of "
            f"speech, expected at most {slack:g} s less"
        )
    return neural[:length], np.column_stack([envelope[:length] for envelope in envelopes])
