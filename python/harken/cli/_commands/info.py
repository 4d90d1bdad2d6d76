"""Show the version and the instruction set in use, and describe a model or recordings."""

import argparse
from collections.abc import Iterable
from pathlib import Path

import numpy as np

import harken
from harken import _core, _model
from harken.cli._options import load_data, model_path
from harken.cli._text import printable

MOST_FORMS = 12


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "path",
        nargs="?",
        type=model_path,
        metavar="PATH",
        help="a model file, the word starter, or a recording, a folder of them, or a study",
    )


def run(args: argparse.Namespace) -> None:
    from harken._presets import PRESETS

    facts = {
        "harken": harken.__version__,
        "instruction set": _core.instruction_set(),
        "presets": ", ".join(PRESETS),
    }
    if args.path:
        is_model = args.path.is_file() and args.path.suffix.lower() not in (".npz", ".mat")
        facts |= (_model_facts if is_model else _data_facts)(args.path)
    width = max(map(len, facts))
    for name, value in facts.items():
        print(f"{printable(name):<{width}}  {printable(value)}")


def _model_facts(path: Path) -> dict[str, str]:
    tracker = harken.Tracker.load(path)
    decoder, frontend = _model.core_decoder(tracker, "saved"), tracker.frontend_
    facts = {
        "model": str(path),
        "decoder": repr(decoder),
        "smoother": repr(tracker.smoother),
        "front end": repr(frontend) if frontend else "none: prepared signals only",
    }
    if decoder.fitted:
        names = f" ({', '.join(decoder.channels_)})" if decoder.channels_ else ""
        facts["channels"] = f"{decoder.n_channels_}{names}"
        facts["rate"] = f"{decoder.fs_:g} Hz"
        facts["latency"] = f"{tracker.stream().latency:.3g} s"
    if tracker.validation_:
        facts["accuracy"] = tracker.validation_.describe(decoder.window)
    if isinstance(decoder, harken.decoders.Adaptive):
        facts["learned since"] = f"{decoder.learned_seconds:.0f} s, on top of its cohort or own fit"
    if isinstance(credit := tracker.notes.get("credit"), str):
        facts["credit"] = credit
    # What `Remixer`, the live commands and the C library begin with for this model.
    config = _core.Config(_core.StoredModel(_model.to_entries(tracker)))
    origin = "none is stored" if tracker.audio_delay is None else "stored"
    return facts | {
        "audio delay": f"{config.audio_delay:g} s ({origin})",
        "patience": f"{config.patience:g} s",
        "attenuation": f"{config.attenuation:g} dB, time constant {config.gain_time_constant:g} s",
        "output": f"volume {config.volume:g} dB, ceiling {config.ceiling:g}",
        "precision": "single" if config.single_precision else "double",
    }


def _data_facts(path: Path) -> dict[str, str]:
    """What differs between the recordings is listed in all its forms."""
    from harken.io.shared import listeners_in

    listeners = listeners_in(path)
    recordings = [recording for listener in listeners for recording in load_data(listener)]
    seconds = sum(r.duration for r in recordings)
    missing = sum(np.isnan(r.neural).mean() * r.duration for r in recordings) / seconds
    talkers = max(r.n_talkers for r in recordings)
    attended = sum(np.bincount(r.labels + 1, minlength=talkers + 1) / r.fs for r in recordings)
    whom = ["unknown", *(f"talker {talker}" for talker in range(talkers))]
    spells = zip(whom, np.asarray(attended), strict=True)
    named = (f"{r.n_channels} ({', '.join(r.channels or ['unnamed'])})" for r in recordings)
    facts = {
        "recordings": f"{len(recordings)} in {path}, {seconds:g} s in all",
        "listeners": _forms(x.name for x in listeners) if len(listeners) > 1 else "",
        "channels": _forms(named),
        "rate": _forms(f"{r.fs:g} Hz" for r in recordings),
        "talkers": _forms(str(r.n_talkers) for r in recordings),
        "attended": ", ".join(f"{who} for {time:.0f} s" for who, time in spells if time),
        "no data": f"{100 * missing:.1f} % of the neural samples",
        "front end": _forms(repr(r.frontend) if r.frontend else "not stated" for r in recordings),
        "groups": _forms(str(r.group) for r in recordings if r.group is not None),
        "conditions": _forms(r.condition for r in recordings if r.condition is not None),
    }
    for name in dict.fromkeys(name for r in recordings for name in r.factors):
        values = (r.factors[name] for r in recordings if name in r.factors)
        facts[f"factor {name}"] = _forms(x if isinstance(x, str) else f"{x:g}" for x in values)
    return {name: text for name, text in facts.items() if text}


def _forms(texts: Iterable[str]) -> str:
    forms = list(dict.fromkeys(texts))
    more = f" and {len(forms) - MOST_FORMS} more" if len(forms) > MOST_FORMS else ""
    return ", ".join(forms[:MOST_FORMS]) + more
