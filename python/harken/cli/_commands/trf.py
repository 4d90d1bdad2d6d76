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

from argparse import ArgumentParser, BooleanOptionalAction, Namespace
from pathlib import Path

from harken._base import files
from harken._base.checks import InputError
from harken.cli._options import comma_separated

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

    from harken.cli._trf_fits import fit_and_write  # slow to load

    fit_and_write(args, settings)


def _penalty(text: str) -> float | dict[str, float]:
    if "=" not in text:
        return float(text)
    pairs = (part.split("=") for part in comma_separated(text))
    return {name: float(value) for name, value in pairs}


def _channel(text: str) -> int | str:
    return int(text) if text.isdecimal() else text
