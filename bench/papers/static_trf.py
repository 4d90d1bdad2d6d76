"""How well the static TRF predicts held-out EEG of the DTU listeners, beside mTRFpy's ridge."""

import warnings

import numpy as np
from mtrf.model import TRF

import harken
from bench import harness
from harken._base.checks import DataWarning, Floats
from harken._fitting import folds
from harken._fitting.electrodes import NOISY
from harken.decoders import StaticTRF
from harken.plots import _style
from harken.plots.static_trf import plot_static_trf

RIDGES = np.logspace(-2, 3, 11)
ONE_CHANNEL = slice(47, 48)


def ours(training: list[harken.Recording], passage: Floats) -> Floats:
    decoder = StaticTRF().fit(training)
    silence = np.zeros((len(passage), decoder.n_channels_))
    return decoder.predict(harken.Recording(silence, passage, decoder.fs_))


def ridge(training: list[harken.Recording], passage: Floats) -> Floats:
    """mTRFpy validates across trials, so the repeats of each stretch are averaged into one."""
    groups = folds.groups(training)
    heard = [group[0].envelopes[:, [group[0].attended]] for group in groups]
    mean, deviation = np.concatenate(heard).mean(), np.concatenate(heard).std()
    responses = [np.mean([recording.neural for recording in group], axis=0) for group in groups]
    stimuli = [(envelope - mean) / deviation for envelope in heard]
    model = TRF(direction=1)
    model.train(stimuli, responses, int(training[0].fs), 0, 0.5, RIDGES, verbose=False)
    return model.predict([(passage[:, None] - mean) / deviation])[0]


def unheard(training: list[harken.Recording], passage: Floats) -> Floats:
    """The null control: fitted to the talker whom the listener never heard."""
    return ours([r.replace(attended=1 - r.attended) for r in training], passage)


def correlation(predicted: Floats, measured: Floats) -> float:
    """Pearson's r of (samples, channels) with each of (trials, samples, channels), averaged.
    A channel without a prediction counts as 0."""
    p, m = predicted - predicted.mean(0), measured - measured.mean(1, keepdims=True)
    norms = np.sqrt((p**2).sum(0) * (m**2).sum(1))
    return float(np.mean((p * m).sum(1) / np.where(norms > 0, norms, np.inf)))


def sound(listener: list) -> list:
    """Without a noisy electrode, to which harken fits no response. One listener has one."""
    levels = np.median([neural.std(axis=0) for neural, _, _ in listener], axis=0)
    kept = levels < NOISY * np.median(levels)
    return [(neural[:, kept], speech, attended) for neural, speech, attended in listener]


def held_out(listener: list, channels: slice, methods: tuple = (ours, ridge, unheard)) -> Floats:
    dtu = harness.dtu()
    listener = [(neural[:, channels], speech, attended) for neural, speech, attended in listener]
    measured, passage = np.array([trial[0] for trial in listener]), listener[0][1][:, 0]
    results = []
    for fold in range(dtu.FOLDS):
        training = dtu.training(listener, fold)
        test = slice(fold * dtu.SEGMENT, (fold + 1) * dtu.SEGMENT)
        predictions = (method(training, passage) for method in methods)
        results.append([correlation(p[test], measured[:, test]) for p in predictions])
    return np.mean(results, axis=0)


def main() -> None:
    warnings.simplefilter("ignore", DataWarning)  # the null control is meant to predict nothing
    dtu = harness.dtu()
    print("| listener | harken | mTRFpy | null | harken, one | mTRFpy, one | null, one |")
    print("| --- " * 7 + "|")
    table = {}
    for path in dtu.listeners():
        listener = sound(dtu.trials(path))
        table[path.stem] = np.r_[held_out(listener, slice(None)), held_out(listener, ONE_CHANNEL)]
    for name, row in (table | {"mean": np.mean(list(table.values()), axis=0)}).items():
        print(f"| {name} |", " | ".join(f"{r:.4f}" for r in row), "|")

    first = dtu.trials(dtu.listeners()[0])
    decoder = StaticTRF().fit(harken.Recording(x, s, dtu.FS, a, group=0) for x, s, a in first)
    _style.save(plot_static_trf(decoder), harness.FIGURES / "static-trf.png")


if __name__ == "__main__":
    main()
