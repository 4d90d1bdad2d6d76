"""The rows of an evaluation: each tracker, with each of the settings and data that are compared."""

import copy
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import product
from typing import Any

import numpy as np

from harken._base import checks
from harken._base.checks import InputError
from harken._base.model_file import is_built_in
from harken.evaluation._selection import Selection, Settings, as_list, combinations
from harken.tracker import Tracker, check_pair

MOST_VARIANTS = 500
COHORT = "cohort"  # what the rows of `newcomers` are called
_WORDS = {
    "base": "{}",
    "nested": "nested",
    "channels": "{}",
    "best_channels": "best {} channels",
    "minutes": "{} min",
    "train_on": "trained on {}",
    "worn": "worn {} min",
}


@dataclass(frozen=True)
class Variant:
    """One row of an evaluation: a configured tracker and the data that it gets."""

    tracker: Tracker
    selection: Selection
    #: What sets it apart, for the tables: the tracker's own name, and each thing that was varied.
    about: Settings
    #: Settings among which each split's training data choose.
    candidates: list[Settings] = field(default_factory=list)
    #: Whether it starts from the other listeners, and only wears the cap for its training data.
    newcomer: bool = False

    @property
    def bad_input(self) -> type[ValueError]:
        """The error that leaves a listener out. Any other is a bug, and ends the evaluation.

        A user's own decoder or smoother may refuse data with a plain ``ValueError``.
        """
        parts = self.tracker.decoder, self.tracker.smoother
        return InputError if all(map(is_built_in, parts)) else ValueError

    def settings(self) -> Settings:
        """Return `about` with values that a table can hold."""
        plain = str | int | float
        return {k: v if isinstance(v, plain) else setting_text(v) for k, v in self.about.items()}


def variants(
    trackers: Mapping[str, Tracker],
    settings: Mapping[str, Any] | None,
    nested: bool,
    selections: Sequence[tuple[Settings, Selection]],
) -> dict[str, Variant]:
    """Make a variant for every combination of tracker, settings and selection, by name."""
    # A user's own part need not keep its settings, unless some are to be changed.
    values = _checked_settings(settings, trackers) if settings else {}
    if nested and not any(_is_chosen(key, options) for key, options in values.items()):
        raise InputError("nested needs several values of a decoder's setting other than its window")
    found: dict[str, Variant] = {}
    for base, tracker in trackers.items():
        own = {k: v for k, v in values.items() if k.replace(".", "__") in tracker.get_params()}
        for (changes, candidates), (data, selection) in product(_sweep(own, nested), selections):
            for candidate in candidates:
                with_settings(tracker, candidate)  # a bad value is refused before any work
            about = {"base": base} | changes | ({"nested": True} if candidates else {}) | data
            if (name := _name(about)) in found:
                raise InputError(f"the values to compare must be distinct, found {name} twice")
            found[name] = Variant(with_settings(tracker, changes), selection, about, candidates)
            checks.integer("the number of combinations to compare", len(found), 1, MOST_VARIANTS)
    return found


def newcomers(
    worn: float | Sequence[float] | None, selections: Sequence[tuple[Settings, Selection]]
) -> dict[str, Variant]:
    """Make a cohort's variant for each time worn, with each selection that needs no labels."""
    lengths = [checks.number("worn", minutes, 0) for minutes in as_list(worn)]
    found = {}
    for (data, selection), minutes in product(selections, lengths):
        shared = {key: data[key] for key in ("channels", "train_on") if key in data}
        about = {"base": COHORT} | shared | {"worn": minutes}
        own = replace(selection, best_channels=None, minutes=minutes)
        found[_name(about)] = Variant(Tracker.preset("adaptive"), own, about, newcomer=True)
    return found


def protocol_entries(found: Mapping[str, Variant]) -> Settings:
    """Describe the channels, reference, conditions and candidates, for `Results.protocol`."""
    each = list(found.values())
    reference, conditions = each[0].selection.reference, each[0].selection.test_on
    subsets = {v.about["channels"]: v.selection.channels for v in each if "channels" in v.about}
    candidates = [_name(candidate) for variant in each for candidate in variant.candidates]
    return {
        "channels": {name: names and list(map(str, names)) for name, names in subsets.items()},
        "reference": list(map(str, as_list(reference))) or None,
        "test_on": conditions and list(conditions),
        "candidates": list(dict.fromkeys(candidates)),
    }


def with_settings(tracker: Tracker, changes: Settings) -> Tracker:
    if not changes:
        return tracker
    changed = copy.deepcopy(tracker)
    changed.set_params(**{key.replace(".", "__"): value for key, value in changes.items()})
    if any(key.startswith("smoother.") for key in changes):
        changed.smoother = changed.smoother.clone()  # its constructor checks them
    check_pair(changed)
    return changed


def setting_text(value: object) -> str:
    """Format a setting as it is written on the command line."""
    if isinstance(value, tuple | list):
        return ":".join(map(setting_text, value))
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def _name(about: Settings) -> str:
    forms = ((_WORDS.get(key, f"{key}={{}}"), setting_text(value)) for key, value in about.items())
    return ", ".join(form.format(text) for form, text in forms)


def _checked_settings(
    settings: Mapping[str, Any], trackers: Mapping[str, Tracker]
) -> dict[str, list[Any]]:
    if not isinstance(settings, Mapping):
        raise InputError(f"settings must be a dict of values by name, found {settings!r}")
    known = {key.replace("__", ".") for t in trackers.values() for key in t.get_params()}
    known -= {"decoder", "smoother"}
    values = {}
    for key, given in settings.items():
        options = given.tolist() if isinstance(given, np.ndarray) else given
        name = checks.choice("a setting", str(key).replace("__", "."), sorted(known))
        values[name] = options if isinstance(options, list) else [options]
        if not values[name]:
            raise InputError(f"{name} must have a value, found none")
    return values


def _is_chosen(key: str, options: list[Any]) -> bool:
    """Whether nesting chooses it. Single windows cannot judge a smoother, or the window itself."""
    return len(options) > 1 and key.startswith("decoder.") and key != "decoder.window"


def _sweep(values: dict[str, list[Any]], nested: bool) -> Iterator[tuple[Settings, list[Settings]]]:
    """Yield each variant's fixed settings, and the candidates for those that nesting chooses."""
    yield from ((changes, []) for changes in combinations(values))
    chosen = {key: options for key, options in values.items() if _is_chosen(key, options)}
    if nested and chosen:
        rest = {key: options for key, options in values.items() if key not in chosen}
        yield from ((changes, combinations(chosen)) for changes in combinations(rest))
