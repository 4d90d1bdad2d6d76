"""A page that shows a recorded run on one time axis, and plays it before and after."""

import base64
import io
from collections.abc import Mapping
from typing import Any, TypeAlias

import jinja2
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from harken._base.checks import Floats
from harken.io.shared import Run
from harken.plots import _style

_LEFT, _RIGHT = 0.08, 0.88  # of the axes, as shares of the picture's width; the cursor needs them
_POINTS = 1500  # along the time axis
_LISTED = ("trial", "attend", "answer", "effort", "bypass", "attenuation")
_BESIDE = {"loc": "center left", "bbox_to_anchor": (1, 0.5), "frameon": False, "handlelength": 1}

Curve: TypeAlias = tuple[Floats, Floats]  # times on the session's clock, and (times, talkers)


def render(run: Run, curves: list[Curve], sounds: Mapping[str, str], note: str) -> str:
    """``curves`` are of p, followed and gain, if any. ``sounds`` names files by their caption."""
    blocks = run.entries("audio")
    ends = np.cumsum([block.value for block in blocks]) / run.about["audio"]["fs"]
    stamps = [block.time for block in blocks]
    stamps.append(stamps[-1] + blocks[-1].value / run.about["audio"]["fs"])

    def seconds(times: Any) -> Any:
        """Into the sound's files, whose clock drifts against that of the stamps."""
        return np.interp(times, stamps, np.append(0, ends))

    image = io.BytesIO()
    _draw(run, curves, seconds, ends[-1]).savefig(image, format="png", dpi=150)
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("harken", "live"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
    )
    return environment.get_template("session_page.html").render(
        title=f"{run.folder.resolve().parents[2].name}, run {run.number}",
        about=run.about,
        note=note,
        sounds=sounds,
        image=base64.b64encode(image.getvalue()).decode(),
        axis={"left": _LEFT, "right": _RIGHT, "duration": ends[-1]},
        events=[
            (seconds(time), what, _words(value)) for time, what, value in run.entries(*_LISTED)
        ],
    )


def _words(value: Any) -> str:
    if isinstance(value, bool):
        return "on" if value else "off"
    return ": ".join(map(str, value.values())) if isinstance(value, dict) else str(value)


def _draw(run: Run, curves: list[Curve], seconds: Any, duration: float) -> Figure:
    figure, axes = _style.figure(5, size=(10, 6), sharex=True, height_ratios=[1, 3, 3, 4, 4])
    figure.set_layout_engine(None)
    figure.subplots_adjust(_LEFT, 0.08, _RIGHT, 0.95, hspace=0.2)
    cues, speech, eeg, belief, gain = axes[:, 0]
    times, neural, envelopes = run.prepared()
    times = seconds(times)
    _draw_cues(cues, run, seconds)
    # A separator's idle outputs would hide the gains of those who are not turned down.
    heard = [talker for talker, envelope in enumerate(envelopes.T) if envelope.any()]
    for talker in heard:
        colour, level = _style.colour(talker), _binned(times, envelopes[:, talker], duration)
        speech.plot(*level, color=colour, linewidth=0.8, label=f"talker {talker}")
        if curves:
            probability, followed, gains = ((seconds(t), rows[:, talker]) for t, rows in curves)
            belief.plot(*followed, color=colour)
            belief.plot(*probability, color=colour, linestyle=":", linewidth=1)
            gain.plot(gains[0], 20 * np.log10(gains[1]), color=colour)
    if heard:
        speech.legend(**_BESIDE)
    if belief.lines:
        belief.legend(["all cues", "EEG alone"], **_BESIDE)
    speech.set(ylabel="speech", yticks=[])
    rms = np.sqrt(np.ma.masked_invalid(neural**2).mean(axis=1).filled(np.nan))
    eeg.plot(*_binned(times, rms, duration), color=_style.GREY, linewidth=0.8)
    eeg.set(ylabel="neural level", yticks=[], ylim=(0, None))
    belief.set(ylabel="probability", ylim=(-0.03, 1.03))
    gain.set(ylabel="gain (dB)", xlabel="time (s)", xlim=(0, duration))
    figure.align_ylabels()
    return figure


def _draw_cues(axes: Axes, run: Run, seconds: Any) -> None:
    for start, end, labels in run.trials():
        turns = [cue for cue in run.entries("attend") if start <= cue.time < end]
        for cue, until in zip(turns, [*(cue.time for cue in turns[1:]), end], strict=False):
            axes.axvspan(seconds(cue.time), seconds(until), color=_style.colour(cue.value), lw=0)
        if condition := labels.get("condition"):
            axes.text(seconds((start + end) / 2), 1.15, _style.plain(condition), ha="center")
    if pushed := [entry for entry in run.entries("evidence") if np.ptp(entry.value) > 0]:
        favoured = [_style.colour(int(np.argmax(entry.value))) for entry in pushed]
        axes.vlines(seconds([entry.time for entry in pushed]), 0, 0.5, favoured, linewidth=0.8)
    axes.set(ylabel="cue", yticks=[], ylim=(0, 1))


def _binned(times: Floats, values: Floats, duration: float) -> tuple[Floats, Floats]:
    """Average down to what the picture can show. A stretch without data stays empty."""
    edges = np.linspace(0, duration, min(_POINTS, int(10 * duration)) + 2)
    with np.errstate(invalid="ignore"):
        known = np.isfinite(values)
        sums = np.histogram(times[known], edges, weights=values[known])[0]
        return (edges[1:] + edges[:-1]) / 2, sums / np.histogram(times[known], edges)[0]
