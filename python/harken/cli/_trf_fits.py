"""``harken trf`` at work: finds the listeners, fits each by one method, and writes the tables."""

import warnings
from argparse import Namespace
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

import harken
from harken._base import checks, files
from harken._base.channels import listed
from harken._base.checks import InputError
from harken._base.montage import import_mne, locate
from harken._base.progress import steps
from harken._fitting.copies import copied_listeners, neural_digests
from harken.cli._options import settings_for
from harken.cli._text import printable
from harken.decoders import Likelihood
from harken.decoders._findings import labels_seem_swapped
from harken.io.shared import listeners_in
from harken.recording import Recording
from harken.trf import RidgeTRF, ScalpResponse
from harken.trf._scalp import write_evokeds
from harken.trf._study import ALL, GRAND_AVERAGE, Listener, fit_listener, with_average

T = TypeVar("T")
Sources = list[Path | Recording]  # of one listener

HEADER = ("listener", "feature", "band", "channel", "lag", "attended", "ignored")


def fit_and_write(args: Namespace, settings: dict[str, Any]) -> None:
    """``settings`` are the options of the method that were given."""
    listeners = _listeners(args.data)
    if args.method in ("ridge", "likelihood"):
        _on_the_scalp(args, listeners)
        return
    if len(listeners) > 1:
        raise InputError(
            f"--method {args.method} takes one listener, found {listed(list(listeners))}; "
            "--method ridge fits each and averages them"
        )
    settings["remove_leakage"] = args.remove_leakage
    recordings = _load_listener(args, *listeners.values())
    (_static if args.method == "static" else _dynamic)(args, recordings, **settings)


def _listeners(data: Sequence[str]) -> dict[str, Sources]:
    """Group the files or folders by listener, under each one's name."""
    if len(data) == 1 and (public := harken.datasets.by_name(data[0])):
        return {name: list(recordings) for name, recordings in public.items()}
    found: dict[Path, Sources] = defaultdict(list)
    for path in (path for name in data for path in listeners_in(Path(name).resolve())):
        found[path.parent if path.suffix.lower() == ".npz" else path].append(path)
    short = {place: place.name.removesuffix(".mat") for place in found}
    counts = Counter([*short.values(), GRAND_AVERAGE])
    return {
        short[place] if counts[short[place]] == 1 else str(place): paths
        for place, paths in found.items()
    }


def _static(args: Namespace, recordings: list[Recording], **settings: Any) -> None:
    settings.pop("attended", None)  # the recordings have it
    if not any(recording.labelled or recording.n_talkers == 1 for recording in recordings):
        raise InputError(
            "a static TRF needs the attended talker, found no labels in DATA: give --attended, or "
            "use --method mixture"
        )
    settings.setdefault("early", None)
    model = harken.decoders.StaticTRF(**settings).fit(recordings)
    _check_labels(recordings)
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

    def rows() -> Iterator[tuple[object, ...]]:
        for index, (recording, one) in enumerate(zip(recordings, results, strict=True)):
            values = np.dstack([*one.m50(), *one.m100(), one.trf.swapaxes(1, 2)])
            for time, by_talker in zip(one.time.tolist(), values.tolist(), strict=True):
                for talker, row in enumerate(by_talker):
                    yield recording.name or index, time, talker, *row

    files.write_csv(args.out, header, rows())
    if args.plot:
        from harken.plots import _style, dynamic_trf

        _style.save(dynamic_trf.plot_dynamic_trf(results[trial], recordings[trial]), args.plot)
    if isinstance(model, harken.trf.RecursiveTRF):
        chosen = f"penalty {model.penalty_:.3g}"
    else:
        chosen = f"components {len(model.model_.dynamics_.process_noise)}"
        chosen += "" if model.model_.converged_ else " (EM had not converged)"
    print(f"wrote {args.out}: {sum(len(result.time) for result in results)} windows, {chosen}")


def _on_the_scalp(args: Namespace, paths: Mapping[str, Sources]) -> None:
    """Fit each listener by the ridge or likelihood method, and average them."""
    if args.evoked and not args.evoked.endswith(("-ave.fif", "_ave.fif")):
        raise InputError(f"--evoked must end in -ave.fif, as MNE expects, found {args.evoked}")
    if args.evoked or args.results:
        import_mne()
    delays = {}
    if args.results:
        from harken.evaluation._delays import clear_delays, evidence

        with checks.silenced():  # the fits will tell of the data's faults
            delays = clear_delays(_each(args, paths, evidence, "timing").values())
    corrected = {} if args.keep_delays else delays
    fitted = _each(args, paths, partial(_ridge, args, corrected)) if args.method == "ridge" else {}
    models = {name: listener.models[ALL] for name, listener in fitted.items()}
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
    if args.plot:
        from harken.plots import _style, scalp

        figure = scalp.plot_response(average, args.show)
    _report_correlations(args.correlations, models)
    if args.results:
        from harken.cli._trf_results import write_results

        write_results(args.results, fitted, args.show, delays, corrected=not args.keep_delays)
    if args.plot:
        _style.save(figure, args.plot)
    _write_responses(args.out, responses)
    if args.evoked:
        with files.atomic(args.evoked) as draft:
            write_evokeds({talker: (average, talker) for talker in average.talkers}, draft)
    print(f"wrote {args.out}: {len(paths)} listener(s), {len(average.channels)} channels")


def _each(
    args: Namespace,
    paths: Mapping[str, Sources],
    fit: Callable[[list[Recording]], T],
    what: str = "fitting",
) -> dict[str, T]:
    """Fit each listener, one in memory at a time, and name them in any warning or error."""
    fitted, digests = {}, {}
    for name in steps(paths, what):
        try:
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always", checks.DataWarning)
                recordings = _load_listener(args, paths[name])
                digests[name] = neural_digests(recordings)
                if copied := copied_listeners(digests).get(name):
                    raise InputError(f"{copied}, so one listener would count twice")
                fitted[name] = fit(recordings)
        except InputError as error:
            raise InputError(f"{name}: {error}") from error
        for message in dict.fromkeys(str(warning.message) for warning in caught):
            checks.warn(f"{name}: {message}")
    return fitted


def _load_listener(args: Namespace, sources: Sources) -> list[Recording]:
    recordings = [r for x in sources for r in (harken.load(x) if isinstance(x, Path) else [x])]
    if len(named := sorted({r.listener for r in recordings if r.listener})) > 1:
        raise InputError(f"found trials of {listed(named)} together, expected a folder for each")
    if args.montage and args.results:  # the tests need the positions too
        place = partial(locate, montage=args.montage)
        recordings = [r.replace(positions=place(r.channels or ())) for r in recordings]
    if args.attended is None:
        return recordings
    return [recording.replace(attended=args.attended) for recording in recordings]


def _check_labels(recordings: list[Recording], decoder: Likelihood | None = None) -> None:
    if labels_seem_swapped(decoder, recordings):
        checks.warn(
            "the labels seem to name the ignored talker, since the other one evokes the larger "
            "response: check attended, which counts from 0, against the order of the audio"
        )


def _ridge(args: Namespace, delays: Mapping[str, float], recordings: list[Recording]) -> Listener:
    lags = {} if args.duration is None else {"max_lag": args.duration}
    model = RidgeTRF(**settings_for(RidgeTRF, args), **lags)
    _check_labels(recordings)
    if args.results:
        from harken.evaluation._delays import aligned

        return fit_listener(aligned(recordings, delays), model)
    return Listener({ALL: model.fit(recordings)}, {})


def _likelihood(args: Namespace, recordings: list[Recording]) -> ScalpResponse:
    lags: dict[str, Any] = {} if args.duration is None else {"lags": args.duration}
    decoder = Likelihood(remove_leakage=args.remove_leakage, **lags).fit(recordings)
    _check_labels(recordings, decoder)
    return harken.trf.decoder_response(decoder, recordings)


def _write_responses(
    path: str, responses: Mapping[tuple[str, int], dict[str, ScalpResponse]]
) -> None:
    def rows() -> Iterator[list[object]]:
        for (feature, band), each in responses.items():
            for name, one in with_average(each).items():
                absent = np.full_like(one.attended, np.nan)
                ignored = absent if one.ignored is None else one.ignored
                errors = absent if one.ignored is None else one.error("ignored")
                values = np.stack([one.attended, ignored, one.error(), errors], axis=2)
                for column, channel in enumerate(one.channels):
                    for lag, cells in zip(one.lags, values[:, column].tolist(), strict=True):
                        yield [name, feature, band, channel, lag, *map(files.blank_if_nan, cells)]

    files.write_csv(path, (*HEADER, "attended_error", "ignored_error"), rows())


def _report_correlations(path: str | None, models: Mapping[str, RidgeTRF]) -> None:
    rows = []
    for name, model in models.items():
        if model.correlation_ is None:
            checks.warn(f"{name} is too short for a held-out correlation")
            continue
        channels, found = model.response().channels, model.correlation_
        rows += [(name, c, files.blank_if_nan(r)) for c, r in zip(channels, found, strict=True)]
        best = f"{np.nanmax(found):.3f} at {channels[np.nanargmax(found)]}"
        print(printable(f"{name}: held-out r {np.nanmean(found):.3f}, and {best}"))
    if path:
        files.write_csv(path, ("listener", "channel", "correlation"), rows)
