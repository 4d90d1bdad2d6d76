"""Estimate the response to speech (the TRF), static or as it changes over time.

  ridge      the field's forward model for each listener, and their grand average
  likelihood what the likelihood decoder responds to, likewise
  static     one sparse TRF per channel for the attended talker, and one for the ignored
  mixture    each talker's TRF over time, from a model with Gaussian-mixture process noise
  gaussian   the same with Gaussian process noise
  rls        each talker's TRF over time, by ridge recursive least squares

Each folder or .mat file is a listener, and .npz files are the trials of one listener for each
folder that they are in. Only ridge and likelihood take several listeners.

examples:
  harken trf study --out trf.csv --plot trf.svg --results trf
  harken trf listener --method mixture --out trf.csv --plot trf.png
"""

from __future__ import annotations

from argparse import ArgumentParser, BooleanOptionalAction, Namespace
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import harken
from harken._base import checks, files
from harken._base.channels import listed
from harken._base.checks import InputError
from harken._base.progress import steps
from harken.cli._options import comma_separated

if TYPE_CHECKING:
    from harken.recording import Recording
    from harken.trf import Responses

_DYNAMIC = ("duration", "window", "channel", "trial")
_ON_THE_SCALP = ("duration", "attended", "montage", "show", "evoked")
_RIDGE = ("min_lag", "features", "penalty", "highpass", "correlations", "results", "keep_delays")
_OPTIONS = {
    "ridge": (*_ON_THE_SCALP, *_RIDGE),
    "likelihood": _ON_THE_SCALP,
    "static": ("duration", "attended", "early"),
    "mixture": (*_DYNAMIC, "components"),
    "gaussian": _DYNAMIC,
    "rls": _DYNAMIC,
}


def configure(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("data", nargs="+", metavar="DATA", help="recordings: files or folders")
    add("--method", choices=list(_OPTIONS), default="ridge", help="default: ridge")
    add("--out", required=True, metavar="CSV", help="the table to write")
    add("--plot", metavar="FILE", help="a figure to write (.png, .svg or .pdf)")
    add(
        "--duration",
        type=float,
        metavar="S",
        help="the longest lag (default: 0.3 over time, likelihood 0.4, others 0.5)",
    )
    add("--attended", type=int, metavar="N", help="the attended talker, in place of the labels")
    add(
        "--remove-leakage",
        action=BooleanOptionalAction,
        default=True,
        help="project out sound that leaks into the electrodes (default: on)",
    )

    add = parser.add_argument_group("ridge and likelihood").add_argument
    add(
        "--montage",
        metavar="NAME",
        help="positions: a montage of MNE, or a file (default: by name)",
    )
    add(
        "--show",
        type=comma_separated,
        metavar="A,B",
        help="channels to plot (default: fronto-central)",
    )
    add("--evoked", metavar="FILE", help="the grand average for MNE, as NAME-ave.fif")

    add = parser.add_argument_group("ridge").add_argument
    add("--min-lag", type=float, metavar="S", help="the earliest lag (default: -0.1)")
    add(
        "--features",
        type=comma_separated,
        metavar="A,B",
        help="envelope (default), onsets, spectrogram, band_onsets, words, or your own",
    )
    add(
        "--penalty",
        type=_penalty,
        metavar="X",
        help="for all features, or each as NAME=X,NAME=X (default: 0.1)",
    )
    add("--highpass", type=float, metavar="HZ", help="against drift; 0 for none (default: 0.5)")
    add("--correlations", metavar="CSV", help="a table of each channel's held-out correlation")
    add(
        "--results",
        type=Path,
        metavar="FOLDER",
        help="cluster tests, peaks, predictions and Evokeds, by condition, factor and covariate",
    )
    add(
        "--keep-delays",
        action="store_true",
        default=None,
        help="with --results, do not correct a delay that some conditions clearly have",
    )

    add = parser.add_argument_group("static").add_argument
    add(
        "--early",
        type=float,
        metavar="S",
        help="take the attended TRF up to this lag as the ignored",
    )

    add = parser.add_argument_group("over time").add_argument
    add("--window", type=float, metavar="S", help="time between estimates (default: 0.4)")
    add("--channel", type=_channel, help="name or number (default: the best-predicted component)")
    add("--components", type=int, nargs="+", metavar="M", help="for AIC to try (default: 1 2 3 4)")
    add("--trial", type=int, metavar="N", help="the recording to plot, counted from 0 (default: 0)")


def run(args: Namespace) -> None:
    known = sorted({name for names in _OPTIONS.values() for name in names})
    settings = {name: getattr(args, name) for name in known if getattr(args, name) is not None}
    for name in settings:
        if name not in _OPTIONS[args.method]:
            raise InputError(f"--{name.replace('_', '-')} does not apply to --method {args.method}")
    outputs = [args.out, args.plot, args.evoked, args.correlations]
    outputs.append(args.results and args.results / "clusters.csv")
    files.check_results(outputs, [*args.data, args.montage])
    if args.plot:
        from harken.plots import _style

        _style.check_path(args.plot)

    from harken.cli._trf_scalp import load_listener, on_the_scalp

    listeners = _listeners(args.data)
    if args.method in ("ridge", "likelihood"):
        on_the_scalp(args, listeners)
        return
    if len(listeners) > 1:
        raise InputError(
            f"--method {args.method} takes one listener, found {listed(list(listeners))}; "
            "--method ridge fits each and averages them"
        )
    (sources,) = listeners.values()
    settings["remove_leakage"] = args.remove_leakage
    recordings = load_listener(args, sources)
    (_static if args.method == "static" else _dynamic)(args, recordings, **settings)


def _listeners(data: Sequence[str]) -> dict[str, list[Path | Recording]]:
    """Group the files or folders by listener, under each one's name."""
    from harken.io.shared import listeners_in
    from harken.trf._study import GRAND_AVERAGE

    if len(data) == 1 and (public := harken.datasets.by_name(data[0])):
        return {name: list(recordings) for name, recordings in public.items()}
    found: dict[Path, list[Path | Recording]] = defaultdict(list)
    for path in (path for name in data for path in listeners_in(Path(name).resolve())):
        found[path.parent if path.suffix.lower() == ".npz" else path].append(path)
    short = {place: place.name.removesuffix(".mat") for place in found}
    counts = Counter([*short.values(), GRAND_AVERAGE])
    return {
        short[place] if counts[short[place]] == 1 else str(place): paths
        for place, paths in found.items()
    }


def _static(args: Namespace, recordings: list[Recording], **settings: Any) -> None:
    from harken.cli._trf_scalp import check_labels

    settings.pop("attended", None)  # the recordings have it
    if not any(recording.labelled or recording.n_talkers == 1 for recording in recordings):
        raise InputError(
            "a static TRF needs the attended talker, found no labels in DATA: give --attended, or "
            "use --method mixture"
        )
    settings.setdefault("early", None)
    model = harken.decoders.StaticTRF(**settings).fit(recordings)
    check_labels(recordings)
    rows = (
        (name, lag, model.attended_[row, column], model.ignored_[row, column])
        for column, name in enumerate(model.channels_ or range(model.n_channels_))
        for row, lag in enumerate(model.lags_)
    )
    files.write_csv(args.out, ("channel", "lag", "attended", "ignored"), rows)
    if args.plot:
        from harken.plots import _style, static_trf

        _style.save(static_trf.plot_static_trf(model), args.plot)
    print(f"wrote {args.out}: {model.n_channels_} channels, penalty {model.penalty_:.3g}")


def _dynamic(args: Namespace, recordings: list[Recording], trial: int = 0, **settings: Any) -> None:
    checks.integer("--trial", trial, 0, len(recordings) - 1)
    if "duration" in settings:  # the table holds the M100
        checks.number("--duration", settings["duration"], 0.12)
    if args.method == "gaussian":
        settings["components"] = 1
    model = (harken.trf.RecursiveTRF if args.method == "rls" else harken.trf.DynamicTRF)(**settings)
    model.fit(recordings)
    results = list(map(model.responses, steps(recordings, "estimating")))

    header = ["recording", "time", "talker", "m50", "m50_latency", "m100", "m100_latency"]
    header += [f"lag_{lag:g}" for lag in model.lags_]
    names = (recording.name or index for index, recording in enumerate(recordings))
    rows = (row for pair in zip(names, results, strict=True) for row in _rows(*pair))
    files.write_csv(args.out, header, rows)
    if args.plot:
        from harken.plots import _style, dynamic_trf

        _style.save(dynamic_trf.plot_dynamic_trf(results[trial], recordings[trial]), args.plot)
    if isinstance(model, harken.trf.RecursiveTRF):
        chosen = f"penalty {model.penalty_:.3g}"
    else:
        chosen = f"components {len(model.model_.dynamics_.process_noise)}"
        chosen += "" if model.model_.converged_ else " (EM had not converged)"
    print(f"wrote {args.out}: {sum(len(result.time) for result in results)} windows, {chosen}")


def _rows(name: str | int, responses: Responses) -> Iterator[tuple[object, ...]]:
    import numpy as np

    values = np.dstack([*responses.m50(), *responses.m100(), responses.trf.swapaxes(1, 2)])
    for time, by_talker in zip(responses.time.tolist(), values.tolist(), strict=True):
        for talker, row in enumerate(by_talker):
            yield name, time, talker, *row


def _penalty(text: str) -> float | dict[str, float]:
    if "=" not in text:
        return float(text)
    return {
        name: float(value) for name, value in (part.split("=") for part in comma_separated(text))
    }


def _channel(text: str) -> int | str:
    return int(text) if text.isdecimal() else text
