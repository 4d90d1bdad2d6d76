"""The manual's pictures of a simulated listener.

usage: python -m bench.papers.manual_figures

`harken demo` draws conversations.png and track.png, and report.png is the top of its page.
"""

import warnings

import numpy as np

import harken
from bench.harness import FIGURES
from harken.plots import _style
from harken.plots.track import plot_track


def how_it_works(tracker: harken.Tracker) -> None:
    recording = harken.simulate.listener(60.0, (30.0,), seed=22, snr=-18)
    track = tracker.track(recording)
    gains = 20 * np.log10(harken.Gains().apply(track))
    time = np.arange(len(recording.neural)) / recording.fs
    figure, axes = _style.figure(5, 1, size=(8, 7), sharex=True)
    speech, eeg, scores, probability, gain = axes[:, 0]
    for talker in range(2):
        envelope, colour = recording.envelopes[:, talker], _style.colour(talker)
        speech.plot(time, envelope / envelope.max() - 1.1 * talker, color=colour, lw=0.5)
        probability.plot(track.time, track.probability[:, talker], color=colour)
        gain.plot(track.time, gains[:, talker], color=colour)
    eeg.plot(time, recording.neural[:, :4] / recording.neural.std() + [0, 6, 12, 18], "0.3", lw=0.4)
    lead = np.asarray(track.scores) @ [1, -1]
    colours = [_style.colour(int(value < 0)) for value in lead]
    scores.bar(track.time, lead, width=0.25, color=colours)
    titles = (
        "1. Each talker's loudness, or envelope",
        "2. The EEG. The listener follows blue, and from 30 s orange",
        "3. Whose speech explains each quarter of a second better",
        "4. That evidence, added up over time",
        "5. The gain of each talker",
    )
    for panel, title in zip(axes[:, 0], titles, strict=True):
        panel.set_title(title, loc="left", fontsize=10)
        panel.axvline(30, color=_style.GREY, linestyle=":", linewidth=0.8)
        panel.margins(x=0)
    for panel in speech, eeg, scores:
        panel.set_yticks([])
    probability.set_ylabel("probability")
    gain.set(ylabel="dB", xlabel="time (s)")
    _style.save(figure, FIGURES / "how-it-works.png")


def troubles(tracker: harken.Tracker) -> None:
    options = {"duration": 200.0, "switches": (25.0, 140.0), "seed": 5}
    recording = harken.simulate.listener(snr=-17, **options)  # type: ignore[arg-type]
    nobody = harken.simulate.listener(snr=-np.inf, **options)  # type: ignore[arg-type]
    neural, labels, fs = np.roll(recording.neural, 6, axis=0), recording.labels.copy(), 64
    neural[50 * fs : 100 * fs], labels[50 * fs : 100 * fs] = nobody.neural[50 * fs : 100 * fs], -1
    neural[120 * fs : 155 * fs, :3] += (
        30 * neural.std() * np.random.default_rng(0).normal(size=(35 * fs, 3))
    )
    neural[170 * fs : 185 * fs] = np.nan
    recording = recording.replace(neural=neural, attended=labels)
    title = "EEG 94 ms late. Follows nobody at 50-100 s, noisy at 120-155 s, no data at 170-185 s"
    figure = plot_track(tracker.track(recording), recording)
    figure.suptitle(title, fontsize=10)
    _style.save(figure, FIGURES / "wearing.png")


def main() -> None:
    warnings.simplefilter("ignore")
    tracker = harken.Tracker.preset("adaptive").fit(harken.simulate.trials(6, snr=-18))
    how_it_works(tracker)
    troubles(tracker)


if __name__ == "__main__":
    main()
