"""The folder that ``harken trf --results`` writes: tests, peaks, a figure and Evokeds."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from textwrap import fill
from typing import Any

import numpy as np

from harken._base import files
from harken._base.checks import Floats
from harken._base.progress import steps
from harken.cli import _trf_comparisons
from harken.cli._text import printable
from harken.cli._trf_files import cell, write_evokeds
from harken.evaluation._statistics.design import Design
from harken.plots import _style
from harken.plots.scalp import ALPHA, plot_contrast
from harken.trf import ScalpResponse, grand_average, peak_table
from harken.trf._peaks import COLUMNS as PEAK_COLUMNS
from harken.trf._study import (
    ALL,
    GRAND_AVERAGE,
    Contrast,
    Level,
    Listener,
    Responses,
    by_level,
    contrasts,
    with_average,
)

Row = dict[str, Any]

_WHOSE = "listener", "factor", "level"
_COLUMNS = {
    "clusters": ("feature", "contrast", "talker", "p", "mass", "start", "stop", "channels"),
    "peaks": (*_WHOSE, "feature", "talker", "channels", "peak", *PEAK_COLUMNS),
    "prediction": (*_WHOSE, "added_by", "r", "lower", "upper", "null_95", "p"),
    "comparisons": _trf_comparisons.COLUMNS,
    "delays": ("condition", "delay", "corrected"),
}


def write_results(
    folder: Path,
    listeners: Mapping[str, Listener],
    shown: Sequence[str] | None,
    delays: Mapping[str, float],
    corrected: bool,
) -> None:
    """Write all files or none, and print the main findings."""
    features = dict.fromkeys(next(iter(listeners.values())).models[ALL].columns_)
    responses = {feature: by_level(listeners, feature) for feature in features}
    tested = {
        feature: list(steps(contrasts(each), "cluster tests"))
        for feature, each in responses.items()
    }
    first = next(iter(features))
    average = grand_average(responses[first][ALL].values())
    channels = [average.channels[column] for column in average.columns(shown)]
    tables = {
        "clusters": list(_clusters(tested)),
        "peaks": list(_peaks(responses, channels, delays if corrected else {})),
        "prediction": list(_prediction(listeners, responses[first])),
        "delays": [{"condition": c, "delay": d, "corrected": corrected} for c, d in delays.items()],
    }
    design = Design({name: listener.factors for name, listener in listeners.items()})
    tables["comparisons"] = _trf_comparisons.comparisons(
        design, tables["peaks"], tables["prediction"]
    )
    writers: dict[str, Callable[[Path], object]] = {
        f"{name}.csv": partial(_write_table, _COLUMNS[name], rows, design)
        for name, rows in tables.items()
    }
    if tested[first]:
        writers["contrasts.svg"] = partial(_style.save, _figure(tested[first], channels))
    for name, each in _by_listener(responses).items():
        writers[f"{'_'.join(Path(name).parts[Path(name).is_absolute() :])}-ave.fif"] = partial(
            write_evokeds, each
        )
    files.write_together((folder / name, write) for name, write in writers.items())

    done = (
        "was corrected in all but its latencies"
        if corrected
        else "stays in, and alone makes its response differ"
    )
    for name, delay in delays.items():
        print(printable(f"the condition {name} is {1000 * delay:.0f} ms late, which {done}"))
    for row in tables["prediction"]:
        if row["listener"] == GRAND_AVERAGE and not row["factor"]:
            what = f"r added by {row['added_by']}" if row["added_by"] else "held-out r"
            interval = f"{row['lower']:.3f} to {row['upper']:.3f}"
            print(printable(f"{what}: {row['r']:.3f} ({interval}), p = {row['p']:.2g}"))
    for feature, each_contrast in tested.items():
        for contrast in each_contrast:
            print(printable(f"{feature}, {_title(contrast)}: {_finding(contrast)}"))
    for finding in _trf_comparisons.findings(design, tables["comparisons"], ALPHA):
        print(printable(finding))


def _write_table(columns: Sequence[str], rows: Iterable[Row], design: Design, path: Path) -> None:
    """A table of listeners also gets a column for all that tells them apart."""
    apart = design.between if "listener" in columns else []
    cells = (
        [cell(row.get(key, "")) for key in columns]
        + [design.values(name).get(row["listener"], "") for name in apart]
        for row in rows
    )
    files.write_csv(path, [*columns, *(f"own_{n}" if n in columns else n for n in apart)], cells)


def _by_listener(
    responses: Mapping[str, Mapping[Level, Responses]],
) -> dict[str, dict[str, tuple[ScalpResponse, str]]]:
    found: dict[str, dict[str, tuple[ScalpResponse, str]]] = {}
    for feature, levels in responses.items():
        for level, each in levels.items():
            for name, one in with_average(each).items():
                for talker in one.talkers:
                    tags = feature, talker, "all" if level == ALL else _tag(*level)
                    found.setdefault(name, {})["/".join(tags)] = one, talker
    return found


def _tag(factor: str, level: str | float) -> str:
    return f"{factor}={level}" if isinstance(level, str) else f"{factor}={level:.12g}"


def _clusters(tested: Mapping[str, list[Contrast]]) -> Iterator[Row]:
    """The significant clusters, or else the nearest to that, so that every test has a row."""
    for feature, each in tested.items():
        for contrast in each:
            test = {"feature": feature, "contrast": contrast.name, "talker": contrast.talker}
            if not contrast.clusters:
                yield test | {"p": 1.0}
            for cluster in [c for c in contrast.clusters if c.p < ALPHA] or contrast.clusters[:1]:
                yield test | cluster._asdict() | {"channels": " ".join(cluster.channels)}


def _peaks(
    responses: Mapping[str, Mapping[Level, Responses]],
    channels: list[str],
    removed: Mapping[str, float],
) -> Iterator[Row]:
    """A condition's latencies get its ``removed`` delay back, since that may be the brain's own."""
    for feature, levels in responses.items():
        for (factor, level), each in levels.items():
            delay = removed.get(str(level), 0) if factor == "condition" else 0
            for name, one in with_average(each).items():
                if not (present := [channel for channel in channels if channel in one.channels]):
                    continue
                whose = {"listener": name, "factor": factor, "level": level, "feature": feature}
                for talker in one.talkers:
                    for peak in peak_table(one, talker, present):
                        peak |= {key: peak[key] + delay for key in peak if "latency" in key}
                        yield whose | {"talker": talker, "channels": " ".join(present)} | peak


def _prediction(
    listeners: Mapping[str, Listener], levels: Mapping[Level, Responses]
) -> Iterator[Row]:
    for (factor, level), names in levels.items():
        models = {name: listeners[name].models[factor, level] for name in names}
        rows = [
            {
                "listener": name,
                "r": np.nanmean(model.correlation_),
                "p": model.p_value_,
                "null_95": np.quantile(model.null_, 0.95),
            }
            for name, model in models.items()
            if model.correlation_ is not None and model.null_ is not None
        ]
        for row in _with_group_test(rows):
            yield row | {"factor": factor, "level": level, "added_by": ""}
    added: dict[str, dict[str, Floats]] = {}
    for name, listener in listeners.items():
        for feature, gain in listener.added.items():
            added.setdefault(feature, {})[name] = gain
    for feature, gains in added.items():
        for row in _with_group_test(
            [{"listener": n, "r": np.nanmean(g)} for n, g in gains.items()]
        ):
            yield row | {"factor": "", "level": "", "added_by": feature}


def _with_group_test(rows: list[Row]) -> list[Row]:
    """Add the listeners' mean r, its 95 % interval, and a one-sided t-test against zero."""
    from scipy import stats

    values = [row["r"] for row in rows]
    if len(set(values)) < 2:
        return rows
    lower, upper = stats.ttest_1samp(values, 0).confidence_interval()
    p = stats.ttest_1samp(values, 0, alternative="greater").pvalue
    mean = {"listener": GRAND_AVERAGE, "r": np.mean(values), "lower": lower, "upper": upper, "p": p}
    return [*rows, mean]


def _title(contrast: Contrast) -> str:
    if ":" not in contrast.name:
        return contrast.name
    return f"{contrast.name} ({contrast.talker.replace('difference', 'attended less ignored')})"


def _finding(contrast: Contrast) -> str:
    if not contrast.clusters:
        return "no cluster"
    found = [
        f"p = {p:.2g}, a cluster of {len(channels)} channel(s) "
        f"from {1000 * start:.0f} to {1000 * stop:.0f} ms"
        for p, _, start, stop, channels, _ in contrast.clusters
        if p < ALPHA
    ]
    return "; ".join(found) or f"p = {contrast.clusters[0].p:.2g}"


def _figure(tested: list[Contrast], channels: list[str]) -> Any:
    rows = (len(tested) + 1) // 2
    figure, axes = _style.figure(rows, 2, size=(10, 0.3 + 2.8 * rows))
    for panel, contrast in zip(axes.flat, tested, strict=False):
        curves = {}
        for label, (each, talker) in contrast.shown.items():
            average = grand_average(each.values())
            present = [channel for channel in channels if channel in average.channels]
            curves[label] = average.curves(talker, present or None)
        plot_contrast(curves, average.lags, contrast.clusters, ax=panel)
        least = f"p = {contrast.clusters[0].p:.2g}" if contrast.clusters else "no cluster"
        panel.set_title(_style.plain(f"{fill(_title(contrast), 60)}\n{least}"), fontsize="medium")
    for panel in axes.flat[len(tested) :]:
        panel.remove()
    figure.suptitle(
        _style.plain(f"Mean of {', '.join(channels)}, ± s.e. over listeners"), fontsize="medium"
    )
    return figure
