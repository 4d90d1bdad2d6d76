"""`harken trf` for the methods that fit each listener and average them."""

from __future__ import annotations

import warnings
from argparse import Namespace
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

import harken
from harken._base import checks, files
from harken._base.checks import InputError
from harken.cli._options import settings_for
from harken.cli._progress import progress
from harken.cli._text import printable

if TYPE_CHECKING:
    from harken.recording import Recording
    from harken.trf import RidgeTRF, ScalpResponse

T = TypeVar("T")

GRAND_AVERAGE = "grand average"
HEADER = ("listener", "feature", "band", "channel", "lag", "attended", "ignored")


def listeners(data: Sequence[str]) -> dict[str, list[Path]]:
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


def run(args: Namespace, paths: Mapping[str, list[Path]]) -> None:
    from harken import trf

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
    average = trf.grand_average(shown)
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
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", checks.DataWarning)  # they were given already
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
