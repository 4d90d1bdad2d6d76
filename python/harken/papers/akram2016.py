"""The simulation of Akram et al. (2016), section 3.2."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from harken._base import checks
from harken._base.checks import Floats, Ints
from harken._base.progress import steps
from harken.papers._reproduction import Reproduction, draw_track, listed
from harken.plots import _style
from harken.recording import Recording
from harken.simulate import speech_envelopes
from harken.simulate._listeners import evoked
from harken.smoothers import Posterior, VonMisesFisher
from harken.tracker import Tracker

_FS, _SAMPLES = 200, 50  # the second in a window
_SNRS, _SHOWN = (10, 0, -5, -10, -15, -20), (10, 0, -10, -15)  # dB
_STRAYING = 0.05  # share of windows spent on the other talker
_TIME = (np.arange(240) + 0.5) * _SAMPLES / _FS

TARGET = (_TIME // 15 % 2).astype(np.int64)
"""The talker whom the listener is told to attend to, in each window of 0.25 s."""

# The paper's TRF was measured and is not given. This one has its M50, M100 and later peaks.
_LAGS = np.arange(101) / _FS
_PEAKS = np.exp(-0.5 * ((_LAGS[:, None] - [0.05, 0.11, 0.2, 0.3]) / 0.012) ** 2)
_ATTENDED = _PEAKS @ [0.6, -1.0, 0.35, -0.15]
_IGNORED = _ATTENDED * (_LAGS <= 0.09)


def simulate(snr: float = 10.0, *, talkers: int = 2, seed: int = 0) -> list[Recording]:
    """Three trials of one MEG component, 60 s at 200 Hz, on the same speech (equation 3).

    The listener follows `TARGET` in 95 % of the windows, and the labels say in which. ``snr`` is
    in decibels, of white noise. One talker gives the pilot trials that a TRF is fitted to.
    """
    snr, talkers = checks.number("snr", snr, -200, 200), checks.integer("talkers", talkers, 1, 2)
    levels = 20 * np.log10(speech_envelopes(60, fs=_FS, talkers=talkers, seed=seed))
    levels -= levels.mean(axis=0)
    rng = np.random.default_rng([7, seed])
    attention = (TARGET ^ (rng.random((3, len(TARGET))) < _STRAYING)) % talkers
    return [_record(levels, np.repeat(windows, _SAMPLES), snr, rng) for windows in attention]


def run(snr: float, seed: int = 0) -> dict[str, Posterior]:
    """Decode `simulate`'s trials together, with 95 % intervals, in each of several ways.

    The TRF comes from pilot trials, and the preset's prior from a further trial, all of other
    speech at the same noise.
    """
    preset = Tracker.preset("akram")
    decoder = preset.decoder
    decoder.fit([pilot.replace(group=0) for pilot in simulate(snr, talkers=1, seed=1000 + seed)])
    practice = simulate(snr, seed=2000 + seed)[0]
    paper, fitted = VonMisesFisher(), preset.smoother.fit(decoder.scores(practice), TARGET)
    assert isinstance(fitted, VonMisesFisher)
    trials = simulate(snr, seed=seed)
    scores = [decoder.scores(trial) for trial in trials]
    unheard = [decoder.scores(trial.replace(envelopes=practice.envelopes)) for trial in trials]
    return {
        "the paper's prior, batch": paper.across_trials(scores, level=0.95),
        "preset akram, batch": fitted.across_trials(scores, level=0.95),
        "preset akram, causal": fitted.across_trials(scores, level=0.95, causal=True),
        "null control: other speech": paper.across_trials(unheard, level=0.95),
    }


def reproduce(seeds: Sequence[int]) -> Reproduction:
    """Figure 4, C to E: tracks at four levels of noise, and how long each talker is followed."""
    runs = {snr: [run(snr, seed) for seed in seeds] for snr in steps(_SNRS, "levels of noise")}
    ways = list(runs[10][0])
    shares = np.mean([[[_shares(one[w]) for w in ways] for one in runs[s]] for s in _SNRS], axis=1)

    figure, axes = _style.figure(3, 2, size=(9, 7.5))
    for panel, snr in zip(axes.flat, _SHOWN, strict=False):
        draw_track(panel, _TIME, runs[snr][0][ways[0]])
        panel.plot(_TIME, np.where(TARGET, _STRAYING, 1 - _STRAYING), ":", color=_style.GREY)
        panel.set(title=f"{snr} dB", xlabel="time (s)")
    rows = [("signal-to-noise ratio", listed(_SNRS, "3.0f", " dB"), "")]
    sides = {"the target": "well, above -15 dB", "the other talker": ""}
    for side, (whom, published) in enumerate(sides.items()):
        axes[2, side].plot(_SNRS, shares[..., side], ".-", label=ways)
        axes[2, side].set(title=f"follows {whom}", xlabel="SNR (dB)", ylabel="% of the time")
        axes[2, side].set_ylim(-3, 100)
        rows.append((f"time that the interval follows {whom}", "", ""))
        for way, values in zip(ways, shares[..., side].T, strict=True):
            rows.append((f"  {way}", listed(values, "3.0f"), published if way == ways[0] else ""))
    axes[2, 1].legend(frameon=False, fontsize="small")
    return Reproduction("Akram et al. 2016, figure 4: simulated MEG", seeds, figure, rows)


def _record(envelopes: Floats, attended: Ints, snr: float, rng: np.random.Generator) -> Recording:
    heard, unheard = evoked(envelopes, _ATTENDED), evoked(envelopes, _IGNORED)
    response = np.where(attended[:, None] == range(envelopes.shape[1]), heard, unheard).sum(axis=1)
    noise = rng.normal(0, response.std() * 10 ** (-snr / 20), len(response))
    return Recording(response + noise, envelopes, _FS, attended)


def _shares(posterior: Posterior) -> Floats:
    """Percent of the time that the interval lies on the target's side, and on the other."""
    assert posterior.lower is not None
    sure = np.take_along_axis(posterior.lower, np.c_[TARGET, 1 - TARGET], axis=1) > 0.5
    return np.asarray(100 * sure.mean(axis=0))
