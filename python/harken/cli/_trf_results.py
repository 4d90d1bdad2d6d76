"""The folder that ``harken trf --results`` writes: tests, peaks, a figure and Evokeds."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from textwrap import fill
from typing import Any

import numpy as np
import scipy

from harken._base import files
from harken._base.progress import steps
from harken.cli._text import printable
from harken.evaluation._statistics.design import Design, effects, with_holm
from harken.evaluation._statistics.listener import Row
from harken.plots import _style
from harken.plots.scalp import ALPHA, plot_contrast
from harken.trf import ScalpResponse, _study, grand_average, peak_table
from harken.trf._scalp import PEAK_COLUMNS, write_evokeds
from harken.trf._study import ALL, GRAND_AVERAGE, Contrast, Level, Listener, Responses

_WHOSE = "listener", "factor", "level"
_TESTED = "feature", "talker", "peak", "added_by"
_EFFECT = "between", "factor", "first", "second", "within", "contrast"
_SIZES = "difference", "difference_lower", "difference_upper"
_TEST = "test", "statistic", "df", "hedges_g", "rank_biserial", "p", "p_holm"
_VALUE = "tested value"  # no heading of a manifest has a space
_COLUMNS = {
    "clusters": ("feature", "contrast", "talker", "p", "mass", "start", "stop", "channels"),
    "peaks": (*_WHOSE, "feature", "talker", "channels", "peak", *PEAK_COLUMNS),
    "prediction": (*_WHOSE, "added_by", "r", "lower", "upper", "null_95", "p"),
    "comparisons": (*_TESTED, "measure", *_EFFECT, "listeners", *_SIZES, *_TEST),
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
    responses = {feature: _study.by_level(listeners, feature) for feature in features}
    tested = {
        feature: list(steps(_study.contrasts(each), "cluster tests"))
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
    tables["comparisons"] = _comparisons(design, tables["peaks"], tables["prediction"])
    writers: dict[str, Callable[[Path], object]] = {
        f"{name}.csv": partial(_write_table, _COLUMNS[name], rows, design)
        for name, rows in tables.items()
    }
    if tested[first]:
        writers["contrasts.svg"] = partial(_style.save, _figure(tested[first], channels))
    for name, each in _by_listener(responses).items():
        stem = "_".join(Path(name).parts[Path(name).is_absolute() :])
        writers[f"{stem}-ave.fif"] = partial(write_evokeds, each)
    files.write_together((folder / name, write) for name, write in writers.items())

    done = "stays in, and alone makes its response differ"
    if corrected:
        done = "was corrected in all but its latencies"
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
    for finding in _covariate_findings(design, tables["comparisons"]):
        print(printable(finding))


def _write_table(columns: Sequence[str], rows: Iterable[Row], design: Design, path: Path) -> None:
    """A table of listeners also gets a column for all that tells them apart."""
    apart = design.between if "listener" in columns else []
    cells = (
        [files.blank_if_nan(row.get(key, "")) for key in columns]
        + [design.values(name).get(row["listener"], "") for name in apart]
        for row in rows
    )
    files.write_csv(path, [*columns, *(f"own_{n}" if n in columns else n for n in apart)], cells)


def _by_listener(
    responses: Mapping[str, Mapping[Level, Responses]],
) -> dict[str, dict[str, tuple[ScalpResponse, str]]]:
    found: dict[str, dict[str, tuple[ScalpResponse, str]]] = {}
    for feature, levels in responses.items():
        for (factor, level), each in levels.items():
            value = level if isinstance(level, str) else f"{level:.12g}"
            tag = "all" if (factor, level) == ALL else f"{factor}={value}"
            for name, one in _study.with_average(each).items():
                for talker in one.talkers:
                    found.setdefault(name, {})[f"{feature}/{talker}/{tag}"] = one, talker
    return found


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
            for name, one in _study.with_average(each).items():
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
        rows: list[Row] = [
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
    added = defaultdict(list)
    for name, listener in listeners.items():
        for feature, gain in listener.added.items():
            added[feature].append({"listener": name, "r": np.nanmean(gain)})
    for feature, rows in added.items():
        for row in _with_group_test(rows):
            yield row | {"factor": "", "level": "", "added_by": feature}


def _with_group_test(rows: list[Row]) -> list[Row]:
    """Add the listeners' mean r, its 95 % interval, and a one-sided t-test against zero."""
    values = [row["r"] for row in rows]
    if len(set(values)) < 2:
        return rows
    lower, upper = scipy.stats.ttest_1samp(values, 0).confidence_interval()
    p = scipy.stats.ttest_1samp(values, 0, alternative="greater").pvalue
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
    title = f"Mean of {', '.join(channels)}, ± s.e. over listeners"
    figure.suptitle(_style.plain(title), fontsize="medium")
    return figure


def _comparisons(design: Design, peaks: Sequence[Row], prediction: Sequence[Row]) -> list[Row]:
    """Test the peaks and the prediction against the design, as `evaluate` does.

    The tests of one effect on one measure are a family, over all peaks and pairs of levels.
    """
    tests = []
    for measure, rows in ("amplitude", peaks), ("latency", peaks), ("r", prediction):
        alike = defaultdict(list)
        for row in rows:
            if row["listener"] in design.of_listener and np.isfinite(row[measure]):
                alike[tuple(row.get(key, "") for key in _TESTED)].append(row)
        for tested, each in alike.items():
            about = dict(zip(_TESTED, tested, strict=True)) | {"measure": measure}
            tests += [about | test for test in _tests(design, each, measure)]
    family = "feature", "talker", "added_by", "measure", "between", "factor", "within"
    return with_holm(tests, family)


def _covariate_findings(design: Design, tests: Sequence[Row]) -> Iterator[str]:
    """Say for each covariate what changes with it."""
    for name in (name for name in design.between + design.within if name not in design.levels):
        own = [test for test in tests if (test["between"], test["factor"]) == ("covariate", name)]
        found = [
            " ".join(filter(None, (test[key] for key in (*_TESTED, "measure"))))
            + f" (p = {test['p_holm']:.2g})"
            for test in own
            if test["p_holm"] < ALPHA
        ]
        if not own:
            yield f"{name} has too few listeners to be tested"
        else:
            yield f"{len(found)} of {len(own)} measures change with {', '.join([name, *found])}"


def _tests(design: Design, rows: Sequence[Row], measure: str) -> Iterator[Row]:
    scale = max(abs(row[measure]) for row in rows) or 1  # the tests round, and teslas are tiny
    tables: dict[str, list[Row]] = {"listeners": [], "conditions": [], "trials": []}
    for row in rows:
        factor, level = row["factor"], row["level"]
        value = {"listener": row["listener"], _VALUE: row[measure] / scale}
        if not factor:
            tables["listeners"].append(value)
        elif isinstance(level, str):
            tables["conditions"].append(value | {"factor": factor, "condition": level})
        else:
            tables["trials"].append({factor: level} | value)
    for test in effects(design, design.within, tables, _VALUE, ()):
        yield test | {key: test[key] * scale for key in _SIZES}
