"""Miran et al. (2018). `harken.simulate.miran_eeg` and `miran_meg` are its simulators."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from harken import simulate
from harken._base import checks
from harken._base.checks import Floats
from harken._base.progress import steps
from harken.decoders import SparseRLS
from harken.papers._reproduction import Reproduction, draw_track, listed
from harken.plots import _style
from harken.recording import Recording
from harken.smoothers import Posterior, StateSpace
from harken.tracker import Tracker

_FS, _WINDOW, _SWITCH = 200, 0.25, 120  # the last in windows
_SETTLING = 8  # windows at the start of the tuning trial, too few to determine a model from


def eeg_tracker(marker: str = "correlation", *, as_printed: bool = False) -> Tracker:
    """The settings of section 3.1.2, with the ``"correlation"`` or the ``"l1"`` marker.

    On signals as they are, the l1 norm follows a talker's recent loudness and the fit to noise
    as much as attention. So for that marker they are standardised, unless ``as_printed``.
    """
    checks.choice("marker", marker, ["correlation", "l1"])
    decoder = SparseRLS.from_gamma(0.001, _FS, max_lag=0.4, forgetting=0.95, marker=marker)
    if marker == "l1" and not as_printed:
        decoder.set_params(standardize=True, penalty=SparseRLS().penalty)
    return Tracker(decoder, StateSpace(monotone=False))


def meg_tracker() -> Tracker:
    """The settings of the supplement's section 4.2."""
    decoder = SparseRLS.from_gamma(
        0.005, _FS, width=0.01, model="encoding", marker="m100", max_lag=0.4, forgetting=0.9167
    )
    return Tracker(decoder, StateSpace(monotone=False))


class Run(NamedTuple):
    """One trial of 60 s with a switch at 30 s. Estimates are not shifted by the built-in delay."""

    markers: Floats
    real_time: Posterior
    batch: Posterior

    @property
    def correct(self) -> Any:
        """Whether the real-time estimate favours the attended talker, in each window."""
        attended = np.arange(len(self.markers)) >= _SWITCH
        return self.real_time.probability.argmax(axis=1) == attended

    @property
    def transition_delay(self) -> float:
        """Seconds from the switch until the estimate reaches one half, or the trial ends."""
        return float(_WINDOW * np.append(self.correct[_SWITCH:], True).argmax())

    @property
    def flips_back(self) -> bool:
        """Whether it then returns to the first talker for a second or more."""
        return bool(_WINDOW * np.sum(~self.correct[_SWITCH:]) - self.transition_delay >= 1)


def run(
    tracker: Tracker, simulator: Callable[..., Recording], case: int, seed: int, null: bool = False
) -> Run:
    """Tune the priors on a separate trial of 15 s, as the paper does, and track a new one.

    For a ``null`` control, the new trial is paired with speech that it never heard.
    """
    tuning, trial = simulator(case, duration=15, seed=1000 + seed), simulator(case, seed=seed)
    smoother = tracker.smoother.clone().fit(tracker.decoder.scores(tuning)[_SETTLING:], 0)
    if null:
        trial = trial.replace(envelopes=simulator(case, seed=2000 + seed).envelopes)
    markers = tracker.decoder.scores(trial)
    return Run(markers, *(smoother.posterior(markers, causal=c) for c in (True, False)))


def reproduce_eeg(seeds: Sequence[int]) -> Reproduction:
    """Figures 4 and 5: both markers and their tracks, from the easiest case to the hardest."""
    figure, axes = _style.figure(4, 3, size=(10, 7.5), sharex=True, sharey="row")
    rows = []
    for marker, panels in zip(("correlation", "l1"), np.split(axes, 2), strict=True):
        cases = [_runs(eeg_tracker(marker), simulate.miran_eeg, case, seeds) for case in (1, 2, 3)]
        _draw(panels, cases, f"{marker} marker")
        rows += _rows(f"{marker} marker", cases, "about 2.3 s")
    for name, tracker in (
        ("l1 marker, not standardised", eeg_tracker("l1", as_printed=True)),
        ("preset miran-eeg", Tracker.preset("miran-eeg")),
    ):
        rows += _rows(name, [_runs(tracker, simulate.miran_eeg, case, seeds) for case in (1, 2, 3)])
    rows += _controls(eeg_tracker("l1"), simulate.miran_eeg, seeds, "1.9 s")
    return Reproduction("Miran et al. 2018, figures 4 and 5: simulated EEG", seeds, figure, rows)


def reproduce_meg(seeds: Sequence[int]) -> Reproduction:
    """Figure S4: the TRFs, their M100 and the tracks, for a strong and a weak effect."""
    figure, axes = _style.figure(4, 2, size=(9, 7.5), sharex=True, sharey="row")
    decoder = meg_tracker().decoder
    assert isinstance(decoder, SparseRLS)
    for case, panels in enumerate(axes[:2].T, 1):
        trfs = decoder.coefficients(simulate.miran_meg(case, seed=seeds[0])).values
        limit = np.quantile(np.abs(trfs), 0.995)
        for talker, panel in enumerate(panels):
            image = panel.imshow(trfs[:, talker, :, 0].T, "RdBu_r", aspect="auto", origin="lower")
            image.set(extent=(0, 60, 0, 400), clim=(-limit, limit))
            panel.set(title=f"case {case}: TRF of talker {talker}", ylabel="lag (ms)")
    paper, preset = (
        [_runs(tracker, simulate.miran_meg, case, seeds) for case in (1, 2)]
        for tracker in (meg_tracker(), Tracker.preset("miran-meg"))
    )
    _draw(axes[2:], paper, "M100 marker")
    rows = _rows("M100 marker", paper, "not given") + _rows("preset miran-meg", preset)
    rows += _controls(meg_tracker(), simulate.miran_meg, seeds, "1.5 s")
    return Reproduction("Miran et al. 2018, figure S4: simulated MEG", seeds, figure, rows)


def _runs(
    tracker: Tracker, simulator: Any, case: int, seeds: Sequence[int], null: bool = False
) -> list[Run]:
    return [run(tracker, simulator, case, seed, null) for seed in steps(seeds, f"case {case}")]


def _accuracy(cases: list[list[Run]]) -> str:
    return listed(100 * float(np.mean([one.correct for one in runs])) for runs in cases)


def _rows(name: str, cases: list[list[Run]], delay: str = "") -> list[tuple[str, str, str]]:
    easiest = cases[0]
    mean_delay = np.mean([one.transition_delay for one in easiest])
    flips = sum(one.flips_back for one in easiest)
    return [
        (f"{name}: accuracy by case", _accuracy(cases), delay and "falls from case to case"),
        ("  transition delay in case 1", f"{mean_delay:.1f} s", delay),
        ("  trials of case 1 that flip back", f"{flips} of {len(easiest)}", ""),
    ]


def _controls(
    tracker: Tracker, simulator: Any, seeds: Sequence[int], delay: str
) -> list[tuple[str, str, str]]:
    latency = tracker.track(simulator(duration=2)).latency
    null = _runs(tracker, simulator, 1, seeds, null=True)
    return [
        ("built-in delay", f"{latency:.1f} s", delay),
        ("null control: accuracy on other speech", _accuracy([null]), ""),
    ]


def _draw(axes: Any, cases: list[list[Run]], marker: str) -> None:
    for case, ((upper, lower), (first, *_)) in enumerate(zip(axes.T, cases, strict=True), 1):
        time = _WINDOW * np.arange(1.0, len(first.markers) + 1, dtype=np.float64)
        upper.plot(time, first.markers, ".", markersize=2.5, label=["talker 0", "talker 1"])
        upper.set(title=f"case {case}: {marker}", xlim=(0, 60))
        lower.set_prop_cycle(color=_style.COLOURS[2:])
        draw_track(lower, time, first.real_time, "real time")
        draw_track(lower, time, first.batch, "batch")
        lower.plot(time, time <= _WINDOW * _SWITCH, ":", color=_style.GREY, label="truth")
        lower.set_xlabel("time (s)")
    axes[0, 0].set_ylim(0, 1.4 * np.quantile(cases[0][0].markers, 0.98))
    for panel in axes.flat:
        panel.label_outer()
    axes[0, 0].legend(frameon=False, fontsize="small", ncols=2, markerscale=3, loc="upper center")
    axes[1, 0].legend(frameon=False, fontsize="small", loc="lower left")
