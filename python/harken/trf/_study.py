"""A study's responses by factor, and the contrasts between them that its design allows."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations, product
from typing import NamedTuple

from harken._base import checks
from harken._base.checks import Floats, InputError
from harken._base.progress import steps
from harken._fitting.folds import with_labels
from harken._fitting.leaks import without_leaks
from harken.recording import Recording
from harken.trf._clusters import Cluster, cluster_test
from harken.trf._ridge_trf import RidgeTRF, added_correlation
from harken.trf._scalp import ScalpResponse, grand_average

Level = tuple[str, str | float]  # a factor and one of its levels, or a covariate and a value
Responses = dict[str, ScalpResponse]  # by listener

ALL: Level = "", ""  # all of a listener's recordings
GRAND_AVERAGE = "grand average"
NULL = 999  # draws
MOST_LEVELS = 6  # of a factor whose levels are compared in pairs


class Listener(NamedTuple):
    models: dict[Level, RidgeTRF]
    added: dict[str, Floats]  # by each of several features
    factors: Sequence[dict[str, str | float]] = ()  # of each trial


class Contrast(NamedTuple):
    name: str
    talker: str
    shown: dict[str, tuple[Responses, str]]  # each curve's responses and talker, by its label
    clusters: list[Cluster]


def fit_listener(recordings: list[Recording], model: RidgeTRF) -> Listener:
    """Fit all of the recordings, and those of each condition, level and value of a covariate."""
    recordings, model = with_labels(recordings, "RidgeTRF"), model.clone(null=NULL)
    parts: dict[Level, list[Recording]] = {}
    factors = [({"condition": r.condition} if r.condition else {}) | r.factors for r in recordings]
    for recording, own in zip(recordings, factors, strict=True):
        for factor, value in own.items():
            if isinstance(value, str) or any(one.get(factor, value) != value for one in factors):
                parts.setdefault((factor, value), []).append(recording)
    models = {ALL: model.clone().fit(recordings)}
    # Levels lose the same leaks, so that they stay comparable and need no search of their own.
    clean = {recording: without_leaks(models[ALL].leakage_, recording) for recording in recordings}
    model.remove_leakage = False
    for level, part in steps(parts.items(), "levels"):
        try:
            with checks.silenced():  # the first fit has told of the data's faults
                whole = part == recordings
                models[level] = models[ALL] if whole else model.clone().fit(clean[r] for r in part)
        except InputError as error:
            checks.warn(f"{level[0]} {level[1]} is left out: {error}")
    several = len(set(models[ALL].columns_)) > 1 and models[ALL].correlation_ is not None
    return Listener(models, added_correlation(clean.values(), model) if several else {}, factors)


def by_level(listeners: Mapping[str, Listener], feature: str) -> dict[Level, Responses]:
    """The responses to one feature. A factor with only one level in the study says nothing."""
    found: dict[Level, Responses] = {}
    for name, listener in listeners.items():
        for level, model in listener.models.items():
            found.setdefault(level, {})[name] = model.response(feature)
    factors = [factor for factor, _ in found]
    return {key: each for key, each in found.items() if key == ALL or factors.count(key[0]) > 1}


def with_average(each: Responses) -> Responses:
    return each | ({GRAND_AVERAGE: grand_average(each.values())} if len(each) > 1 else {})


def contrasts(responses: Mapping[Level, Responses]) -> Iterator[Contrast]:
    """The response and the effect of attention, and how each differs between levels of a factor.

    Levels are compared within the listeners who have both, or else between listeners. Each pair
    within is also compared between each pair of groups, which is their interaction.
    """
    everyone = responses[ALL]
    if len(everyone) < 2:
        return
    competing = all(one.ignored is not None for each in responses.values() for one in each.values())
    shown = {"attended": (everyone, "attended")}
    yield Contrast("attended", "attended", shown, cluster_test(everyone.values()))
    if competing:
        shown = shown | {"ignored": (everyone, "ignored")}
        clusters = cluster_test(everyone.values(), talker="difference")
        yield Contrast("attended vs ignored", "difference", shown, clusters)

    pairs = list(_pairs(responses))
    within = [pair for pair in pairs if pair.paired]
    between = [pair for pair in pairs if not pair.paired]
    interactions = (_interaction(*both) for both in product(within, between))
    for pair in (*pairs, *interactions):
        if min(map(len, pair.sides.values())) < 2:
            checks.warn(f"{pair.name} has too few listeners to be tested")
            continue
        tested = [_differences(pair)] if pair.paired else pair.sides.values()
        for talker in ("attended", "difference") if competing else ("attended",):
            clusters = cluster_test(*(each.values() for each in tested), talker=talker)
            corrected = [one._replace(p=min(1.0, one.p * pair.family)) for one in clusters]
            shown = {label: (each, talker) for label, each in pair.sides.items()}
            yield Contrast(pair.name, talker, shown, corrected)


class _Pair(NamedTuple):
    name: str
    sides: dict[str, Responses]  # two, by their labels
    paired: bool
    family: int  # the comparisons of its factor, for Bonferroni's correction


def _pairs(responses: Mapping[Level, Responses]) -> Iterator[_Pair]:
    for factor in dict.fromkeys(factor for factor, _ in responses if factor):
        levels = {
            level: each
            for (its, level), each in responses.items()
            if its == factor and isinstance(level, str)
        }
        if len(levels) > MOST_LEVELS:
            checks.warn(f"{factor} has more than {MOST_LEVELS} levels, which are not compared")
            continue
        pairs = list(combinations(levels, 2))
        for pair in pairs:
            both = [name for name in levels[pair[0]] if name in levels[pair[1]]]
            sides = {level: {n: levels[level][n] for n in both or levels[level]} for level in pair}
            yield _Pair(f"{factor}: {' vs '.join(pair)}", sides, bool(both), len(pairs))


def _differences(pair: _Pair) -> Responses:
    first, second = pair.sides.values()
    return {name: first[name] - second[name] for name in first}


def _interaction(within: _Pair, between: _Pair) -> _Pair:
    changes, change = _differences(within), " less ".join(within.sides)
    sides = {
        f"{label}: {change}": {name: changes[name] for name in group if name in changes}
        for label, group in between.sides.items()
    }
    return _Pair(f"{within.name}, by {between.name}", sides, False, within.family * between.family)
