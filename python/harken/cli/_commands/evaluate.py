"""Cross-validate presets on listeners, and write a report.

Each DATA is one listener, as a folder of trials or a file, or a folder of listeners. Conditions,
groups of listeners and covariates are tested as the trials name them. Finished listeners are kept
beside the report, so running the same command again takes up where it stopped. The exit status is 1
if the report lacks a listener that could not be read or fitted.

    harken evaluate study/* --preset likelihood --preset heintz --out report.html
    harken evaluate study/* --preset least-squares --set decoder.lags=0.25,0.4 --nested --csv tables

DATA may also name the nine real listeners of harken.datasets, who are fetched once: dtu, some of
them as dtu:S1,S3, or dtu-competing, in which the other talker evokes a response too.

The results of harken trial are compared by condition:

    harken evaluate S*/results.csv --csv tables
"""

import argparse
import textwrap
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import harken
from harken._base import files
from harken._base.checks import InputError
from harken._presets import EVALUATED, PRESETS
from harken.cli._options import comma_separated, settings_for
from harken.cli._text import print_table, printable


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("data", nargs="+", metavar="DATA", help="one listener each")
    add(
        "--preset",
        action="append",
        choices=PRESETS,
        help=f"repeat it to compare (default: {EVALUATED})",
    )
    add(
        "--scores",
        action="append",
        type=Path,
        metavar="TABLE",
        help="another program's held-out scores, with the columns listener, trial, time, score_0, "
        "score_1, for windows that do not overlap; may be repeated",
    )
    add("--out", type=Path, metavar="FILE", help="the HTML report")
    add("--json", type=Path, metavar="FILE", help="the same numbers as JSON")
    add("--csv", type=Path, metavar="DIR", help="tidy tables, for R or pandas")
    add("--figures", type=Path, metavar="DIR", help="each figure as a file")
    add("--figure-format", choices=("svg", "pdf", "png"), default="svg", help="default: svg")

    add = parser.add_argument_group("protocol").add_argument
    add(
        "--leave-out",
        choices=("trial", "group", "listener"),
        help="what each split tests (default: group)",
    )
    add("--folds", type=int, metavar="N", help="bundle groups into at most N splits")
    add(
        "--switch-every",
        type=float,
        metavar="SECONDS",
        help="add artificial switches to trials that have none",
    )
    add(
        "--smoother-from",
        choices=("training", "others"),
        help="fit smoothers in the training data (default), or on the other listeners' scores",
    )
    add(
        "--windows",
        type=float,
        nargs="+",
        metavar="SECONDS",
        help="lengths on the accuracy curve (default: 1 2 5 10 20 30 60)",
    )
    add(
        "--null",
        type=int,
        metavar="N",
        help="draws of mismatched speech; a listener's least p is 1 / (N + 1) (default: 199)",
    )
    add(
        "--adjust-for",
        action="extend",
        type=comma_separated,
        metavar="A,B",
        help="covariates, such as age, for every test between listeners",
    )
    add(
        "--keep-delays",
        dest="align_conditions",
        action="store_false",
        help="do not correct a delay that some conditions clearly have",
    )
    _add_comparisons(parser)

    work = parser.add_argument_group("where the work is done")
    where = work.add_mutually_exclusive_group().add_argument
    where("--jobs", type=int, default=1, metavar="N", help="processes; -1 for all cores")
    where("--scheduler", metavar="ADDRESS", help="a Dask cluster to run on")
    keep = work.add_mutually_exclusive_group().add_argument
    keep(
        "--cache",
        type=Path,
        metavar="DIR",
        help="keeps finished listeners (default: .harken-cache beside the report)",
    )
    keep("--no-cache", action="store_true", help="keep and reuse nothing")


def _add_comparisons(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("what to compare; each combination is a row").add_argument
    add(
        "--set",
        action="append",
        type=_setting,
        metavar="NAME=A,B",
        help="change or sweep a setting, such as decoder.lags=0.25,0.4 or decoder.band=1:9",
    )
    add(
        "--nested",
        action="store_true",
        help="also choose among a decoder's swept settings within the training data, which is "
        "fair where picking the best row is optimistic",
    )
    add(
        "--channels",
        action="extend",
        nargs="+",
        metavar="[NAME=]A,B",
        help="use only these channels; give several sets, or all, to compare",
    )
    add(
        "--reference",
        metavar="A,B",
        help="these channels, average, or recorded; by default, a few channels "
        "that hold the whole cap's average get their own",
    )
    counts = partial(add, action="extend", type=partial(_numbers, int), metavar="N,M")
    minutes = partial(add, action="extend", type=partial(_numbers, float), metavar="A,B")
    counts("--best-channels", help="use this many channels, ranked within the training data")
    minutes("--minutes", help="train on only this many minutes")
    minutes(
        "--worn",
        help="also test a cohort of the other listeners, after this many minutes without labels",
    )
    add("--train-on", action="append", metavar="CONDITION", help="repeat it to compare")
    add("--test-on", action="append", metavar="CONDITION", help="test only this; may be repeated")


def run(args: argparse.Namespace) -> int:
    from harken.evaluation.study import evaluate, named_listeners

    if all(Path(path).suffix.lower() == ".csv" for path in args.data):
        _compare_conditions(args)
        return 0
    written = [path for path in (args.out, args.json, args.csv, args.figures) if path]
    public = harken.datasets.by_name(args.data[0]) if len(args.data) == 1 else None
    listeners = named_listeners(public or args.data)
    _check_outputs(args, [source for source in listeners.values() if isinstance(source, Path)])
    first = written[0] if written else None
    nowhere = first is None or (first.exists() and not (first.is_file() or first.is_dir()))
    trackers: dict[str, Any] = {name: name for name in args.preset or ()}
    trackers |= {str(path): harken.evaluation.Scores.read(path) for path in args.scores or ()}
    options = settings_for(evaluate, args)
    options["settings"] = dict(args.set or ())
    if len(options["settings"]) < len(args.set or ()):
        raise InputError("--set must name each setting once, with its values between commas")
    if not (args.cache or args.no_cache or nowhere):
        options["cache"] = written[0].parent / ".harken-cache"
    if args.channels:
        options["channels"] = _subsets(args.channels)
    if args.reference not in (None, "average", "recorded"):
        options["reference"] = comma_separated(args.reference)
    results = evaluate(listeners, trackers or EVALUATED, **options)
    if args.out:
        results.save_report(args.out)
    if args.json:
        results.save_json(args.json)
    if args.csv:
        results.save_csv(args.csv)
    if args.figures:
        results.save_figures(args.figures, args.figure_format)
    print(results)
    print(f"\n{textwrap.fill(printable(results.answer), 100)}")
    if public:
        print(f"\n{textwrap.fill(harken.datasets.DTU_CREDIT, 100)}")
    if written:
        print(f"\nwrote {' and '.join(map(str, written))}")
    return 1 if results.problems else 0


def _compare_conditions(args: argparse.Namespace) -> None:
    from harken.evaluation._trial_results import TABLES, TrialResults

    parser = argparse.ArgumentParser()
    configure(parser)
    given = {name for name, value in vars(args).items() if value != parser.get_default(name)}
    if given - {"data", "csv", "run"}:
        raise InputError("the results of harken trial take no option but --csv")
    files.check_results([args.csv / f"{name}.csv" for name in TABLES if args.csv], args.data)
    results = TrialResults([Path(path) for path in args.data])
    print_table(results.lines())
    for test in results.comparisons:
        print(
            printable(f"{test['measure']}, {test['first']} less {test['second']}:"),
            f"{test['difference']:.3g}, p = {test['p_holm']:.2g} after Holm's correction",
        )
    if args.csv:
        results.save_csv(args.csv)
        print(f"wrote {args.csv}")


def _check_outputs(args: argparse.Namespace, data: list[Path]) -> None:
    from harken.evaluation.results import csv_paths

    tables = csv_paths(args.csv) if args.csv else []
    figure = args.figures and args.figures / f"tracking.{args.figure_format}"
    files.check_results([args.out, args.json, *tables, figure], [*data, *(args.scores or ())])
    if args.out and args.out.suffix.lower() not in (".html", ".htm", ""):
        raise InputError(f"--out must end in .html, found {args.out}; --json writes the numbers")
    folders = {folder.resolve() for folder in (args.csv, args.figures) if folder}
    for path in args.out, args.json:
        if path and path.resolve() in folders:
            raise InputError(f"cannot write {path}: it is also given as a folder")


def _subsets(texts: list[str]) -> dict[str, list[str] | None]:
    from harken.evaluation._selection import subset_name

    subsets: dict[str, list[str] | None] = {}
    for text in texts:
        name, _, listed = text.rpartition("=")
        channels = None if listed == "all" else comma_separated(listed)
        name = name or ("all channels" if channels is None else subset_name(channels))
        if name in subsets:
            raise InputError(f"--channels must have distinct names (NAME=A,B), found {name} twice")
        subsets[name] = channels
    return subsets


def _setting(text: str) -> tuple[str, list[Any]]:
    name, _, values = text.partition("=")
    if not (name and values):
        raise argparse.ArgumentTypeError(f"expected such as decoder.lags=0.25,0.4, found {text!r}")
    return name.strip(), [_value(value) for value in comma_separated(values)]


def _value(text: str) -> Any:
    if ":" in text:
        return tuple(map(_value, text.split(":")))
    for kind in int, float:
        with suppress(ValueError):
            return kind(text)
    return {"none": None, "true": True, "false": False}.get(text.lower(), text)


def _numbers(kind: type, text: str) -> list[Any]:
    try:
        return [kind(value) for value in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"expected such as 2,4,8, found {text!r}") from None
