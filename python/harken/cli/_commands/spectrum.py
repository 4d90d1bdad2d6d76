"""Estimate the spectrum of the hidden process that drives spike trains.

SPIKES is a text table, a .npy or .mat file, or Kilosort's folder. It holds a raster, or spike times
per trial or unit. Several spikes in one bin count as one, with a warning.

    harken spectrum units.csv --fs 1000 --max-frequency 40 --out spectrum.csv --plot spectrum.png
"""

import argparse
from pathlib import Path
from typing import Any

import harken
from harken._base import files
from harken._base.checks import InputError, warn
from harken.cli._options import settings_for

_BASELINES = {
    "periodogram": "periodogram",
    "psth": "psth_spectrum",
    "state-space": "state_space_spectrum",
}
_OPTIONS = {"sparse": ("drive", "penalty", "level", "seed"), "psth": ("smoothing",)}
_LISTED_PEAKS = 10


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("spikes", type=Path, metavar="SPIKES", help="the file or folder")
    add("--fs", type=float, required=True, metavar="HZ", help="bins per second")
    add("--out", type=Path, required=True, metavar="CSV", help="the table to write")
    add("--plot", type=Path, metavar="PNG", help="also draw it")
    add("--max-frequency", type=float, metavar="HZ", help="default: 100, or half of --fs")
    add("--spacing", type=float, metavar="HZ", help="between frequencies; default: from the data")
    add("--method", choices=["sparse", *_BASELINES], default="sparse", help="default: sparse")

    add = parser.add_argument_group("reading").add_argument
    add("--start", type=float, metavar="SECONDS", help="leave out what comes before")
    add("--stop", type=float, metavar="SECONDS", help="leave out what comes after")
    add("--variable", metavar="NAME", help="of a .mat file")
    add(
        "--layout",
        choices=["columns", "rows", "events"],
        help="a train per column or per row, or a spike per row; default: from the file",
    )
    add("--time-unit", choices=["s", "ms", "us", "samples"], help="of spike times")

    add = parser.add_argument_group("the sparse method").add_argument
    add(
        "--drive",
        choices=["auto", "shared", "independent"],
        help="whether the rhythm has the same phase in all trains; default: auto",
    )
    add("--penalty", type=float, help="0 for maximum likelihood; default: cross-validated")
    add("--level", type=float, help="of the intervals and the test for peaks; default: 0.95")
    add("--seed", type=int, help="default: 0")

    add = parser.add_argument_group("the psth method").add_argument
    add("--smoothing", type=float, metavar="SECONDS", help="the kernel's deviation; default: 0.005")


def run(args: argparse.Namespace) -> None:
    settings = _settings(args)
    files.check_results([args.out, args.plot], [args.spikes])
    if args.plot:
        from harken.plots import _style

        _style.check_path(args.plot)

    raster = harken.spectra.load(args.spikes, **settings_for(harken.spectra.load, args))
    bins, trains = raster.shape
    report = [f"trains: {trains}, of {bins / args.fs:g} s; bins with a spike: {(raster > 0).sum()}"]
    if args.method == "sparse":
        model = harken.spectra.SparseSpectrum(**settings).fit(raster, args.fs)
        if not model.converged_:
            warn(f"the fit had not converged after {model.iterations_} iterations")
        result, chosen = model.spectrum_, " (cross-validated)" if model.evidence_ else ""
        report.append(f"drive: {model.drive_}; penalty: {model.penalty_:g}{chosen}")
        report.append(f"significant peaks: {_listed(result.peaks(significant=True))}")
        report += [f"a further rhythm lies at one of: {_listed(x)}" for x in model.ambiguous_]
    else:
        result = getattr(harken.spectra, _BASELINES[args.method])(raster, args.fs, **settings)
        report.append(f"largest peaks (not tested): {_listed(result.peaks()[:3])}")

    result.save(args.out)
    if args.plot:
        from harken.plots.spectrum import plot_spectrum

        _style.save(plot_spectrum(result, title=files.legible(args.spikes.name)), args.plot)
    print(*report, sep="\n")
    print("wrote", ", ".join(str(path) for path in (args.out, args.plot) if path))


def _settings(args: argparse.Namespace) -> dict[str, Any]:
    settings = {"max_frequency": args.max_frequency, "spacing": args.spacing}
    for method, names in _OPTIONS.items():
        for name in names:
            if (value := getattr(args, name)) is not None:
                if method != args.method:
                    raise InputError(f"--{name} needs --method {method}, found {args.method}")
                settings[name] = value
    return settings


def _listed(frequencies: Any) -> str:
    listed = ", ".join(f"{frequency:.4g} Hz" for frequency in frequencies[:_LISTED_PEAKS])
    more = len(frequencies) - _LISTED_PEAKS
    return f"{listed} and {more} more" if more > 0 else listed or "none"
