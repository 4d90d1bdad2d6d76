"""Estimate the response to speech (the TRF), static or as it changes over time.

  ridge      the field's forward model for each listener, and their grand average
  likelihood what the likelihood decoder responds to, likewise
  static     one sparse TRF per channel for the attended talker, and one for the ignored
  mixture    each talker's TRF over time, from a model with Gaussian-mixture process noise
  gaussian   the same with Gaussian process noise
  rls        each talker's TRF over time, by ridge recursive least squares

With ridge and likelihood, each folder or .mat file is a listener, and .npz files are the trials of
one listener for each folder that they are in. The other methods take one listener.

examples:
  harken trf study/* --method ridge --out trf.csv --plot trf.svg --evoked trf-ave.fif
  harken trf listener/ --method mixture --out trf.csv --plot trf.png
"""

from __future__ import annotations

import warnings
from argparse import ArgumentParser, Namespace
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

import harken
from harken._base import checks, files
from harken._base.channels import listed
from harken._base.checks import InputError
from harken.cli._options import comma_separated, settings_for
from harken.cli._progress import progress, working
from harken.cli._text import printable

if TYPE_CHECKING:
    from harken.recording import Recording
    from harken.trf import Responses, RidgeTRF, ScalpResponse

T = TypeVar("T")

GRAND_AVERAGE = "grand average"
HEADER = ("listener", "feature", "band", "channel", "lag", "attended", "ignored")
_DYNAMIC = ("duration", "window", "channel", "trial")
_ON_THE_SCALP = ("duration", "attended", "montage", "show", "evoked")
_OPTIONS = {
    "ridge": (*_ON_THE_SCALP, "min_lag", "features", "penalty", "highpass", "correlations"),
    "likelihood": _ON_THE_SCALP,
    "static": ("duration", "attended", "early"),
    "mixture": (*_DYNAMIC, "components"),
    "gaussian": _DYNAMIC,
    "rls": _DYNAMIC,
}


def configure(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("data", nargs="+", metavar="DATA", help="recordings: files or folders")
    add("--method", choices=list(_OPTIONS), default="static", help="default: static")
    add("--out", required=True, metavar="CSV", help="the table to write")
    add("--plot", metavar="FILE", help="a figure to write (.png, .svg or .pdf)")
    add(
        "--duration",
        type=float,
        metavar="S",
        help="the longest lag (default: 0.3 over time, likelihood 0.4, others 0.5)",
    )
    add("--attended", type=int, metavar="N", help="the attended talker, in place of the labels")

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
        help="envelope (default), onsets, or your own",
    )
    add("--penalty", type=float, help="default: cross-validated, and one for all listeners")
    add("--highpass", type=float, metavar="HZ", help="against drift; 0 for none (default: 0.5)")
    add("--correlations", metavar="CSV", help="a table of each channel's held-out correlation")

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
    files.check_results(
        [args.out, args.plot, args.evoked, args.correlations], [*args.data, args.montage]
    )
    if args.plot:
        from harken.plots import _style

        _style.check_path(args.plot)

    listeners = _listeners(args.data)
    if args.method in ("ridge", "likelihood"):
        _on_the_scalp(args, listeners)
        return
    if len(listeners) > 1:
        checks.warn(
            f"--method {args.method} pools {listed(list(listeners))} as one listener; "
            "--method ridge fits each and averages them"
        )
    recordings = [recording for path in args.data for recording in harken.load(path)]
    (_static if args.method == "static" else _dynamic)(args, recordings, **settings)


def _listeners(data: Sequence[str]) -> dict[str, list[Path]]:
    """Group the files or folders by listener, under each one's name."""
    found = defaultdict(list)
    for path in (Path(name).resolve() for name in data):
        found[path.parent if path.suffix.lower() == ".npz" else path].append(path)
    short = {place: place.name.removesuffix(".mat") for place in found}
    counts = Counter([*short.values(), GRAND_AVERAGE])
    return {
        short[place] if counts[short[place]] == 1 else str(place): paths
        for place, paths in found.items()
    }


def _on_the_scalp(args: Namespace, paths: Mapping[str, list[Path]]) -> None:
    """Fit each listener by the ridge or likelihood method, and average them."""
    if args.evoked and not args.evoked.endswith(("-ave.fif", "_ave.fif")):
        raise InputError(f"--evoked must end in -ave.fif, as MNE expects, found {args.evoked}")
    models = _ridge(args, paths) if args.method == "ridge" else {}
    # For each feature and band, every listener's response.
    responses: dict[tuple[str, int], dict[str, ScalpResponse]] = defaultdict(dict)
    if models:
        for name, model in models.items():
            for feature, bands in Counter(model.columns_).items():
                for band in range(bands):
                    responses[feature, band][name] = model.response(feature, band)
        shown = [model.response() for model in models.values()]
    else:
        responses["envelope", 0] = _each(args, paths, lambda data: _likelihood(args, data))
        shown = list(responses["envelope", 0].values())

    # All that can be refused comes before the first file is written.
    average = harken.trf.grand_average(shown)
    if args.montage:
        average = average.with_montage(args.montage)
    talkers = ["attended"] if average.ignored is None else ["attended", "ignored"]
    evoked = [average.to_evoked(talker) for talker in talkers] if args.evoked else []
    if args.plot:
        from harken.plots import _style, scalp

        _style.save(scalp.plot_response(average, args.show), args.plot)
    _write_responses(args.out, responses)
    if evoked:
        import mne

        with files.atomic(args.evoked) as draft:
            mne.write_evokeds(draft, evoked, overwrite=True, verbose="error")
    _report_correlations(args.correlations, models)
    print(f"wrote {args.out}: {len(paths)} listener(s), {len(average.channels)} channels")


def _each(
    args: Namespace, paths: Mapping[str, list[Path]], fit: Callable[[list[Recording]], T]
) -> dict[str, T]:
    """Fit each listener, one in memory at a time, and name them in any warning or error."""
    fitted = {}
    for name in progress(paths, what="fitting", unit="listener"):
        try:
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always", checks.DataWarning)
                recordings = [recording for path in paths[name] for recording in harken.load(path)]
                if args.attended is not None:
                    recordings = [r.replace(attended=args.attended) for r in recordings]
                fitted[name] = fit(recordings)
        except InputError as error:
            raise InputError(f"{name}: {error}") from error
        for message in dict.fromkeys(str(warning.message) for warning in caught):
            checks.warn(f"{name}: {message}")
    return fitted


def _ridge(args: Namespace, paths: Mapping[str, list[Path]]) -> dict[str, RidgeTRF]:
    """Fit ridge TRFs. A penalty shrinks the response, so listeners that are averaged share one."""
    lags = {} if args.duration is None else {"max_lag": args.duration}
    model = harken.trf.RidgeTRF(**settings_for(harken.trf.RidgeTRF, args), **lags)
    own = _each(args, paths, lambda data: model.clone().fit(data))
    if args.penalty is not None or len(own) == 1:
        return own
    searched: list[Any] = list(own.values())
    explained = np.mean([one.explained_ for one in searched], axis=0)
    penalty = float(searched[0].penalties_[explained.argmax()])
    with checks.silenced():  # the warnings were given already
        shared = _each(args, paths, lambda data: model.clone(penalty=penalty).fit(data))
    for name, one in shared.items():
        one.correlation_ = own[name].correlation_  # every fold had a say in the shared penalty
    return shared


def _likelihood(args: Namespace, recordings: list[Recording]) -> ScalpResponse:
    lags: dict[str, Any] = {} if args.duration is None else {"lags": args.duration}
    return harken.trf.decoder_response(
        harken.decoders.Likelihood(**lags).fit(recordings), recordings
    )


def _write_responses(
    path: str, responses: Mapping[tuple[str, int], dict[str, ScalpResponse]]
) -> None:
    def rows() -> Iterator[list[object]]:
        for (feature, band), each in responses.items():
            mean = {GRAND_AVERAGE: harken.trf.grand_average(each.values())} if len(each) > 1 else {}
            for name, one in (each | mean).items():
                absent = np.full_like(one.attended, np.nan)
                ignored = absent if one.ignored is None else one.ignored
                errors = absent if one.ignored is None else one.error("ignored")
                values = np.stack([one.attended, ignored, one.error(), errors], axis=2)
                for column, channel in enumerate(one.channels):
                    for lag, cells in zip(one.lags, values[:, column], strict=True):
                        yield [name, feature, band, channel, lag, *map(_cell, cells)]

    files.write_csv(path, (*HEADER, "attended_error", "ignored_error"), rows())


def _report_correlations(path: str | None, models: Mapping[str, RidgeTRF]) -> None:
    rows = []
    for name, model in models.items():
        if model.correlation_ is None:
            checks.warn(f"{name} is too short for a held-out correlation")
            continue
        channels, found = model.response().channels, model.correlation_
        rows += [(name, channel, _cell(r)) for channel, r in zip(channels, found, strict=True)]
        print(
            printable(
                f"{name}: held-out r {np.nanmean(found):.3f}, and {np.nanmax(found):.3f} at "
                f"{channels[np.nanargmax(found)]}; penalty {model.penalty_:.3g}"
            )
        )
    if path:
        files.write_csv(path, ("listener", "channel", "correlation"), rows)


def _cell(value: float) -> float | str:
    return "" if np.isnan(value) else value


def _static(
    args: Namespace, recordings: list[Recording], attended: int | None = None, **settings: Any
) -> None:
    if attended is not None:
        recordings = [recording.replace(attended=attended) for recording in recordings]
    if not any(recording.labelled or recording.n_talkers == 1 for recording in recordings):
        raise InputError(
            "a static TRF needs the attended talker, found no labels in DATA: give --attended, or "
            "use --method mixture"
        )
    settings.setdefault("early", None)
    with working("fitting"):
        model = harken.decoders.StaticTRF(**settings).fit(recordings)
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
    with working("fitting"):
        model.fit(recordings)
    results = list(map(model.responses, progress(recordings, what="estimating", unit="recording")))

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
    peaks = (*responses.m50(), *responses.m100())
    for window, time in enumerate(responses.time):
        for talker, trf in enumerate(responses.trf[window].T):
            yield name, time, talker, *(peak[window, talker] for peak in peaks), *trf


def _channel(text: str) -> int | str:
    return int(text) if text.isdecimal() else text
