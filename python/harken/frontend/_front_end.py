"""The recipe that turns raw signals into prepared ones, from files and live alike."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from harken import _core
from harken._base import checks
from harken._base.checks import Floats, InputError, Ints
from harken._base.component import Component
from harken._base.model_file import stored_as, to_entries
from harken.frontend._signal_stream import SignalStream, as_columns

Signal: TypeAlias = ArrayLike | Iterator[ArrayLike]

ENVELOPES = ("gammatone", "hilbert", "decibel")
FILTERS = 15  # of the gammatone bank
BANDS = 8  # of a spectrogram, by default


def _reference_channels(frontend: FrontEnd) -> dict[str, Any]:
    """The core reads each key as one type, so a list of columns has a key of its own."""
    listed = frontend.reference is not None and not isinstance(frontend.reference, str)
    return {"reference_channels": frontend.reference} if listed else {}


@stored_as("frontend", "FrontEnd", derived=_reference_channels)
@dataclass(kw_only=True, eq=False, repr=False)
class FrontEnd(Component):
    """How raw neural data and audio become signals at one rate, on one time axis.

    Sample n of either is about the time ``n / fs`` after the first raw sample. A `Recording` and
    the models fitted on it carry their front end, so that live signals are prepared as the files
    were. The raw rates are not part of it.

    Parameters
    ----------
    fs : float
        Rate of the prepared signals, in hertz.
    reference : "average", sequence of int, or None
        What is subtracted from every channel: the mean of all, the mean of these columns, or
        nothing, as for MEG. Channels without data are left out of the mean.
    highpass, lowpass : float, optional
        Edges of Butterworth filters in hertz. They apply to the envelopes too, so that both
        signals are delayed alike. Decoders filter for themselves, and do best without.
    order : int
        Of each of those filters.
    envelope : "gammatone", "hilbert" or "decibel"
        The power-law envelope of Heintz et al.; the magnitude of the analytic signal below 20 Hz;
        or that in decibels, as in Akram et al. and Miran et al.
    align_bands : bool
        Compensate each gammatone band for its own delay of 1 to 13 ms. False gives the envelope
        exactly as published.
    causal : bool
        False runs the band filter forwards and backwards. That has zero phase and sees the future,
        so a model fitted on the result takes prepared signals only.
    multirate : bool
        Compute the gammatone bands at a low rate, which is several times as fast. The envelope
        moves by well under 1 %, so front ends that differ in this alone count as equal. Those that
        were stored without this setting have it off.

    Attributes
    ----------
    n_sensors_, sensors_, noise_, regression_, filters_, precision_
        Only on the front end of a recording that a `Denoiser` has transformed: see there.
    """

    fs: float = 64.0
    reference: Literal["average"] | Sequence[int] | None = "average"
    highpass: float | None = None
    lowpass: float | None = None
    order: int = 4
    envelope: str = "gammatone"
    align_bands: bool = True
    causal: bool = True
    multirate: bool = True

    n_sensors_: int = field(init=False)
    sensors_: tuple[str, ...] | None = field(init=False)
    noise_: Ints | None = field(init=False)
    regression_: Floats | None = field(init=False)
    filters_: Floats | None = field(init=False)
    precision_: Floats | None = field(init=False)

    def __post_init__(self) -> None:
        self._check()

    def neural(self, neural: Signal, fs: float, names: Sequence[str] | None = None) -> Floats:
        """Prepare EEG or MEG.

        Parameters
        ----------
        neural : array (samples, channels), or an iterator of such blocks
            In any unit and with any offsets. NaN means "no data".
        fs : float
            Its rate in hertz.
        names : sequence of str, optional
            Of the channels, for the warning that names a faulty one.

        Returns
        -------
        array (round(samples * self.fs / fs), channels or components)
            NaN where a channel had no data, was stuck at one value or was full of mains.
        """
        return _run("neural", neural, lambda channels: self.neural_stream(fs, channels, names))

    def envelopes(self, audio: Signal, fs: float) -> Floats:
        """Take each talker's envelope.

        Parameters
        ----------
        audio : array (samples, talkers), or an iterator of such blocks
        fs : float
            Its rate in hertz, from 4 to 384 kHz.

        Returns
        -------
        array (round(samples * self.fs / fs), talkers)
        """
        return _run("audio", audio, lambda talkers: self.envelope_stream(fs, talkers))

    def spectrogram(self, audio: Signal, fs: float, bands: int = BANDS) -> Floats:
        """Take each talker's gammatone envelope band by band, whatever ``envelope`` is.

        Parameters
        ----------
        audio : array (samples, talkers), or an iterator of such blocks
        fs : float
            Its rate in hertz.
        bands : int
            The 15 filters from 150 to 4000 Hz are summed by neighbours into this many.

        Returns
        -------
        array (round(samples * self.fs / fs), talkers, bands)
            From low to high.
        """
        bands, front = checks.integer("bands", bands, 1, FILTERS), self.clone(envelope="gammatone")
        frames = _run("audio", audio, lambda talkers: front.envelope_stream(fs, talkers, bands))
        talkers = frames.shape[1] // (1 + bands)
        return frames[:, talkers:].reshape(len(frames), talkers, bands)

    def neural_stream(
        self, fs: float, channels: int, names: Sequence[str] | None = None
    ) -> SignalStream:
        """`neural` for blocks that are pushed as they come."""
        if names is not None and len(names) != channels:
            raise InputError(f"names must name {channels} channels, found {len(names)}")
        return self._stream(_core.Stage.neural, "neural", fs, channels, names)

    def envelope_stream(self, fs: float, talkers: int, bands: int = 0) -> SignalStream:
        """`envelopes` for blocks that are pushed as they come.

        With ``bands``, the envelopes' columns are followed by each talker's `spectrogram`.
        """
        make = partial(_core.Stage.audio, bands=checks.integer("bands", bands, 0, FILTERS))
        return self._stream(make, "audio", fs, talkers)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, FrontEnd):
            return False
        own, its = (to_entries(one) | {"multirate": "either"} for one in (self, other))
        return own.keys() == its.keys() and all(np.array_equal(own[key], its[key]) for key in own)

    def _check(self) -> None:
        fs = checks.number("fs", self.fs, 1, 1e6)
        for name, edge in ("highpass", self.highpass), ("lowpass", self.lowpass):
            if edge is not None:
                checks.number(name, edge, 1e-5 * fs, 0.49 * fs)
        if self.highpass and self.lowpass and self.highpass >= self.lowpass:
            raise InputError(
                f"highpass must be below lowpass, found {self.highpass:g} and {self.lowpass:g} Hz"
            )
        checks.integer("order", self.order, 1, 8)
        checks.choice("envelope", self.envelope, ENVELOPES)
        if isinstance(self.reference, str):
            checks.choice("reference", self.reference, ["average"])
        elif self.reference is not None:
            if np.ndim(self.reference) != 1 or not len(self.reference):
                raise InputError(
                    f"reference must be 'average', None or a list of columns, "
                    f"found {self.reference!r}"
                )
            for column in self.reference:
                checks.integer("each column in reference", column, 0)

    def _stream(
        self, make: Any, name: str, fs: float, columns: int, names: Sequence[str] | None = None
    ) -> SignalStream:
        self._check()
        fs = checks.positive(f"the rate of {name}", fs)
        columns = checks.integer(f"the number of columns in {name}", columns, 0, 2**31 - 1)

        def offline(signal: Floats) -> Floats:
            filtered = band_filtered(self, signal)
            return denoise(self, filtered) if name == "neural" and self.fitted else filtered

        online = self if self.causal else self.clone(causal=True, highpass=None, lowpass=None)
        stage, rest = make(to_entries(online), fs, columns), None if self.causal else offline
        return SignalStream(stage, name, columns, (fs, self.fs), rest, names)


def band_filtered(frontend: FrontEnd, signal: Floats) -> Floats:
    """Apply only the band filter, to a signal at the front end's rate."""
    band = frontend.highpass or 0, frontend.lowpass or 0
    if not (edge := band[0] or band[1]) or not len(signal):
        return signal
    if frontend.causal:
        return _core.band_filter(np.ascontiguousarray(signal), frontend.order, *band, frontend.fs)
    # The filter settles on a mirror image before it meets the data.
    margin = min(len(signal) - 1, round(3 * frontend.fs / edge))
    padded = np.pad(signal, ((margin, margin), (0, 0)), mode="reflect")
    for _ in range(2):
        padded = _core.band_filter(padded, frontend.order, *band, frontend.fs)[::-1]
    return np.ascontiguousarray(padded[margin : margin + len(signal)])


def denoise(frontend: FrontEnd, prepared: Floats) -> Floats:
    """Apply only the steps that a `Denoiser` has learned."""
    channels, fs = prepared.shape[1], frontend.fs
    stage = _core.Stage.denoiser(to_entries(frontend), fs, channels)
    stream = SignalStream(stage, "neural", channels, (fs, fs))
    return np.concatenate([stream.push(prepared), stream.finish()])


def output_names(frontend: FrontEnd) -> tuple[str, ...] | None:
    """The names of the channels that those steps give."""
    if frontend.filters_ is not None:
        return tuple(f"DSS {number + 1}" for number in range(len(frontend.filters_)))
    if frontend.sensors_ is None or frontend.noise_ is None:
        return frontend.sensors_
    return tuple(np.delete(frontend.sensors_, frontend.noise_).tolist())


def _run(name: str, signal: Signal, make: Callable[[int], SignalStream]) -> Floats:
    blocks = signal if isinstance(signal, Iterator) else iter([signal])
    first = next(blocks, None)
    if first is None:
        raise InputError(f"{name} must hold at least one block, found none")
    columns = as_columns(name, first)
    stream = make(columns.shape[1])
    return np.concatenate([*map(stream.push, itertools.chain([columns], blocks)), stream.finish()])
