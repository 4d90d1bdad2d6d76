"""The simulation of Miran's dissertation, section 4.3.2: two talkers' TRFs over 90 s."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from harken import trf
from harken._base import checks
from harken._base.checks import Floats
from harken._base.progress import steps
from harken.papers._reproduction import Reproduction, listed
from harken.plots import _style
from harken.plots.dynamic_trf import heat_map
from harken.recording import Recording
from harken.simulate import speech_envelopes

_FS, _SAMPLES = 100, 30  # the second in a window
_SNRS = -5.3 + 3 * np.arange(6)
_TIME, _LAGS = (np.arange(300) + 0.5) * _SAMPLES / _FS, np.arange(25) / _FS
_ATOMS = np.exp(-0.5 * ((_LAGS[:, None] - 0.05 * np.arange(5)) / 0.018) ** 2)


def estimators() -> dict[str, trf.RecursiveTRF | trf.DynamicTRF]:
    """The three that the chapter compares, with its settings.

    For its fourth, give the mixture ``smoother=trf.ParticleSmoother(particles=2000)``.
    """
    layout = {"duration": 0.25, "window": 0.3, "spacing": 0.05, "width": 0.018}
    layout |= {"whiten": False, "highpass": 0}
    mixture = trf.DynamicTRF(components=5, hold=1.5, transition=0.99, regularize=False)
    return {
        "ridge RLS": trf.RecursiveTRF(forgetting=1 - 0.3 / 2).clone(**layout),
        "linear-Gaussian": mixture.clone(components=1, tolerance=1e-5, **layout),
        "mixture": mixture.clone(**layout),
    }


def truth() -> trf.Responses:
    """A steady M50, an M100 that follows attention, and a peak at 200 ms that comes and goes.

    The chapter shows its TRFs only as a picture; these follow its description.
    """
    switches = np.arange(7.5, 90, 15)
    attention = np.interp(_TIME, np.ravel([switches - 1.5, switches + 1.5], "F"), [0, 1, 1, 0] * 3)
    late = np.interp(_TIME, [12, 16.5, 30, 34.5, 57, 61.5, 72, 76.5], [0, 1, 1, 0] * 2)
    states = np.zeros((len(_TIME), 5, 2))
    states[:, 1] = 0.6
    states[:, 2] = -0.2 - 0.8 * np.c_[1 - attention, attention]
    states[:, 4] = 0.5 * late[:, None]
    return trf.Responses(_TIME, _LAGS, _ATOMS @ states)


def simulate(snr: float = 6.7, seed: int = 0) -> Recording:
    """The response of `truth` to speech, in white noise. ``seed`` chooses only the noise."""
    speech = np.log(speech_envelopes(90, fs=_FS))
    speech = (speech - speech.mean(axis=0)) / speech.std(axis=0)
    lagged = sliding_window_view(np.pad(speech, ((24, 0), (0, 0))), 25, axis=0)[..., ::-1]
    clean = np.einsum("stl,slt->s", lagged, np.repeat(truth().trf, _SAMPLES, axis=0))
    deviation = np.sqrt(np.mean(clean**2) / 10 ** (checks.number("snr", snr, -200, 200) / 10))
    return Recording(np.random.default_rng(seed).normal(clean, deviation), speech, _FS)


def error(responses: trf.Responses) -> float:
    """The normalised root-mean-square error of the states, which are the weights of the atoms."""
    found, true = (np.linalg.pinv(_ATOMS) @ one.trf for one in (responses, truth()))
    return float(np.linalg.norm(found - true) / np.linalg.norm(true))


def reproduce(seeds: Sequence[int]) -> Reproduction:
    """Figures 4.3 and 4.4: the errors by noise level, and the estimates at the highest."""
    figure, axes = _style.figure(3, 2, size=(9, 7.2), height_ratios=[1, 1, 1.5])
    maps, errors = {"truth": truth()}, dict[str, Floats]()
    for name, estimator in steps(estimators().items(), "estimators"):
        recordings = (simulate(snr, seed) for snr in steps(_SNRS, name) for seed in seeds)
        estimates = [estimator.fit(recording).responses(recording) for recording in recordings]
        maps[f"{name}, {_SNRS[0]} dB"] = estimates[0]
        errors[name] = np.reshape(list(map(error, estimates)), (len(_SNRS), -1)).mean(axis=1)
        axes[2, 0].plot(_SNRS, errors[name], "o-", label=name)
        axes[2, 1].plot(_TIME, estimates[-len(seeds)].trf[:, 10, 0], linewidth=1)
    for panel, (title, responses) in zip(axes[:2].flat, maps.items(), strict=True):
        heat_map(panel, responses, 0, 1.1)
        panel.set(title=title, xlabel="time (s)")
    axes[2, 0].set(xlabel="SNR (dB)", ylabel="normalised RMSE", ylim=0, xticks=_SNRS)
    axes[2, 0].legend(frameon=False)
    axes[2, 1].plot(_TIME, maps["truth"].trf[:, 10, 0], "k:")
    axes[2, 1].set(xlabel="time (s)", ylabel=f"TRF at 100 ms, {_SNRS[-1]:.1f} dB")

    rows = [
        ("signal-to-noise ratio", listed(_SNRS, "5.1f", " dB"), ""),
        ("normalised RMSE", "", ""),
    ]
    ranks = "the largest at every SNR", "between the two", "the smallest at every SNR"
    for (name, values), rank in zip(errors.items(), ranks, strict=True):
        rows.append((f"  {name}", listed(values, ".3f", ""), rank))
    return Reproduction("Miran's dissertation, chapter 4: dynamic TRFs", seeds, figure, rows)
