"""Check recordings before trusting a result: electrodes, artefacts, leakage, delay, response.

Each DATA is one listener: a folder of trials, or a file. A folder of listeners stands for each.
"""

import argparse
from pathlib import Path

import harken
from harken._base import files
from harken._base.checks import InputError
from harken._base.progress import working
from harken._model import core_decoder
from harken.cli._options import MODEL_HELP, model_path
from harken.cli._text import printable


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("data", nargs="+", type=Path, metavar="DATA", help="one for each listener")
    add("--out", type=Path, metavar="HTML", help="a page with the findings and their pictures")
    add("--model", type=model_path, metavar="FILE", help=f"score this; {MODEL_HELP}")


def run(args: argparse.Namespace) -> None:
    from harken._fitting.copies import copied_listeners, neural_digests
    from harken.evaluation import _checkup
    from harken.evaluation._held_out import loaded
    from harken.evaluation.study import named_listeners

    files.check_results([args.out], inputs=[*args.data, args.model])
    decoder = core_decoder(harken.Tracker.load(args.model), "run") if args.model else None
    checkups, digests = {}, {}
    for name, path in named_listeners(args.data).items():
        recordings = loaded(path)
        digests[name] = neural_digests(recordings)
        try:
            with working(f"checking {printable(name)}"):
                checkups[name] = _checkup.check(recordings, decoder)
        except InputError as error:
            raise InputError(f"{path if isinstance(path, Path) else name}: {error}") from error
        if copied := copied_listeners(digests).get(name):
            checkups[name].findings.append(_checkup.Finding("listener", copied, False))
        print(printable(name))
        for topic, text, fine in checkups[name].findings:
            mark = {True: " ", None: "?", False: "!"}[fine]
            print(f"  {mark} {topic:<16} {printable(text)}")
    if args.out:
        from harken.evaluation._report.page import render_checkups

        files.write_text(args.out, render_checkups(checkups))
        print(f"wrote {args.out}")
