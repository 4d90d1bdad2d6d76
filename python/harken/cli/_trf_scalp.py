"""``harken trf`` for the methods that fit each listener and average them."""

import warnings
from argparse import Namespace
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping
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
from harken.cli._trf_files import cell, write_evokeds
from harken.decoders import Likelihood
from harken.decoders._findings import labels_seem_swapped
from harken.recording import Recording
from harken.trf import RidgeTRF, ScalpResponse
from harken.trf._study import ALL, Listener, fit_listener, with_average

T = TypeVar("T")
Sources = list[Path | Recording]  # of one listener

HEADER = ("listener", "feature", "band", "channel", "lag", "attended", "ignored")


def on_the_scalp(args: Namespace, paths: Mapping[str, Sources]) -> None:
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
                recordings = load_listener(args, paths[name])
                digests[name] = neural_digests(recordings)
                if copied := copied_listeners(digests).get(name):
                    raise InputError(f"{copied}, so one listener would count twice")
                fitted[name] = fit(recordings)
        except InputError as error:
            raise InputError(f"{name}: {error}") from error
        for message in dict.fromkeys(str(warning.message) for warning in caught):
            checks.warn(f"{name}: {message}")
    return fitted


def load_listener(args: Namespace, sources: Sources) -> list[Recording]:
    recordings = [r for x in sources for r in (harken.load(x) if isinstance(x, Path) else [x])]
    if len(named := sorted({r.listener for r in recordings if r.listener})) > 1:
        raise InputError(f"found trials of {listed(named)} together, expected a folder for each")
    if args.montage and args.results:  # the tests need the positions too
        recordings = [
            r.replace(positions=locate(r.channels or (), args.montage)) for r in recordings
        ]
    if args.attended is None:
        return recordings
    return [recording.replace(attended=args.attended) for recording in recordings]


def check_labels(recordings: list[Recording], decoder: Likelihood | None = None) -> None:
    if labels_seem_swapped(decoder, recordings):
        checks.warn(
            "the labels seem to name the ignored talker, since the other one evokes the larger "
            "response: check attended, which counts from 0, against the order of the audio"
        )


def _ridge(args: Namespace, delays: Mapping[str, float], recordings: list[Recording]) -> Listener:
    lags = {} if args.duration is None else {"max_lag": args.duration}
    model = harken.trf.RidgeTRF(**settings_for(harken.trf.RidgeTRF, args), **lags)
    check_labels(recordings)
    if args.results:
        from harken.evaluation._delays import aligned

        return fit_listener(aligned(recordings, delays), model)
    return Listener({ALL: model.fit(recordings)}, {})


def _likelihood(args: Namespace, recordings: list[Recording]) -> ScalpResponse:
    lags: dict[str, Any] = {} if args.duration is None else {"lags": args.duration}
    decoder = Likelihood(remove_leakage=args.remove_leakage, **lags).fit(recordings)
    check_labels(recordings, decoder)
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
                        yield [name, feature, band, channel, lag, *map(cell, cells)]

    files.write_csv(path, (*HEADER, "attended_error", "ignored_error"), rows())


def _report_correlations(path: str | None, models: Mapping[str, RidgeTRF]) -> None:
    rows = []
    for name, model in models.items():
        if model.correlation_ is None:
            checks.warn(f"{name} is too short for a held-out correlation")
            continue
        channels, found = model.response().channels, model.correlation_
        rows += [(name, channel, cell(r)) for channel, r in zip(channels, found, strict=True)]
        print(
            printable(
                f"{name}: held-out r {np.nanmean(found):.3f}, and {np.nanmax(found):.3f} at "
                f"{channels[np.nanargmax(found)]}"
            )
        )
    if path:
        files.write_csv(path, ("listener", "channel", "correlation"), rows)
